"""A problem as an arithmetic holds it, and what the rounding did to it."""

from dataclasses import dataclass, replace

import numpy as np

from cgref.arithmetic.base import Arithmetic
from cgref.arithmetic.mixed import part_of
from cgref.problems.definiteness import establish
from cgref.problems.factors import Applied, Factored, Inverted
from cgref.problems.matrix import Entries, Matrix, rationals
from cgref.problems.problem import System
from cgref.support.errors import InputError


@dataclass(frozen=True)
class Holding:
    """The outcome of rounding Q, b, x0 and M."""

    system: System | None  # None if no problem is left; with M as given if only M is lost
    moved: bool  # whether Q or b changed, and so x*
    error: float | None  # the largest relative change to an entry; None if one overflows
    notes: tuple[str, ...]  # each a clause that names its format

    @property
    def note(self) -> str | None:
        """All the notes as one clause, if there are any."""
        return " and ".join(self.notes) or None


def holding(given: System, numbers: Arithmetic, definite: bool = True) -> Holding:
    """Round `given`, and say so where that does more than change the last digits of the problem.

    If Q need not be `definite`, it is for the caller to judge what rounding made of it.
    """
    holders = {"Q": "product", "b": "rest", "x0": "rest", "M": "preconditioner"}
    kinds = {part: part_of(numbers, holder) for part, holder in holders.items()}
    name = {part: kind.name.partition("+")[0] for part, kind in kinds.items()}
    parts = {"Q": given.matrix.values, "b": given.b, "x0": given.x0}
    # A function that the run calls as it is has no entries to round.
    if given.M is not None and not (isinstance(given.M, Applied) and kinds["M"].matrix_free):
        parts["M"] = given.M.stored
    held = {p: new for p, old in parts.items() if (new := kinds[p].rounded(old)) is not None}
    changes = {part: _change(parts[part], new) for part, new in held.items()}
    error = max(changes.values()) if len(held) == len(parts) else None
    notes = [f"{part} overflows {name[part]}" for part in parts if part not in held]
    is_identity = bool(changes.get("Q")) and np.array_equal(
        held["Q"], given.matrix.rows == given.matrix.columns
    )
    for part, new in held.items():
        if part == "Q" and is_identity:
            notes.append(f"Q rounds to the identity in {name['Q']}")
        elif changes[part] and np.count_nonzero(new) < np.count_nonzero(parts[part]):
            notes.append(f"{'part of ' if new.any() else ''}{part} underflows {name[part]}")
    if not {"Q", "b", "x0"} <= held.keys():
        return Holding(None, False, error, tuple(notes))
    Q, M = given.matrix.with_values(held["Q"]), given.M
    if M is not None and changes.get("M"):
        if _is_definite(rounded_M := M.with_stored(held["M"])):
            M = rounded_M
            notes.append(f"M was rounded to {name['M']}")
        else:
            notes.append(f"M is not positive definite in {name['M']}")
    system: System | None = replace(given, Q=Q, b=held["b"], x0=held["x0"], M=M)
    moved = bool(changes["Q"] or changes["b"])
    if definite and changes["Q"] and not _is_definite(Q):
        system = None
        notes.append(f"Q is not positive definite in {name['Q']}")
    elif changes["b"] and not held["b"].any():
        system = None
    elif system and (moved or changes["x0"]) and _is_solved(system) and not _is_solved(given):
        system = None
        notes.append(f"rounding to {name['x0']} makes x0 the solution")
    return Holding(system, moved, error, tuple(notes))


def _change(old: Entries, new: Entries) -> float:
    if old.dtype == object or new.dtype == object:
        old, new = rationals(old), rationals(new)
    differ = old != new
    return float(np.max(abs((new[differ] - old[differ]) / old[differ]), initial=0))


def _is_definite(matrix: Matrix) -> bool:
    if isinstance(matrix, Factored):
        return bool(np.all(matrix.factors.diagonal() > 0))
    try:
        establish(matrix.W if isinstance(matrix, Inverted) else matrix, "Q")
    except InputError:
        return False
    return True


def _is_solved(system: System) -> bool:
    return not (system.gradient(system.x0) if system.x0.any() else system.b).any()
