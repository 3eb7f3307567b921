"""No error without a witness: a plain call, run as it is printed, that shows the fault.

To find a fault cgref guesses much: which variable is x, what a parameter is for, that an earlier
call has left no trace. A witness reads no variable, and runs in a new process.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cgref.validation.checks.findings import Finding, Gap, Remark
from cgref.validation.targets.solver import Display, Outcome, Request, Solver
from cgref.validation.yardstick.cases import Array

_REPEATED = 1e-12  # within which two runs agree, though threads may sum in another order

IsWrong = Callable[[Outcome], bool]


@dataclass(frozen=True)
class Witness:
    """A call, the test of whether its outcome shows the fault, and what it should have been."""

    request: Request
    is_wrong: IsWrong
    expected: str
    display: Display = Display.X


def confirmed(solver: Solver, finding: Finding, witness: Witness | None) -> Remark:
    """The finding with its witness's snippet, if that shows it; and otherwise a doubt."""
    remedy = "give it a step limit at which it returns x, or check one solve with cgref.watch"
    if witness:
        shown = solver.show(witness.request, witness.display)
        if witness.is_wrong(shown.outcome):
            return replace(finding, snippet=f"{shown.snippet}\n# {witness.expected}")
        remedy = "see whether it keeps state between calls, or check one solve with cgref.watch"
    return Gap(
        f"what looked like {finding.code}, but did not show in a plain call: {remedy}",
        is_doubt=True,
        is_suspicion=True,
    )


def is_same(x: Array | None, other: Array | None) -> bool:
    """Whether two results are one."""
    if x is None or other is None:
        return False
    with np.errstate(all="ignore"):
        allowed = _REPEATED * np.nan_to_num(np.abs(other), posinf=0).max()
        return bool(np.allclose(x, other, rtol=0, atol=allowed, equal_nan=True))


def same_result(wrong: Outcome) -> IsWrong:
    """The test of whether a call returns what a wrong one did."""
    return lambda outcome: is_same(outcome.x, wrong.x)
