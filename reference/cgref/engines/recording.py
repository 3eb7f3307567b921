"""What every engine gives back, and how the steps of a run are kept until they are read."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import sympy

from cgref.arithmetic.base import Held
from cgref.arithmetic.scaling import effects, results_of, scaled_back
from cgref.arithmetic.space import Scalar, Vector
from cgref.engines.plan import Plan, Setup
from cgref.methods.state import State
from cgref.problems.trace import LazySteps, Status, Step
from cgref.support.progress import track

T = TypeVar("T")
Run = Iterable[tuple[T, Status | None]]  # None beside each step but the last, which has the reason


@dataclass(frozen=True)
class Recording:
    """The steps of a run, why it ended, and what any symbols must satisfy."""

    history: Sequence[Step]
    status: Status | None
    conditions: tuple[sympy.Basic, ...] = ()


Engine = Callable[[Setup], Recording]


def collect(run: Run[T], forget: Callable[[T], T], plan: Plan) -> tuple[list[T], Status | None]:
    """The steps of a run. Once they outgrow their room, all but the last lose their vectors."""
    records: list[T] = []
    forgotten, status = 0, None
    for record, reason in track(run, "CG", plan.steps if plan.tolerance is None else None):
        if len(records) > plan.room:
            records[forgotten:] = map(forget, records[forgotten:])
            forgotten = len(records)
        records.append(record)
        status = reason
    return records, status


@dataclass(frozen=True)
class _Shown:
    vectors: tuple[Vector, Vector, Vector] | None
    alpha: Scalar | None
    beta: Scalar | None


def recorded(run: Run[State], setup: Setup) -> Recording:
    """The part of each state that a trace shows."""
    shown = ((_Shown((s.x, s.g, s.d), s.alpha, s.beta), status) for s, status in run)
    records, status = collect(shown, lambda record: replace(record, vectors=None), setup.plan)
    numbers, last = setup.numbers, len(records) - 1
    vanished = status in (Status.SOLVED, Status.NEGLIGIBLE)
    results = results_of(numbers, setup.powers)

    def given(name: str, value: Held) -> Held:
        """A value of the run, as it is for the problem as given."""
        if setup.powers is None:
            return value
        return scaled_back(numbers.plain(value), effects(setup.powers)[name], results)

    def step(k: int) -> Step:
        vectors = records[k].vectors
        x, g, d = (
            (None,) * 3
            if vectors is None
            else map(results.export_vector, map(given, "xgd", vectors))
        )
        if (stride := setup.method.steps_per_call) > 1:  # no α and β lead to the next entry
            return Step(k * stride, x, g, d, None, None)
        alpha = results.export(given("alpha", records[k + 1].alpha)) if k < last else None
        beta = records[k + 1].beta if k < last - vanished else None
        return Step(
            k, x, g, d, alpha, None if beta is None else results.export(given("beta", beta))
        )

    return Recording(LazySteps(len(records), step), status)
