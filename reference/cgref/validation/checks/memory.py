"""Whether a call's answer depends on the call before it."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy import sparse

from cgref.validation.checks.findings import Finding, vector_text
from cgref.validation.targets.places import Place
from cgref.validation.targets.solver import (
    AMPLE_STEPS,
    EASY_TOLERANCE,
    NO_START,
    TRIAL,
    Outcome,
    Request,
    Solver,
    Variation,
)
from cgref.validation.yardstick.sketches import is_near

_OTHER = replace(TRIAL, Q=sparse.csr_array(TRIAL.matrix.toarray()[::-1, ::-1]), b=9 * TRIAL.b[::-1])
_SOLVED = Request(_OTHER, AMPLE_STEPS, EASY_TOLERANCE, NO_START)
_UNSOLVED = Request(replace(TRIAL, b=-TRIAL.b), 1, EASY_TOLERANCE, NO_START)
_LOOSE_TOLERANCE = 0.5  # which ends the trial early, while its start still shows


def kept_state(solver: Solver, counts: Collection[Place]) -> Finding | None:
    """The warning, if one call gives different answers after two others.

    What differs after the same call too is only chance.
    """
    traits = solver.traits
    whole = Request(TRIAL, AMPLE_STEPS, EASY_TOLERANCE, NO_START)
    short = (
        replace(whole, steps=2) if traits.limited else replace(whole, tolerance=_LOOSE_TOLERANCE)
    )
    for request in (short, whole):
        first, other = (_after(e, request, solver) for e in (_SOLVED, _UNSOLVED))
        found = _differences(first, other, counts)
        if found and request is short:
            again = _after(_SOLVED, request, solver)
            if "x" in _differences(first, again, counts):
                return None
        if found:
            what = next(iter(found))
            message = (
                f"The same call (n = {TRIAL.n}, no x0) gives two answers, depending on the call "
                f"before it, on the same object and arrays: {what} is {found[what]}. Does it keep "
                "a start, a matrix, a count or a status?"
            )
            return Finding("keeps-state", "warning", message)
    return None


def _after(earlier: Request, request: Request, solver: Solver) -> Outcome:
    return solver.run(replace(request, variation=Variation(with_x0=False, earlier=earlier)))


def _differences(one: Outcome, other: Outcome, counts: Collection[Place]) -> dict[str, str]:
    if one.x is None or other.x is None or not np.all(np.isfinite([one.x, other.x])):
        return {}
    found = {}
    if not is_near(one.x, other.x):
        found["x"] = f"{vector_text(one.x)} or {vector_text(other.x)}"
    elif not np.array_equal(one.x, other.x):
        return {}  # a random start may lead to the same x in another number of steps
    if one.success != other.success:
        found["success"] = f"{one.success} or {other.success}"
    for place, count in one.numbers.items():
        handed = isinstance(count, int) and place.is_in_tuple
        if (handed or place in counts) and count != other.numbers.get(place, count):
            found[str(place)] = f"{count} or {other.numbers[place]}"
    return found
