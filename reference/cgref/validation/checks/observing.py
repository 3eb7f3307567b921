"""One solver on one case: running it, and comparing what was seen with the CG that it is."""

from dataclasses import dataclass, replace

import numpy as np

from cgref.validation.checks.comparison import FEW_ROWS, Comparison, compare
from cgref.validation.checks.habits import Habits
from cgref.validation.targets.solver import Outcome, Preconditioners, Solver
from cgref.validation.yardstick.cases import Case
from cgref.validation.yardstick.envelope import envelope_of


@dataclass(frozen=True, eq=False)
class Observation:
    """The case that a solver was given, what came back, and that beside exact CG."""

    given: Case
    outcome: Outcome
    run: Comparison


def as_given(solver: Solver, case: Case) -> Case:
    """As much of `case` as the solver can be given."""
    traits = solver.traits
    if np.any(case.x0) and not traits.takes_x0:
        case = replace(case, x0=0 * case.x0)
    if case.M is not None and traits.preconditioners is Preconditioners.NONE:  # it has its own
        case = replace(case, M=None)
    return case


def observe(solver: Solver, habits: Habits, case: Case) -> Observation:
    """The solver's run on a case."""
    traits, case = solver.traits, as_given(solver, case)
    # Asking for steps past the solution would spring a trap, which is tried on its own.
    steps = case.steps
    if case.n <= FEW_ROWS and not traits.own_start:
        envelope = envelope_of(habits.solved(case), traits.bits)
        steps = envelope.horizon if envelope.solved else steps
    outcome = solver.follow(case, steps) if steps else Outcome()
    solved = habits.solved(case, outcome.start)
    run = compare(solved, traits.bits, outcome.iterates, outcome.resolution)
    return Observation(case, outcome, run)


def setting(case: Case) -> str:
    """The opening of a sentence on what happens in a case."""
    where = f"On '{case.name}' (n = {case.n})"
    if case.M is not None:
        return f"{where}, given a preconditioner,"
    return f"{where}, given an x0," if np.any(case.x0) else where
