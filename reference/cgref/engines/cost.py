"""Predicting how long exact work will take.

The integers of step k have about c·k² bits. A short pilot measures c, and `rates` does the rest.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from typing import TypeVar

from gmpy2 import mpq

from cgref.engines.fraction_free import IntegerSystem, iterate
from cgref.engines.plan import Plan
from cgref.engines.prediction import PATIENCE, Whole, as_one, likely_steps, warn_once, whole
from cgref.engines.rates import on_fractions, on_integers
from cgref.methods.state import State
from cgref.problems.matrix import Matrix
from cgref.problems.problem import System

T = TypeVar("T")

_PILOT = 0.15  # seconds

# Seconds for step k of some piece of work, given the bits of its numbers.
StepCost = Callable[[Matrix, int, float], float]


def engine_step(Q: Matrix, k: int, bits: float) -> float:
    """The cost of a step of the fraction-free engine."""
    return on_integers(Q, bits)


def reduced_step(Q: Matrix, k: int, bits: float) -> float:
    """The cost of a step whose three vectors are brought to lowest terms and printed."""
    return 12 * on_integers(Q, bits)


def fractions_step(Q: Matrix, k: int, bits: float) -> float:
    """The cost of a step on fractions, where every sum and product takes a gcd."""
    return on_fractions(Q, bits)


def checked_step(Q: Matrix, k: int, bits: float) -> float:
    """The cost of a step that is also checked against all the steps before it."""
    return (16 + k / 3) * on_integers(Q, bits)


def predicted_seconds(
    system: IntegerSystem, plan: Plan, cost: StepCost = engine_step, enough: float = 0
) -> float:
    """About how long the work takes; or any bound on that which is no more than `enough`."""
    last = min(plan.steps, system.Q.n)
    data_bits = max(abs(system.r)).bit_length() + system.Q.n.bit_length()

    def total(bits: Callable[[int], float], steps: int = last) -> float:
        stride = max(1, steps // 200)
        return stride * sum(cost(system.Q, k, bits(k)) for k in range(1, steps + 1, stride))

    bound = total(lambda k: system.growth * k**2 + 2 * data_bits * k)
    if bound <= enough:
        return bound
    sizes: list[int] = []
    spent = 0.0
    for k, (minors, status) in enumerate(iterate(system, plan)):
        sizes.append(minors.D.bit_length())
        spent += on_integers(system.Q, sizes[k])
        if status is not None:
            return total(sizes.__getitem__, k)
        if spent > _PILOT and k >= 2:
            break
    k, half = len(sizes) - 1, (len(sizes) - 1) // 2
    curvature = max(0.0, (sizes[k] / k - sizes[half] / half) / (k - half))
    return total(lambda j: j * max(1, sizes[k] / k + curvature * (j - k)))


def followed_by(cost: StepCost | None) -> AbstractContextManager[None]:
    """Count later work into the predictions made inside, of which only one may warn."""
    return as_one(Whole(later=cost))


def warn_if_large(system: System, plan: Plan) -> bool:
    """Warn from sizes alone, where even a pilot on integers would be slow. Say if it did."""
    Q = system.matrix
    if on_integers(Q, 0) < _PILOT or plan.steps * on_integers(Q, plan.steps**2) <= PATIENCE:
        return False
    steps = likely_steps(system, plan)
    # With c = 1, the mean of k² is a third of the last.
    return _warn(steps * on_integers(Q, steps**2 / 3))


def warn_if_slow(system: IntegerSystem, plan: Plan, cost: StepCost = engine_step) -> None:
    """Say so first when exact work is predicted to take more than a minute."""
    later = whole().later or cost
    if not whole().warned:
        _warn(predicted_seconds(system, plan, lambda *a: max(cost(*a), later(*a)), PATIENCE))


def watched(run: Iterable[tuple[State, T]], Q: Matrix, steps: int) -> Iterator[tuple[State, T]]:
    """An exact run that is not plain CG, with a warning as soon as its growth can be seen.

    Each restart, and so each step of steepest descent, usually multiplies the number of digits.
    """
    sizes: list[float] = []
    spent, judged = 0.0, False
    for k, item in enumerate(run):
        sizes.append(mpq(item[0].gz).denominator.bit_length() + 1)
        spent += on_fractions(Q, sizes[k])
        if not judged and spent > _PILOT and 2 <= k < steps:
            judged = True
            rate = math.log(sizes[k] / sizes[k // 2]) / (k - k // 2)
            later = (
                sizes[k] * math.exp(min(rate * j, 40)) for j in range(1, min(steps - k, 10**4) + 1)
            )
            _warn(sum(on_fractions(Q, bits) for bits in later))
        yield item


def _warn(seconds: float) -> bool:
    remedy = (
        "ask for fewer steps, or solve in the arithmetic 'certified', which encloses the same "
        "iterates far sooner"
    )
    return warn_once("this exact run", seconds, remedy)
