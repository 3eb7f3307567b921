"""The iterates of exact CG to a chosen precision, by the engine predicted to be cheaper."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from gmpy2 import mpfr

from cgref.arithmetic.balls import Balls, rounded_midpoint
from cgref.engines import certified, cost, forecast, fraction_free, grade, lanczos, modular, rates
from cgref.engines.pencil import Pencil
from cgref.engines.plan import Plan, Setup
from cgref.engines.planes import Planes
from cgref.engines.recording import Run
from cgref.methods import variant_named
from cgref.problems.matrix import Entries, objects
from cgref.problems.problem import System
from cgref.problems.scalars import wide
from cgref.problems.trace import Status
from cgref.support import limits
from cgref.support.progress import track

T = TypeVar("T")

_RATIONAL_SECONDS = 0.5  # past this, balls are cheaper
_EXACT_INVERSE_ROWS = 50  # past this, even predicting the cost of an exact M⁻¹ is slow
_RATIONAL_ROWS = 2_000  # and past this, so is predicting the cost of rationals at all
_BALL_SECONDS = 20.0  # past this, the run is cut short
_LEEWAY = 16  # bits by which the error may fall less than the gradient

# What to keep of an iterate, and whether it is the last that is wanted.
Keeper = Callable[[Planes], tuple[T, bool]]


def exact_iterates(
    system: System, steps: int, bits: int, arrived: Callable[[Entries], bool] = lambda x: False
) -> tuple[list[Entries], str]:
    """x₀, x₁, ... as mpfr of `bits` bits, and the engine: "rationals" or "balls".

    The list may end early: at the solution, once x has `arrived`, or where it would cost too much.
    """

    def keep(found: Planes) -> tuple[Entries, bool]:
        with wide(bits):
            x = found.wide()
        return x, arrived(x)

    return kept_iterates(system, steps, bits, keep, bits, _BALL_SECONDS)


def kept_iterates(
    system: System, steps: int, bits: int, keep: Keeper[T], depth: int, seconds: float
) -> tuple[list[T], str]:
    """What `keep` makes of x₀, x₁, ..., which it gets right to `bits` bits; and the engine.

    `keep` is expected to want no more once the error has fallen `depth` bits. Balls go only as far
    as is predicted to take `seconds`.
    """
    plan = Plan(min(steps, system.n))
    integers = _integers_if_cheap(system, plan)
    if integers is not None:
        return [keep(x)[0] for x in _on_integers(system, integers, plan, bits)], "rationals"
    if system.M is None or system.M.is_diagonal:
        pencil = Pencil.of(system)
        return _by_lanczos(pencil, plan.steps, bits, keep, depth, seconds), "balls"
    return _on_balls(system, plan, bits, keep, seconds), "balls"


def ends_at(system: System, steps: int, bits: int, seconds: float) -> bool:
    """True if step `steps` of exact CG is proved, within `seconds`, to land on the solution."""
    if steps >= system.n:
        return True
    plan = Plan(steps)
    if (integers := _integers_if_cheap(system, plan)) is not None:
        return any(status == Status.SOLVED for _, status in modular.iterate(system, integers, plan))
    if system.M is not None and not system.M.is_diagonal:
        return False
    pencil = Pencil.of(system)
    precision = max(islice(forecast.precisions(pencil, bits, bits), steps), default=bits)
    return grade.has_ended(pencil, steps, precision, partial(_fits, pencil, seconds, steps))


def _fits(pencil: Pencil, seconds: float, steps: int, precision: int) -> bool:
    needed = rates.enclosing(pencil.Q, rates.LANCZOS, precision, steps)
    return precision <= limits.BITS and needed <= seconds


def _integers_if_cheap(system: System, plan: Plan) -> fraction_free.IntegerSystem | None:
    if system.n > (_RATIONAL_ROWS if system.M is None else _EXACT_INVERSE_ROWS):
        return None
    integers = fraction_free.scaled(system)
    seconds = cost.predicted_seconds(integers, plan, enough=_RATIONAL_SECONDS)
    return integers if seconds <= _RATIONAL_SECONDS else None


def _on_integers(
    system: System, integers: fraction_free.IntegerSystem, plan: Plan, bits: int
) -> Iterable[Planes]:
    for minors, _ in track(modular.iterate(system, integers, plan), "exact CG", plan.steps):
        assert minors.X is not None
        with wide(bits + 64):
            top, bottom = fraction_free.scales(integers, minors)[0]
            x = minors.X * mpfr(top) / mpfr(bottom)
        with wide(bits):
            x = +x
        yield Planes.of_wide(x)


def _by_lanczos(
    pencil: Pencil, steps: int, bits: int, keep: Keeper[T], depth: int, seconds: float
) -> list[T]:
    fits = partial(_fits, pencil, seconds)
    precision, expected = bits + pencil.skew + lanczos.GUARD, 0
    forecasts = forecast.precisions(pencil, bits, depth + _LEEWAY)
    for k, needed in enumerate(islice(forecasts, steps), 1):
        if not fits(k, needed):
            steps = expected
            break
        precision, expected = needed, k
    kept: list[T] = []
    while True:
        run = islice(lanczos.iterates(pencil, bits, precision), steps + 1)
        for k, (x, ended) in enumerate(track(run, "exact CG on balls", expected)):
            if k < len(kept):  # an earlier attempt enclosed it
                continue
            item, enough = keep(x)
            kept.append(item)
            if enough or ended or k == steps or not fits(k, precision):
                return kept
        precision *= 2
        if not fits(len(kept), precision):
            return kept


def _on_balls(system: System, plan: Plan, bits: int, keep: Keeper[T], seconds: float) -> list[T]:
    def collect(attempt: Run[Any]) -> tuple[list[T], Status | None]:
        kept = []
        for state, status in track(attempt, "exact CG on balls", plan.steps):
            with wide(bits):
                x = objects(map(rounded_midpoint, state.x))
            item, enough = keep(Planes.of_wide(x))
            kept.append(item)
            if status is not None or enough:
                return kept, status or Status.TOLERANCE
        return kept, None

    def affordable(precision: int, steps: int) -> bool:
        return rates.enclosing(system.matrix, rates.BALLS, precision, steps) <= seconds

    setup = Setup(variant_named("standard"), Balls(), system, plan)
    return list(certified.enclose(setup, collect, bits, affordable)[0])
