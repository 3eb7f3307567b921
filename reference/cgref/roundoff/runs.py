"""One measured run: an arithmetic and a variant beside their reference."""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate, chain, islice, repeat

import numpy as np

from cgref.arithmetic.mixed import mix_of
from cgref.arithmetic.scaling import Powers, effects
from cgref.engines.advice import scaling_helps
from cgref.problems.scalars import wide
from cgref.problems.trace import Status
from cgref.roundoff import spectrum
from cgref.roundoff.courses import Course, Task
from cgref.roundoff.estimates import DELAY, Scalars
from cgref.roundoff.gauges import Yardstick, ratio
from cgref.roundoff.levelling import Bearing, adrift_index, floor_index
from cgref.roundoff.measures import Gappy, Measures, Meter, Series
from cgref.roundoff.quadrature import Evidence, quadrature
from cgref.roundoff.reference import Exact, Ground
from cgref.roundoff.splitting import BeyondFloats


@dataclass(frozen=True, repr=False)
class Run(Measures):
    """Its measures from k = 0, and what it was compared with. docs/round-off.md defines them."""

    arithmetic: str
    variant: str
    seed: int | None  # None unless the rounding is stochastic
    restart: int | None
    status: Status
    unit_roundoff: float
    input_error: float | None  # None if the data overflows
    solution_error: float | None  # of the true solution, where an x* was given
    reference: str | None  # "rationals" or "balls"; None in a light study
    reference_rounded: bool  # False where the rounded problem has no exact CG
    reference_cut_short: bool
    exact_error: Series | None
    distance: Gappy | None
    delay: tuple[int | None, ...] | None
    floor_step: int | None
    attainable_accuracy: float | None
    condition_number: float | None
    chebyshev_bound: Series | None
    ritz_values: Series | None
    unrestarted_error: Series | None
    error_lower: Gappy | None  # None, like the Ritz values, unless its α and β are CG's
    error_upper: Gappy | None  # None without a lower bound on the least eigenvalue
    input_note: str | None
    solution_bound: float | None
    eigenvalues: Series | None
    preconditioner: str
    b: str
    x0: str
    mixed: Mapping[str, str] | None = None
    scale: Powers | None = None
    scaling_helps: bool = False  # it left its range, and a scaled run gets further
    preconditioner_note: str | None = None
    steps_per_call: int = 1  # of CG, from one entry of a measure to the next
    wrong_sign_steps: tuple[int, ...] = ()  # where it went on past a breakdown
    past_tolerance: bool = False  # whether it went on past its default tolerance, to level off
    estimate_delay: int = DELAY
    least_eigenvalue: float | None = None  # the μ of the upper estimate
    least_eigenvalue_source: str | None = None  # "proved" or "given"
    estimates_note: str | None = None  # why estimates are missing

    @property
    def step_numbers(self) -> range:
        """The step of CG to which each entry of a measure belongs."""
        return range(0, len(self.error) * self.steps_per_call, self.steps_per_call)

    @property
    def steps(self) -> int:
        """The number of CG's steps that it took."""
        return self.step_numbers[-1]

    @property
    def label(self) -> str:
        """The arithmetic and the variant."""
        return f"{self.arithmetic} {self.variant}"

    def __repr__(self) -> str:
        return f"<Run of {self.label} CG, {self.steps} steps: {self.status}>"


def measure(task: Task, ground: Ground, exact: Exact | Callable[[], Exact] | None) -> Run:
    """Run one method and measure it. A run that overflows or breaks down is a result too.

    `exact` is None in a light study. If it is a function, it is called as late as possible.
    """
    with wide(ground.bits), np.errstate(all="ignore"):
        if isinstance(ground.target, tuple):
            with suppress(BeyondFloats, OverflowError):
                return _as_given(_measured(task, ground, exact, floats=True))
        return _as_given(_measured(task, ground, exact, floats=False))


def _as_given(run: Run) -> Run:
    """Undo scaling. Every other measure is relative, and so the same either way."""
    if run.scale is None:
        return run
    power = effects(run.scale)["alpha"]

    def moved(value: float | None, by: int) -> float | None:
        found = None if value is None else float(np.ldexp(value, by))
        return found if value == 0 or 0 < abs(found or 0) < np.inf else None

    def eigenvalues(values: Series | None) -> Series | None:
        known = tuple(v for value in values or () if (v := moved(value, power)) is not None)
        return known if values is not None and len(known) == len(values) else None

    return replace(
        run,
        alpha=tuple(moved(value, -power) for value in run.alpha),
        ritz_values=eigenvalues(run.ritz_values),
        eigenvalues=eigenvalues(run.eigenvalues),
    )


def _measured(
    task: Task, ground: Ground, exact: Exact | Callable[[], Exact] | None, floats: bool
) -> Run:
    own = Yardstick(ground.system, ground.target, ground.bits, floats)
    given = own if ground.given_solution is ground.target else None
    if given is None and ground.given_solution is not None:
        given = Yardstick(task.system, ground.given_solution, ground.bits, floats)
    bearing = Bearing(own, ground.target)
    course = Course(task, bearing)
    plan, method = task.plan, course.setup.method
    setup = replace(course.setup, plan=plan.in_calls_of(method))
    numbers, stride = setup.numbers, method.steps_per_call
    measures, scalars, floor = _observed(course, ground, own, given, floats, exact is None)
    size, wrong_signs = len(measures.error), course.wrong_signs
    offset = None if task.system.solution is None else own.error(ground.solution)
    sound = scalars.before(min(wrong_signs, default=None))
    evidence = Evidence(sound, floor, measures.error, own.first, offset or 0)
    level = course.level(measures.error, floor is not None)
    unrestarted = _unrestarted_errors(task, bearing) if plan.restart else None
    exact = exact() if callable(exact) else exact
    kappa = ground.condition_number
    return Run(
        **vars(measures if stride == 1 else _without_single_steps(measures)),
        **vars(task.names),
        **vars(quadrature(task, ground, evidence, exact is None)),
        arithmetic=numbers.name,
        variant=method.name,
        seed=task.options.seed if task.options.is_random() else None,
        mixed=mix_of(numbers),
        scale=task.powers,
        scaling_helps=scaling_helps(task.options, setup, course.status, size - 1),
        preconditioner_note=task.system.M_note,
        restart=plan.restart,
        status=course.status,
        unit_roundoff=float(numbers.unit_roundoff),
        input_error=ground.input_error,
        input_note=ground.input_note,
        solution_error=offset,
        solution_bound=ground.solution_bound,
        reference=None if exact is None else exact.engine,
        reference_rounded=ground.rounded,
        reference_cut_short=exact is not None and exact.cut_short,
        exact_error=None if exact is None else exact.errors,
        distance=None if exact is None else _distances(task, own, ground, exact, size, stride),
        delay=None if exact is None else _delays(measures.error, exact.errors, stride),
        floor_step=None if floor is None else floor * stride,
        attainable_accuracy=level,
        condition_number=kappa,
        eigenvalues=ground.eigenvalues,
        chebyshev_bound=None
        if kappa is None
        else spectrum.chebyshev_bound(kappa, (size - 1) * stride)[::stride],
        unrestarted_error=unrestarted,
        steps_per_call=stride,
        wrong_sign_steps=tuple(k * stride for k in wrong_signs),
        past_tolerance=course.waited,
    )


def _observed(
    course: Course,
    ground: Ground,
    own: Yardstick,
    given: Yardstick | None,
    floats: bool,
    light: bool,
) -> tuple[Measures, Scalars, int | None]:
    """The measures of a run, its own scalars, and the entry at which it meets its floor.

    The floor is that of round-off, so it is found against the true solution, not a given x*.
    """
    numbers, true = course.setup.numbers, None
    if ground.solution is not ground.target:
        yardstick = Yardstick(ground.system, ground.solution, ground.bits, floats)
        true = Bearing(yardstick, ground.solution)
    meter, errors, shares = Meter(own, given, numbers, ground.norm, light), [], []
    for state in course:
        meter.observe(state)
        if true is not None:
            x, g = numbers.plain(state.x), numbers.plain(state.g)
            errors.append(true.yardstick.error(x))
            shares.append(true.share(true.seen(x, g), errors[-1]))
    measures = meter.measures()
    if true is None:
        errors, shares = list(measures.error), course.shares(measures.error)
    last = math.ceil(ground.system.n / course.setup.method.steps_per_call)
    floor = floor_index(errors, shares, float(numbers.unit_roundoff), last)
    if floor is None and course.recomputes_gradient:
        floor = adrift_index(errors, measures.alpha_disagreement)
    return measures, Scalars(meter.alphas, meter.betas, meter.gzs), floor


def _without_single_steps(measures: Measures) -> Measures:
    """Without what is defined from one step to the next, which a call of several does not show."""
    nothing = (None,) * len(measures.error)
    return replace(measures, alpha=nothing, beta=nothing, beta_disagreement=nothing)


def _unrestarted_errors(task: Task, bearing: Bearing) -> Series:
    course = Course(replace(task, plan=replace(task.plan, restart=None)), bearing)
    return tuple(bearing.yardstick.error(course.setup.numbers.plain(s.x)) for s in course)


def _distances(
    task: Task, own: Yardstick, ground: Ground, exact: Exact, size: int, stride: int
) -> Gappy:
    """The run is made again: that costs less than keeping its iterates until exact CG is done."""
    first = own.gauge.apart(ground.system.x0, ground.target)
    followed = chain(exact.iterates, repeat(exact.iterates[-1]) if exact.converged else ())
    pairs = zip(islice(followed, 0, size * stride, stride), task.iterates(), strict=False)
    known = [ratio(own.gauge.apart(x, at), first) for at, x in pairs] or [0.0]
    return (*known, *[None] * (size - len(known)))


def _delays(errors: Series, exact_errors: Series, stride: int = 1) -> tuple[int | None, ...]:
    """For each entry, how many steps sooner exact CG has an error as small, give or take 1%."""
    rising = [-least for least in accumulate(exact_errors, min)]
    firsts = (bisect_left(rising, -1.01 * error) for error in errors)
    return tuple(i * stride - j if j < len(rising) else None for i, j in enumerate(firsts))
