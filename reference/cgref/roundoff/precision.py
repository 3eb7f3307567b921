"""`least_precision`: how little precision reaches an accuracy within a number of steps."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cgref.arithmetic.formats import FORMATS
from cgref.arithmetic.mixed import PARTS, mix_of, part_of, parts_in
from cgref.arithmetic.multiprecision import Multiprecision
from cgref.engines import prediction, rates
from cgref.engines.advice import scaling_helps
from cgref.engines.iterates import exact_iterates
from cgref.engines.options import Options
from cgref.engines.plan import Plan, Setup
from cgref.formats.loading import read_preconditioner
from cgref.methods import variant_named
from cgref.problems.coerce import as_tolerance
from cgref.problems.matrix import Entries
from cgref.problems.problem import Problem, System, system_of
from cgref.problems.scalars import wide
from cgref.problems.trace import Status
from cgref.roundoff.courses import FiniteStates
from cgref.roundoff.gauges import Yardstick
from cgref.roundoff.reference import bits_for_scaling
from cgref.roundoff.refinement import solved
from cgref.roundoff.studies import listed, studied
from cgref.support import limits
from cgref.support.errors import InputError

_USUAL_WIDTHS = 14  # that a search tries
_NEIGHBOURS = 4  # widths tried on each side of the least that works


@dataclass(frozen=True)
class Trial:
    """One arithmetic that was tried."""

    arithmetic: str
    bits: int
    steps: int | None  # of CG, to reach the accuracy; None if it did not
    least_error: float
    status: Status
    scaling_helps: bool = False  # it left its range, and a scaled run gets further


@dataclass(frozen=True)
class PrecisionSearch:
    """All that was tried, narrowest first. Convergence is not monotone in precision."""

    accuracy: float
    steps: int
    exact_steps: int | None  # that exact CG needs; None if more than `steps`, or if not known
    exact_falls_short: bool
    trials: tuple[Trial, ...]
    part: str | None = None  # the one that was searched, if not the whole run
    rest: str | None = None  # the main arithmetic, where a part was searched
    mixed: Mapping[str, str] | None = None  # the parts that were the same in every trial
    scale: Mapping[str, int] | None = None
    preconditioner_note: str | None = None

    @property
    def least(self) -> Trial | None:
        """The narrowest trial that reached the accuracy."""
        return next((trial for trial in self.trials if trial.steps is not None), None)


def least_precision(
    problem: Problem,
    accuracy: Any,
    steps: int,
    arithmetics: str | Sequence[str] | None = None,
    variant: Any = "standard",
    *,
    preconditioner: Any = None,
    seed: int = 0,
    mixed: str | Mapping[str, str] | None = None,
    scale: bool = False,
) -> PrecisionSearch:
    """Find the least precision at which the relative Q-norm error falls to `accuracy` in `steps`.

    The error is against the solution of the problem as given, so rounding the data counts too. By
    default the named formats are tried, and `mp:BITS` is searched. If `mixed` gives a part as "?",
    only that part varies, and the rest is in float64, or in what `mixed` gives as "rest".

    >>> import cgref
    >>> search = least_precision(cgref.load("hilbert:4"), 1e-3, 9, "float16,float32,float64")
    >>> search.least.arithmetic
    'float32'
    """
    goal = float(min(as_tolerance(accuracy), 1))
    if not 1e-300 < goal < 1:
        raise InputError("the accuracy is not between 1e-300 and 1; give one such as 1e-6")
    parts, part, rest = _searched(mixed)
    options = Options(rest or "float64", seed=seed, mixed=parts, scale=scale)

    def options_for(name: str) -> Options:
        if part is None:
            return replace(options, arithmetic=name)
        return replace(options, mixed=parts | {part: name})

    fixed, method = mix_of(options.numbers()), variant_named(variant)
    given = system_of(problem, read_preconditioner(preconditioner))
    system, powers = options_for("float64").fitted(given)
    plan = Plan(limits.count("steps", steps, 1, limits.STEPS))
    names = list(FORMATS) if arithmetics is None else listed(arithmetics, "arithmetic")
    bits = 96 - 2 * int(math.log2(goal)) + bits_for_scaling(system.matrix)
    _predict(system, replace(plan, tolerance=as_tolerance(goal)), names, arithmetics is None, bits)
    target = solved(system, bits, None).x if system.solution is None else system.solution
    with wide(bits):
        yardstick = Yardstick(system, target, bits)

    def error(x: Entries) -> float:
        with wide(bits):
            return yardstick.error(x)

    tried: dict[str, Trial] = {}

    def reaches(name: str) -> bool:
        if name not in tried:
            numbers = options_for(name).numbers()
            setup = Setup(method, numbers, system, plan.in_calls_of(method))
            states, least, needed, k = FiniteStates(setup), 1.0, None, 0
            for k, state in enumerate(states):
                if (least := min(least, error(numbers.plain(state.x)))) <= goal:
                    needed = k * method.steps_per_call
                    break
            status = states.status if needed is None else Status.TOLERANCE
            helps = scaling_helps(options_for(name), setup, status, k)
            varied = part_of(numbers, part or "rest")
            tried[name] = Trial(varied.name, varied.bits or 0, needed, least, status, helps)
        return tried[name].steps is not None

    for name in names:
        reaches(studied(name).name)
    iterates, _ = exact_iterates(system, plan.steps, bits, lambda x: error(x) <= goal)
    exact_steps = next((k for k, x in enumerate(iterates) if error(x) <= goal), None)
    falls_short = exact_steps is None and len(iterates) > min(plan.steps, system.n)
    if arithmetics is None and not falls_short:
        _search(lambda width: reaches(f"mp:{width}"))
    trials = tuple(sorted(tried.values(), key=lambda trial: trial.bits))
    return PrecisionSearch(
        goal, plan.steps, exact_steps, falls_short, trials, part, rest, fixed, powers, system.M_note
    )


def _predict(system: System, plan: Plan, names: list[str], searching: bool, bits: int) -> None:
    """Each step of each trial is followed by a product with Q in `bits`, to measure its error."""
    gauge = Multiprecision(bits)
    kinds = [*map(studied, names), *[gauge] * (_USUAL_WIDTHS if searching else 0)]
    least = max(prediction.least_bytes(system, kind, Plan(0)) for kind in kinds)
    prediction.require_memory("this search", least)
    error = rates.rounded_step(system.matrix, gauge) / 2
    each = sum(rates.rounded_step(system.matrix, kind) + error for kind in kinds)
    if each * plan.steps > prediction.PATIENCE:
        seconds = each * prediction.likely_steps(system, plan)
        prediction.warn_once("this search", seconds, "name a few arithmetics, or allow fewer steps")


def _searched(mixed: Any) -> tuple[dict[str, str], str | None, str | None]:
    """The parts that are fixed; the one marked ?, if any; and then the arithmetic of the rest."""
    parts = parts_in(mixed, (*PARTS, "rest"))
    rest = parts.pop("rest", "?")
    marked = [part for part, name in parts.items() if name == "?"]
    if len(marked) > 1:
        raise InputError(f"{' and '.join(marked)} are marked ?; search one part at a time")
    if not marked:
        if rest != "?":
            raise InputError("--mixed leaves nothing to search; mark a part, as in dot=?")
        return parts, None, None
    del parts[marked[0]]
    return parts, marked[0], studied("float64" if rest == "?" else rest).name


def _search(reaches: Callable[[int], bool]) -> None:
    """Double, then bisect, then look to either side for as long as that finds a narrower width."""
    fails, works = 1, 4
    while not reaches(works):
        fails, works = works, 2 * works
        if works > limits.SEARCHED_BITS:
            return
    while works - fails > 1:
        middle = (fails + works) // 2
        fails, works = (fails, middle) if reaches(middle) else (middle, works)
    while True:
        nearby = range(max(2, works - _NEIGHBOURS), works + _NEIGHBOURS + 1)
        previous, works = works, min(filter(reaches, nearby))
        if works == previous:
            return
