"""What rounding does to a semidefinite problem, where the least change may leave no solution."""

from dataclasses import replace

from cgref.arithmetic.base import Arithmetic
from cgref.arithmetic.mixed import part_of
from cgref.problems.definiteness import Definiteness
from cgref.problems.matrix import Entries, Matrix
from cgref.problems.nullspace import NotSemidefinite, null_space
from cgref.problems.problem import System
from cgref.roundoff.held import Holding, holding

_OUT_OF_RANGE = "moves b out of the range of Q, so f has no minimum"


def singular_holding(given: System, numbers: Arithmetic) -> Holding:
    """As `holding`. Where the rounded problem is of another kind, the given one is the measure."""
    held = holding(given, numbers, definite=False)
    holders = [part_of(numbers, p) for p in ("product", "rest")]
    name = " and ".join(dict.fromkeys(holder.name.partition("+")[0] for holder in holders))
    values, b = holders[0].rounded(given.matrix.values), holders[1].rounded(given.b)
    if values is None or b is None or not held.moved:
        return held
    harm = _harm(given.matrix, given.matrix.with_values(values), b)
    if harm is None:
        return held
    if harm != _OUT_OF_RANGE and null_space(given.matrix).components(b).any():
        harm = f"moves b out of the range of the given Q, and {harm}"
    return replace(held, system=None, notes=(*held.notes, f"rounding to {name} {harm}"))


def _harm(given: Matrix, Q: Matrix, b: Entries) -> str | None:
    try:
        before, after = null_space(given), null_space(Q)
    except NotSemidefinite:
        return "makes Q indefinite, so f has no minimum"
    if after.components(b).any():
        return _OUT_OF_RANGE
    if after.dimension == before.dimension:
        return None
    if after.known == Definiteness.ALONG_THE_RUN:
        return "changes the null space of Q, which may no longer be semidefinite"
    if after.dimension:
        return f"changes the nullity of Q from {before.dimension} to {after.dimension}"
    return "makes Q positive definite"
