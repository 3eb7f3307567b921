"""Several right-hand sides at once. To refuse them is no fault."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cgref.validation.checks.findings import Finding, vector_text
from cgref.validation.checks.habits import Habits
from cgref.validation.targets.solver import (
    AMPLE_STEPS,
    EASY_TOLERANCE,
    TRIAL,
    Request,
    Solver,
    Variation,
)
from cgref.validation.yardstick.cases import Array, Case
from cgref.validation.yardstick.sketches import SAME_RUN, is_near, sketch

_SIDES = np.array([TRIAL.b, [9, 8, -14, 2, 1], [1, 0, 2, -3, 20]], float)
# The second is solved by one step, and the third by none.
_UNEQUAL = Case.of("", np.diag([1, 2, 3, 4, 5]), np.ones(5))
_UNEQUAL_SIDES = 8 * np.array([np.ones(5), np.eye(5)[0], np.zeros(5)])
_WRONG = 0.05  # an error that no threshold of its own explains
_LOOSE_TOLERANCE = 0.1  # which ends a run within three steps


def several_sides(solver: Solver, habits: Habits) -> Finding | None:
    """The warning, if a column does not come out as it would alone."""
    request = Request(TRIAL, AMPLE_STEPS, EASY_TOLERANCE, Variation(sides=_SIDES))
    if (found := solver.run(request).solutions) is None:
        return None
    if what := _wrong_column(TRIAL, _SIDES, found):  # it may want them as rows
        batched = replace(request, variation=Variation(sides=_SIDES, batched=True))
        rows = solver.run(batched).solutions
        if rows is not None and not _wrong_column(TRIAL, _SIDES, rows):
            request, what = batched, None
    what = _shared_step(solver, habits, request) or what or _spoiled_column(solver, request)
    if what and not _solves_each_alone(solver):
        return None
    message = f"It takes three right-hand sides at once (n = {TRIAL.n}), but {what}."
    return Finding("several-right-sides", "warning", message) if what else None


def _solves_each_alone(solver: Solver) -> bool:
    results = (
        solver.run(Request(replace(TRIAL, b=b), AMPLE_STEPS, EASY_TOLERANCE)) for b in _SIDES
    )
    solutions = [outcome.x for outcome in results if outcome.x is not None]
    return len(solutions) == len(_SIDES) and not _wrong_column(TRIAL, _SIDES, np.array(solutions))


def _wrong_column(case: Case, sides: Array, solutions: Array) -> str | None:
    for k, (b, x) in enumerate(zip(sides, solutions, strict=True), start=1):
        right = replace(case, b=b).solution
        if not np.abs(x - right).max() <= _WRONG * max(np.abs(right).max(), 1):
            return f"for number {k} it returns {vector_text(x)}, not {vector_text(right)}"
    return None


def _shared_step(solver: Solver, habits: Habits, whole: Request) -> str | None:
    """Where b may be one unknown of any shape, such as an image, one alpha is right."""
    traits = solver.traits
    if not (traits.python and traits.python.means_columns) or traits.own_start:
        return None
    short = (
        replace(whole, steps=2) if traits.limited else replace(whole, tolerance=_LOOSE_TOLERANCE)
    )
    found = solver.run(short).solutions
    joined = Case.of("", sparse.block_diag([TRIAL.Q] * len(_SIDES)), _SIDES.ravel())
    early = sketch(habits.solved(joined))[1:4]
    if found is None or not any(is_near(found.ravel(), x, SAME_RUN) for x in early):
        return None
    return "they share one alpha and beta, so none gets CG's iterates, and each slows the others"


def _spoiled_column(solver: Solver, whole: Request) -> str | None:
    for sides in (_UNEQUAL_SIDES[[0, 1, 0]], _UNEQUAL_SIDES):
        variation = replace(whole.variation, sides=sides)
        found = solver.run(replace(whole, case=_UNEQUAL, variation=variation)).solutions
        if found is not None and (what := _wrong_column(_UNEQUAL, sides, found)):
            return f"when one is solved before the others, {what}"
    return None
