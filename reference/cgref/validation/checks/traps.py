"""Traps: inputs on which a correct CG still lets its user down. Each gives a warning.

A trap counts only if its control is right: the same call on ordinary data.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import hilbert

from cgref.support.failure import Ending
from cgref.validation.checks.findings import Finding, vector_text
from cgref.validation.targets.solver import (
    AMPLE_STEPS,
    TRIAL,
    Outcome,
    Request,
    Solver,
    Variation,
)
from cgref.validation.yardstick.cases import Case
from cgref.validation.yardstick.suite import grid

_RIGHT = 1e-3  # relative; a wrong answer here is NaN, zero or a whole step out
_ZERO_FROM_ELSEWHERE = 1e-4  # how near to zero a run from a start of its own must come
_ONE_STEP_LEAVES = 0.1  # less than the relative residual of 1/3 after one step on the pair
_GARBAGE = 1e-2  # a relative residual that meets no default tolerance
_FALSELY_MET = 20  # times its tolerance, in any norm
_HILBERT_STEPS = 200  # in which the recursive residual meets any tolerance
_PAIR = Case.of("", np.diag([1, 2]), [1, 1])
_TRIPLE = Case.of("", np.diag([1, 2, 3]), [1, 1, 1])


@dataclass
class _Trapper:
    """Makes calls, and notes any that spoils the next."""

    solver: Solver
    leaks: list[str] = field(default_factory=list)
    has_restarted: bool = False

    def is_right(self, outcome: Outcome, case: Case) -> bool:
        near_zero = _ZERO_FROM_ELSEWHERE if self.solver.traits.own_start else 0
        return outcome.x is not None and np.allclose(outcome.x, case.solution, _RIGHT, near_zero)

    def _passes(self, control: Request) -> bool:
        return self.is_right(self.solver.run(control), control.case)

    def _passes_afresh(self, control: Request) -> bool:
        if self.has_restarted:  # which may take seconds
            return False
        self.has_restarted = True
        self.solver.restart()
        if passes := self._passes(control):
            self.leaks.append("A call that is right in a new process is wrong after other calls")
        return passes

    def controlled(self, request: Request, control: Request, setting: str) -> Outcome | None:
        """The outcome of a request; None if its control is wrong."""
        if not self._passes(control) and not self._passes_afresh(control):
            return None
        outcome = self.solver.run(request)
        if not self._passes(control):
            self.leaks.append(f"{setting} it spoils the next call, which was right just before")
            self.solver.restart()
        return outcome

    def spoiled(self, request: Request, ordinary: Case, setting: str) -> str | None:
        """What the solver does instead of returning the solution."""
        usual = replace(request.variation, integers=False)
        control = replace(request, case=ordinary, variation=usual)
        outcome = self.controlled(request, control, setting)
        if outcome is None or outcome.ends_in(Ending.DECLINED, Ending.SLOW):
            return None
        if outcome.x is None:
            return f"{setting} it {outcome.failure.detail}." if outcome.failure else None
        if self.is_right(outcome, request.case):
            return None
        claim = " and reports success" if outcome.success else ""
        got, right = vector_text(outcome.x), vector_text(request.case.solution)
        return f"{setting} it returns {got} for {right}{claim}."

    def false_success(self, request: Request, allowed: float, setting: str) -> str | None:
        """What it says, if it claims success at a relative residual above `allowed`."""
        outcome = self.controlled(request, Request(_PAIR, 2, request.tolerance), setting)
        if outcome is None or not outcome.success:
            return None
        residual = _residual(request.case, outcome)
        if residual <= allowed:
            return None
        return f"{setting} it reports success at a true relative residual of {residual:.2g}."


Trap = Callable[[_Trapper], str | None]  # what went wrong, if anything did


def _residual(case: Case, outcome: Outcome) -> float:
    if outcome.x is None:
        return np.inf
    x = outcome.x.real.astype(np.longdouble)
    return case.residual_norm(x) / float(np.linalg.norm(case.b))


def _zero_right_side(trapper: _Trapper) -> str | None:
    request = Request(Case.of("", np.eye(3), [0, 0, 0]), 3, None)
    return trapper.spoiled(request, _TRIPLE, "With Q = I and b = 0")


def _exact_start(trapper: _Trapper) -> str | None:
    if not trapper.solver.traits.takes_x0:
        return None
    case = Case.of("", np.diag([1, 2]), [1, 4], [1, 2])
    setting = "With Q = diag(1, 2), b = (1, 4) and x0 the solution"
    return trapper.spoiled(Request(case, 2, None), replace(case, x0=-case.x0), setting)


def _early_convergence(trapper: _Trapper) -> str | None:
    case = Case.of("", np.eye(2), [1, 2])
    ordinary = replace(case, Q=_PAIR.Q)
    setting = "With Q = I, b = (1, 2) and two steps allowed"
    by_default = trapper.spoiled(Request(case, 2, None), ordinary, setting)
    if by_default or not trapper.solver.traits.tolerances:
        return by_default
    return trapper.spoiled(Request(case, 2, 0.0), ordinary, f"{setting} at tolerance 0")


def _absolute_threshold(trapper: _Trapper) -> str | None:
    for size in trapper.solver.traits.scales.tiny:
        alone = Request(Case.of("", [[size]], [size]), 1, None)
        setting = f"With Q = [{size}] and b = {size}"
        if message := trapper.spoiled(alone, Case.of("", [[1]], [1]), setting):
            return message
        # A threshold that is tested after the step shows only where a second step is needed.
        pair = Request(replace(_PAIR, b=size * _PAIR.b), 2, None)
        if message := trapper.spoiled(pair, _PAIR, f"With Q = diag(1, 2) and b = ({size}, {size})"):
            return message
    return None


def _underflow(trapper: _Trapper) -> str | None:
    if _absolute_threshold(trapper):  # that hides this
        return None
    size = trapper.solver.traits.scales.underflowing
    request = Request(Case.of("", [[2]], [size]), 1, None)
    return trapper.spoiled(request, Case.of("", [[2]], [1]), f"With Q = [2] and b = {size}")


def _success_at_step_limit(trapper: _Trapper) -> str | None:
    if not trapper.solver.traits.limited:
        return None
    setting = "With Q = diag(1, 2), b = (1, 1) and one step allowed"
    if message := trapper.false_success(Request(_PAIR, 1, None), _ONE_STEP_LEAVES, setting):
        return message
    # A preconditioner of its own may solve that in one step.
    setting = "With a 2-D Laplacian and one step allowed"
    return trapper.false_success(Request(grid(0), 1, None), _ONE_STEP_LEAVES, setting)


def _success_on_recursive_residual(trapper: _Trapper) -> str | None:
    solver = trapper.solver
    if not solver.traits.tolerances or _success_at_step_limit(trapper):
        return None
    scales = solver.traits.scales
    n, tolerance = scales.hilbert_rows, scales.tight_tolerance
    # An easy problem shows what this solver means by that tolerance: some bound r'r, not |r|.
    easy = Case.of("", np.diag(np.linspace(1, 4, 40)), np.full(40, 0.25))
    meant = max(tolerance, _residual(easy, solver.run(Request(easy, easy.n, tolerance))))
    case = Case.of("", hilbert(n).astype(np.float32 if scales.is_single else float), np.ones(n))
    setting = f"With Hilbert({n}), b = ones and tolerance {tolerance}"
    request = Request(case, _HILBERT_STEPS, tolerance)
    return trapper.false_success(request, _FALSELY_MET * meant, setting)


def _success_on_bad_matrix(trapper: _Trapper) -> str | None:
    matrices = {"diag(1, -1)": [[1, 0], [0, -1]], "the unsymmetric [1 3; -2 1]": [[1, 3], [-2, 1]]}
    for name, Q in matrices.items():
        request = Request(Case.of("", Q, [1, 1]), AMPLE_STEPS, None)
        if message := trapper.false_success(request, _GARBAGE, f"With Q = {name} and b = (1, 1)"):
            return message
    return None


def _integer_input(trapper: _Trapper) -> str | None:
    case = Case.of("", [[2]], [1])
    for with_x0 in (True, False):
        request = Request(case, 1, None, Variation(with_x0, integers=True))
        if message := trapper.spoiled(request, case, "With integer arrays Q = [2] and b = 1"):
            return message
    return None


def _step_count(trapper: _Trapper) -> str | None:
    offset = trapper.solver.traits.step_offset
    more = "more" if offset > 0 else "fewer"
    return f"It takes one step {more} than its limit says." if offset else None


def _outcomes(solver: Solver) -> Iterator[Outcome]:
    for case in (TRIAL, replace(TRIAL, x0=TRIAL.b), replace(TRIAL, b=TRIAL.x0)):
        for with_x0 in (True, False):
            yield solver.run(Request(case, AMPLE_STEPS, None, Variation(with_x0)))


def _changes_input(trapper: _Trapper) -> str | None:
    changed = sorted({name for outcome in _outcomes(trapper.solver) for name in outcome.changed})
    return f"It overwrites the caller's {' and '.join(changed)}." if changed else None


def _shares_memory(trapper: _Trapper) -> str | None:
    outcomes = _outcomes(trapper.solver)
    shared = sorted({name for o in outcomes for name in o.shared if name not in o.changed})
    if not shared:
        return None
    return (
        f"Its result can be the caller's own {' or '.join(shared)} (try b = 0), so writing to one "
        "changes the other."
    )


_ANY_SOLVER: dict[str, Trap] = {
    "zero-right-side": _zero_right_side,
    "exact-start": _exact_start,
    "early-convergence": _early_convergence,
    "absolute-threshold": _absolute_threshold,
    "underflow": _underflow,
    "success-at-step-limit": _success_at_step_limit,
    "success-on-recursive-residual": _success_on_recursive_residual,
    "success-on-bad-matrix": _success_on_bad_matrix,
}
_PYTHON_ONLY: dict[str, Trap] = {
    "step-count": _step_count,
    "integer-input": _integer_input,
    "changes-input": _changes_input,
    "shares-memory": _shares_memory,
}


def sprung(solver: Solver) -> list[Finding]:
    """The traps that a solver falls into."""
    traps = _ANY_SOLVER | _PYTHON_ONLY if solver.traits.python else _ANY_SOLVER
    trapper = _Trapper(solver)
    messages = {code: trap(trapper) for code, trap in traps.items()}
    if trapper.leaks:
        messages["keeps-state"] = f"{trapper.leaks[-1]}. Does it keep a workspace between calls?"
    return [Finding(code, "warning", message) for code, message in messages.items() if message]
