"""One measured run: an arithmetic and a variant beside their reference."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate, chain, islice, repeat

import numpy as np
from gmpy2 import mpfr

from cgref.arithmetic.base import LostPreconditioner
from cgref.arithmetic.mixed import mix_of
from cgref.arithmetic.scaling import Powers, effects
from cgref.engines.advice import scaling_helps
from cgref.engines.options import Options
from cgref.engines.plain import iterate
from cgref.engines.plan import Plan, Setup
from cgref.engines.ritz import ritz_values
from cgref.methods.state import State
from cgref.problems.matrix import Entries
from cgref.problems.problem import System
from cgref.problems.scalars import wide
from cgref.problems.trace import Status
from cgref.roundoff import estimates, spectrum
from cgref.roundoff.gauges import Yardstick, ratio
from cgref.roundoff.measures import Gappy, Measures, Meter, Series
from cgref.roundoff.naming import Names
from cgref.roundoff.reference import Exact, Ground
from cgref.roundoff.splitting import BeyondFloats
from cgref.support.progress import track

_LIGHT_RITZ = 5_000  # steps; finding more Ritz values would outlast a light study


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
    error_lower: Gappy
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


class FiniteStates:
    """The states of a run up to the last whose vectors are finite, and then why it ended."""

    def __init__(self, setup: Setup) -> None:
        self._numbers, self._run = setup.numbers, iterate(setup)
        self._label = f"{setup.numbers.name} {setup.method.name}"
        self._total = setup.plan.steps if setup.plan.tolerance is None else None
        self.status = Status.STEP_LIMIT

    def __iter__(self) -> Iterator[State]:
        try:
            for state, reason in track(self._run, self._label, self._total):
                with self._numbers.active():
                    finite = all(map(self._numbers.is_finite, (state.x, state.g, state.d)))
                if not finite:
                    self.status = Status.OVERFLOW
                    return
                self.status = reason or self.status
                yield state
        except LostPreconditioner:
            self.status = Status.BREAKDOWN


@dataclass(frozen=True)
class Task:
    """One run to make, and the names of its data."""

    options: Options
    system: System
    plan: Plan
    names: Names
    powers: Powers | None = None  # by which `system` has been scaled

    def setup(self) -> Setup:
        """The run, with its random numbers at their start, so that it can be repeated."""
        return Setup(self.options.recurrence(), self.options.numbers(), self.system, self.plan)

    def iterates(self) -> Iterator[Entries]:
        """Each x_k, in plain numbers."""
        setup = self.setup()
        return (setup.numbers.plain(state.x) for state in FiniteStates(setup))

    def moves(self) -> bool:
        """Whether it takes a step at all."""
        return len(list(islice(self.iterates(), 2))) == 2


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
    setup, plan = task.setup(), task.plan
    numbers, roundoff = setup.numbers, float(setup.numbers.unit_roundoff)
    own = Yardstick(ground.system, ground.target, ground.bits, floats)
    given = own if ground.given_solution is ground.target else None
    if given is None and ground.given_solution is not None:
        given = Yardstick(task.system, ground.given_solution, ground.bits, floats)
    meter, states = Meter(own, given, numbers, ground.norm, exact is None), FiniteStates(setup)
    for state in states:
        meter.observe(state)
    measures, alphas, betas, gzs = meter.measures(), meter.alphas, meter.betas, meter.gzs
    del meter  # with every direction, before the exact iterates arrive
    size, floor = len(measures.error), _floor_step(measures, roundoff, task.system.n)

    def estimated(norms: list[mpfr | None]) -> Gappy:
        """From the floor on, the run's scalars no longer describe its error."""
        known = [None if v is None else ratio(v, own.first) for v in norms[:floor]]
        return (*known, *[None] * (size - len(known)))

    exact = exact() if callable(exact) else exact
    kappa, least = ground.condition_number, ground.least_eigenvalue
    unrestarted = FiniteStates(replace(setup, plan=replace(plan, restart=None)))
    return Run(
        **vars(measures),
        **vars(task.names),
        arithmetic=numbers.name,
        variant=setup.method.name,
        seed=task.options.seed if task.options.is_random() else None,
        mixed=mix_of(numbers),
        scale=task.powers,
        scaling_helps=scaling_helps(task.options, setup, states.status, size - 1),
        preconditioner_note=task.system.M_note,
        restart=plan.restart,
        status=states.status,
        unit_roundoff=roundoff,
        input_error=ground.input_error,
        input_note=ground.input_note,
        solution_error=None if task.system.solution is None else own.error(ground.solution),
        solution_bound=ground.solution_bound,
        reference=None if exact is None else exact.engine,
        reference_rounded=ground.rounded,
        reference_cut_short=exact is not None and exact.cut_short,
        exact_error=None if exact is None else exact.errors,
        distance=None if exact is None else _distances(task, own, ground, exact, size),
        delay=None if exact is None else _delays(measures.error, exact.errors),
        floor_step=floor,
        attainable_accuracy=min(measures.error)
        if _has_levelled_off(measures, floor, states.status, roundoff)
        else None,
        condition_number=kappa,
        eigenvalues=ground.eigenvalues,
        chebyshev_bound=None if kappa is None else spectrum.chebyshev_bound(kappa, size - 1),
        ritz_values=None
        if exact is None and len(alphas[:floor]) > _LIGHT_RITZ
        else ritz_values(*(_own(v, roundoff) for v in (alphas[:floor], betas))),
        error_lower=estimated(estimates.lower(alphas, gzs)),
        error_upper=estimated(estimates.upper(alphas, betas, gzs, mpfr(least))) if least else None,
        unrestarted_error=tuple(own.error(numbers.plain(s.x)) for s in unrestarted)
        if plan.restart
        else None,
    )


def _own(values: list[mpfr], roundoff: float) -> list[float] | list[mpfr]:
    """Scalars as floats, unless the run has more bits than they do."""
    return values if roundoff < 2.0**-53 else [float(value) for value in values]


def _distances(task: Task, own: Yardstick, ground: Ground, exact: Exact, size: int) -> Gappy:
    """The run is made again: that costs less than keeping its iterates until exact CG is done."""
    first = own.gauge.apart(ground.system.x0, ground.target)
    followed = chain(exact.iterates, repeat(exact.iterates[-1]) if exact.converged else ())
    pairs = zip(islice(followed, size), task.iterates(), strict=False)
    known = [ratio(own.gauge.apart(x, at), first) for at, x in pairs] or [0.0]
    return (*known, *[None] * (size - len(known)))


def _floor_step(measures: Measures, roundoff: float, n: int) -> int | None:
    """The step at which the gradient is all round-off, if the run gets that far.

    At step n, where exact CG has ended, an error of a few roundings is as good as none.
    """
    rows = zip(measures.recursive_gradient, measures.gradient_gap, measures.error, strict=True)
    few = min(4 * roundoff, max(roundoff, 0.02))
    for k, (g, gap, error) in enumerate(rows):
        if g <= gap or error <= (few if k == n else roundoff):
            return k
    return None


def _has_levelled_off(
    measures: Measures, floor: int | None, status: Status, roundoff: float
) -> bool:
    """Whether, past its floor, it stays near its least error and has no more to gain."""
    error = measures.error
    if floor is None or status == Status.OVERFLOW or (len(error) == 1 and status != Status.SOLVED):
        return False
    if error[-1] >= 1 or error[-1] > 10 * max(min(error), roundoff):  # it diverges
        return False
    spent = 30 * measures.recursive_gradient[-1] <= measures.gradient_gap[-1]
    stalled = min(error[: len(error) * 2 // 3 + 1]) <= 1.5 * min(error)
    return status != Status.STEP_LIMIT or spent or stalled


def _delays(errors: Series, exact_errors: Series) -> tuple[int | None, ...]:
    """For each k, how many steps sooner exact CG has an error as small, give or take 1%."""
    rising = [-least for least in accumulate(exact_errors, min)]
    firsts = (bisect_left(rising, -1.01 * error) for error in errors)
    return tuple(k - j if j < len(rising) else None for k, j in enumerate(firsts))
