"""Following a run step by step, for as long as its gradient is more than round-off."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cgref.validation.yardstick.cases import Array, Case
from cgref.validation.yardstick.defects import LOST, Steps, allowance_of, measure
from cgref.validation.yardstick.envelope import ALLOWED

_ABRUPT = 30  # a change in gᵀz by this factor
_MAGNIFIED = 8  # times that change: a margin for the few steps that pass a defect on
_LEAST = 1e-6  # a smaller defect costs nothing, and is left to the envelope
_BLOCK = 500_000  # entries that are measured at once
_HARMLESS = 1e-3  # a restart that changes a step by less


@dataclass(frozen=True)
class Misstep:
    """The step to x_k, which is not CG's."""

    k: int
    defect: float
    allowed: float
    momentum: float
    rises: bool


@dataclass(frozen=True)
class Following:
    """How far a run was followed, and where it went wrong or ran into round-off."""

    followed: int = 0  # up to here every step was seen, and a restart would have shown
    floor: int | None = None  # from this step on it steers by round-off, and is not judged
    misstep: Misstep | None = None


def follow(case: Case, iterates: dict[int, Array], bits: int, resolution: float) -> Following:
    """Hold each step against the best one from the two iterates before it."""
    allowance, roundoff = allowance_of(case, bits), 2.0**-bits
    followed, worst, whole = 0, 1.0, True
    recent: list[Steps] = []
    for k, step, consecutive in _steps(case.real, iterates):
        if not np.isfinite(
            step.exposure
        ):  # the gradient is exactly zero, and no step is called for
            return Following(followed, floor=k)
        factor = allowance.at(k, worst if whole else float(allowance.any_form[-1]))
        allowed = max(_LEAST, float(step.exposure * (factor * roundoff + ALLOWED * resolution)))
        recent = [*recent[-3:], step]
        allowed = max(allowed, _inherited(recent) if whole and consecutive else 0)
        if not consecutive:
            if not allowed < ALLOWED:
                return Following(followed, floor=k)
            if step.rises and allowed < LOST:
                return Following(followed, misstep=Misstep(k, np.inf, allowed, np.nan, True))
            whole = False
            continue
        defect = float(step.defect)
        if allowed < 1 and not defect <= allowed:
            misstep = Misstep(k, defect, allowed, float(step.momentum), bool(step.rises))
            return Following(followed, misstep=misstep)
        if not defect < LOST:
            return Following(followed, floor=k)
        worst = max(worst, defect / float(step.exposure * (roundoff + resolution)))
        if followed == k - 1 and allowed < max(float(step.restart) / 2, _HARMLESS):
            followed = k
    return Following(followed)


def _inherited(recent: list[Steps]) -> float:
    """The defect that the last few steps may pass on to this one; usually 0.

    A gradient that changes size abruptly has cancelled, and magnifies the defects before it.
    """
    sizes = [float(step.gz) for step in recent]
    swing = max(sizes) / min(sizes) if min(sizes) > 0 else np.inf
    worst = max((float(step.defect) for step in recent[:-1]), default=0)
    return _MAGNIFIED * swing * worst if swing > _ABRUPT and worst else 0


def _steps(case: Case, iterates: dict[int, Array]) -> Iterator[tuple[int, Steps, bool]]:
    """Each k, the step to x_k, and whether the two iterates before it were seen."""
    numbers, path = [-1, 0, *iterates], [case.x0, case.x0, *iterates.values()]
    reach, width = np.abs(case.x0)[:, None], max(1, _BLOCK // case.n)
    for first in range(2, len(path), width):
        with np.errstate(all="ignore"):
            X = np.array([x.real for x in path[first - 2 : first + width]], np.longdouble).T
            reach = np.fmax.accumulate(np.hstack([reach[:, -1:], np.abs(X[:, 1:-1])]), axis=1)[
                :, 1:
            ]
            steps = measure(case, X[:, :-2], X[:, 1:-1], X[:, 2:], reach)
        for place, row in enumerate(zip(*vars(steps).values(), strict=True), start=first):
            yield numbers[place], Steps(*row), numbers[place] - numbers[place - 2] == 2
