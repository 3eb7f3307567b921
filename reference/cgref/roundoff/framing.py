"""Which steps a study's figure shows, so that a run that stalls does not squeeze the others."""

import math
from collections.abc import Sequence

from cgref.roundoff.runs import Run

_NEAR = 3.0  # an error within this factor of a run's least is its level, to the eye
_WORTHWHILE = 1 / 3  # of the digits that a run might gain; with fewer it has stalled
_LEVEL = 0.2  # of its steps: a run that spends so many near its least error has arrived
_PATIENCE = 3  # a run still on its way is followed for so many times the steps of the others
_TAIL = 1.3  # the steps that are shown, over those that are needed: enough to see a level
_TOLERATED = 1.3  # a run that is at most so much longer again is shown whole
_FEW = 20  # steps, which always fit


def settled(run: Run) -> int:
    """The step by which the error has all but reached its least."""
    level = _NEAR * max(min(run.error), run.unit_roundoff)
    return next(k for k, error in zip(run.step_numbers, run.error, strict=True) if error <= level)


def last_step(runs: Sequence[Run]) -> int:
    """The last step to show. A run goes on past it only if it has settled, stalls or creeps."""
    best = max(map(_digits, runs))
    moving = [run for run in runs if _digits(run) >= _WORTHWHILE * min(best, _capacity(run))]
    arrived = max(map(settled, list(filter(_has_arrived, moving)) or moving))
    followed = [run for run in moving if settled(run) <= _PATIENCE * arrived]
    needed = math.ceil(_TAIL * max(map(settled, followed)))
    shown = max(needed, min(run.steps for run in followed), _FEW)
    longest = max(run.steps for run in runs)
    return shown if longest > _TOLERATED * shown else longest


def _has_arrived(run: Run) -> bool:
    return run.floor_step is not None or settled(run) <= (1 - _LEVEL) * run.steps


def _capacity(run: Run) -> float:
    """How many digits its arithmetic has."""
    return -math.log10(run.unit_roundoff)


def _digits(run: Run) -> float:
    """How many digits it gains."""
    return max(-math.log10(max(min(run.error), run.unit_roundoff)), 0)
