"""What can be read off the measures of a run: where conjugacy was lost, and what that cost."""

import math
from collections.abc import Iterable
from decimal import ROUND_CEILING, Context
from itertools import takewhile
from typing import NamedTuple

from cgref.roundoff import spectrum
from cgref.roundoff.measures import Series
from cgref.roundoff.runs import Run

LOST = 0.1
_TIE = 1.01  # errors within 1% of each other count as equal


class Race(NamedTuple):
    """The steps that a run and exact CG take to reach one error."""

    level: float
    steps: int
    exact_steps: int

    @property
    def delay(self) -> int:
        """The steps lost. A run that round-off happens to help has lost none."""
        return max(self.steps - self.exact_steps, 0)


def first_at_most(values: Series, level: float, stride: int = 1) -> int | None:
    """The first step at which `values`, which are `stride` steps apart, are at most `level`."""
    return next((i * stride for i, value in enumerate(values) if value <= level), None)


def best_step(run: Run, errors: Series) -> int:
    """The step at which `errors`, a measure of `run`, is least."""
    return run.step_numbers[errors.index(min(errors))]


def rounded_up(value: float) -> float:
    """A bound that still holds when it is printed to two digits."""
    return float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(repr(float(value))))


def least_given_error(run: Run) -> float | None:
    """The least error against the problem before rounding, if that was measured."""
    return min(run.given_error) if run.given_error else None


def losses(run: Run) -> Series:
    """The loss of conjugacy while there is something left to solve.

    From then on a direction is made of round-off alone, and its loss costs nothing.
    """
    u, offset = run.unit_roundoff, _TIE * (run.solution_error or 0)
    end = first_at_most(run.exact_error or (), u + offset)
    floor = math.inf if run.floor_step is None else run.floor_step

    def is_unsolved(entry: tuple[int, float, float]) -> bool:
        k, error, _ = entry
        solved = end is not None and k >= end and error <= math.sqrt(u) + offset
        return k < floor and not solved

    entries = zip(run.step_numbers, run.error, run.conjugacy_loss or (), strict=False)
    return tuple(loss for _, _, loss in takewhile(is_unsolved, entries))


def lost_at(run: Run, level: float = LOST) -> int | None:
    """The first step at which one of those losses passes `level`."""
    entries = zip(run.step_numbers, losses(run), strict=False)
    return next((k for k, loss in entries if loss > level), None)


def copies(run: Run) -> list[bool]:
    """Whether each Ritz value is known to repeat an eigenvalue that others have found."""
    gap = spectrum.likeness(run.unit_roundoff)
    known = run.eigenvalues if run.reference_rounded else None  # else not those that the run sees
    return spectrum.copies(run.ritz_values or (), known or (), gap)


def own_level(run: Run) -> float | None:
    """The least error, clear of the floor, that a run and exact CG both reach.

    None if exact CG was cut short of it, since the delay builds up late.
    """
    if not run.exact_error or not run.steps:
        return None
    least, exact = min(run.error), min(run.exact_error)
    level = _clear(run, max(least, exact))
    unknown = run.reference_cut_short and exact > _clear(run, least)
    return None if unknown or level >= 1 else level


def _clear(run: Run, error: float) -> float:
    error = min(max(error, run.unit_roundoff), 1)
    if run.floor_step is None:
        return rounded_up(_TIE * error)
    power = float(f"1e{math.ceil(math.log10(3 * error))}")
    return power if power < 1 else rounded_up(2 * error)


def common_level(runs: Iterable[Run]) -> float | None:
    """One error at which to compare runs: the least that all reach, bar those that hardly move."""
    levels = [level for level in map(own_level, runs) if level is not None]
    return max([level for level in levels if level <= 0.5] or levels, default=None)


def race(run: Run, level: float | None) -> Race | None:
    """How a run and exact CG reach `level`, if both do."""
    if level is None or not run.exact_error or not run.steps:
        return None
    steps = first_at_most(run.error, level, run.steps_per_call)
    exact = first_at_most(run.exact_error, level)
    if steps is None or exact is None:
        return None
    then = run.error[exact // run.steps_per_call] if exact in run.step_numbers else math.inf
    tied = steps > exact and then <= _TIE * run.exact_error[exact]
    return Race(level, exact if tied else steps, exact)
