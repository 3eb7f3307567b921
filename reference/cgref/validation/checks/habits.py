"""Which CG a solver is: it may add a Jacobi preconditioner or a shift of its own."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy import sparse

from cgref.validation.precisions import DOUBLE_BITS
from cgref.validation.targets.solver import JACOBI_TRIAL, TRIAL, Outcome, Solver
from cgref.validation.yardstick.black_box import BlackBox
from cgref.validation.yardstick.cases import Array, Case
from cgref.validation.yardstick.sketches import (
    RECOGNISED,
    SAME_RUN,
    is_line_search,
    is_near,
    is_parallel,
    shift_of,
    sketch,
)

_ROUGH_SHIFT = 0.01  # what a shift that is read off a result may leave wrong in an iterate
_SAME_SHIFT = 0.1  # within which two such readings are of one constant
_LOST_BITS = 5  # of a shift, to the round-off of the run that it is read from
_SOLVED = 0.01  # a result this near the solution is no accident


@dataclass(frozen=True)
class Habits:
    """What a solver does to every problem before it runs CG."""

    jacobi: bool = False
    shift: float = 0
    preconditioned: bool = False  # whether it has an M of its own, of which nothing is known
    unknown: str | None = None  # what it seems to be, if it cannot be judged

    def solved(self, case: Case, start: Array | None = None) -> Case:
        """The problem that it really solves."""
        if self.shift:
            case = replace(case, Q=_shifted(case, self.shift))
        if start is not None:
            case = replace(case, x0=start.astype(case.b.dtype))
        return case.with_jacobi if self.jacobi and case.M is None else case

    def __str__(self) -> str:
        sentences = []
        if self.jacobi:
            sentences.append(
                "It applies a Jacobi preconditioner of its own, and is judged with it."
            )
        if self.shift:
            sentences.append(f"It solves (Q + {self.shift:g} I)x = b, and is judged on that.")
        if self.preconditioned:
            sentences.append(
                "On some problems its first step is not along the residual, so it is judged as CG "
                "with a preconditioner of its own."
            )
        return " ".join(sentences)


def _shifted(case: Case, shift: float) -> sparse.csr_array | BlackBox:
    Q = case.Q
    if isinstance(Q, BlackBox):
        return BlackBox(Q.name, case.n, lambda v: Q @ v + shift * v)
    return sparse.csr_array(Q + shift * sparse.eye_array(case.n))


def habits_of(solver: Solver) -> Habits:
    """The habits that make its first steps CG's; none, if it needs none or none will do."""
    outcome = _trial(solver, TRIAL)
    if not outcome.iterates:
        return Habits()
    shift, k = _shift(solver, TRIAL, outcome), min(outcome.iterates)
    for habits in (Habits(False, shift), Habits(True, shift)):
        right = sketch(habits.solved(TRIAL, outcome.start))[k]
        if is_near(outcome.iterates[k], right, _ROUGH_SHIFT if shift else RECOGNISED):
            return _with_exact_shift(solver, habits) if shift else habits
    first = outcome.iterates.get(1)
    if first is not None and is_line_search(TRIAL, first) and not _is_downhill(first):
        return Habits(preconditioned=True)
    return Habits(unknown=_another_method(outcome, solver.traits.takes_x0))


def _is_downhill(x: Array) -> bool:
    return any(is_parallel(x, sketch(case)[1]) for case in (TRIAL, JACOBI_TRIAL))


def _with_exact_shift(solver: Solver, habits: Habits) -> Habits:
    """Where Q is small, the shift can be read to every digit."""
    small = replace(TRIAL, Q=TRIAL.matrix * 2.0 ** round(np.log2(habits.shift) - 3))
    exact = _shift(solver, small, _trial(solver, small))
    if not np.isclose(exact, habits.shift, rtol=_SAME_SHIFT, atol=0):
        return Habits(unknown="it shifts Q by an amount that depends on the problem")
    roundings = (float(f"{exact:.{digits}g}") for digits in range(1, 18))
    allowed = 2.0 ** (_LOST_BITS - _bits(solver))
    return replace(habits, shift=next(s for s in roundings if abs(s / exact - 1) <= allowed))


def _trial(solver: Solver, case: Case) -> Outcome:
    outcome = solver.follow(case, case.n)
    return replace(outcome, iterates={k: x for k, x in outcome.iterates.items() if k <= case.n})


def _bits(solver: Solver) -> int:
    return int(
        -np.log2(max(2.0 ** -min(solver.traits.bits, DOUBLE_BITS), solver.traits.resolution))
    )


def _shift(solver: Solver, case: Case, outcome: Outcome) -> float:
    return shift_of(case, outcome.iterates.get(case.n), _bits(solver))


def _another_method(outcome: Outcome, from_x0: bool) -> str | None:
    """What it is, if it ends at the solution as a CG would, though by another way."""
    iterates, Q = list(outcome.iterates.values()), TRIAL.matrix
    if _is_downhill(iterates[0]) or not is_near(iterates[-1], TRIAL.solution, _SOLVED):
        return None
    path = np.real([TRIAL.x0, *iterates] if from_x0 else iterates).astype(float)
    steps, errors = np.diff(path, axis=0), path - TRIAL.solution
    # Each step of a conjugate method is conjugate to the others, and to the error it leaves.
    pairs = [*combinations(steps, 2), *zip(steps, errors[1:], strict=True)]
    for A, words in (
        (Q, "its steps are conjugate, but from a start of its own that could not be seen"),
        (Q @ Q, "it is CG on the normal equations, Q'Qx = Q'b"),
    ):
        size = max(float(s @ A @ s) for s in (*steps, TRIAL.solution))
        if all(abs(u @ A @ v) < SAME_RUN * size for u, v in pairs):
            return words
    return None
