"""Following a user's own problem further than its iterates allow, through `watch`'s stand-ins.

On a hard problem, and in float32 above all, round-off soon hides a small fault in x. The relations
among r, p and Ap hold to a few roundings at every step, and need no simulation.
"""

from dataclasses import replace

from scipy import sparse

from cgref.validation.checks.findings import Finding, Validation
from cgref.validation.targets.python.function import FunctionSolver
from cgref.validation.targets.solver import Preconditioners, Request
from cgref.validation.yardstick.cases import Case

# These are faults of the user's problem, if of anything.
_OF_THE_MAPS = (
    "operator-unsymmetric",
    "operator-indefinite",
    "preconditioner-unsymmetric",
    "preconditioner-indefinite",
)


def through_stand_ins(solver: FunctionSolver, case: Case, control: Case) -> int | Finding:
    """The error in its run on `case`, or else the last step that was checked, which may be 0.

    Its run on the `control`, whose iterates are known to be right, must pass first.
    """
    checked = _watched(solver, control if case.M is None else control.with_jacobi)
    if not checked or not checked[1]:
        return 0
    if not (checked := _watched(solver, case)):
        return 0
    snippet, result = checked
    for finding in result.findings:
        if finding.severity == "error" and finding.code not in _OF_THE_MAPS:
            message = f"On '{case.name}' (n = {case.n}), watched: {finding.message}"
            return replace(finding, message=message, snippet=snippet)
    return (result.followed or 0) if result else 0


def _watched(solver: FunctionSolver, case: Case) -> tuple[str, Validation] | None:
    if case.M is None and solver.traits.preconditioners is Preconditioners.ANY:
        case = replace(case, M=sparse.eye_array(case.n, format="csr"))  # which shows r too
    return solver.watched(Request(case, case.steps, solver.traits.scales.negligible_tolerance))
