"""Guards against dividing by zero. One that acts only on tiny numbers is a trap, not a fault."""

from dataclasses import replace

import numpy as np

from cgref.validation.checks.comparison import Comparison
from cgref.validation.checks.findings import Finding
from cgref.validation.precisions import scales_for
from cgref.validation.yardstick.cases import Array, Case

_ORDINARY = 1e-6  # a gradient this large is no excuse for a wrong digit ...
_FOUR_DIGITS = 1e-4  # ... among the first four
_ABSURD = 1e-9  # a first gradient whose square is below any guard in use
SMALL_ROWS = 8  # these problems end before their gradient is small


def _gradient(case: Case, x: Array) -> float:
    return case.real.residual_norm(x)


def is_absurd(case: Case) -> bool:
    """Whether a case is so small that a guard may be at work in it, beside any other fault."""
    return _gradient(case, case.real.x0) < _ABSURD


def may_explain(run: Comparison) -> bool:
    """Whether a deviation is of the kind that a harmless guard makes."""
    case, envelope = run.case, run.envelope
    if case.n <= SMALL_ROWS and not case.scaled:
        return False
    ordinary = (
        envelope.distance(k, x)
        for k, x in run.observed.items()
        if k <= envelope.horizon and _gradient(case, envelope.exact[k - 1]) > _ORDINARY
    )
    return all(distance < _FOUR_DIGITS for distance in ordinary)


def enlarged(case: Case, bits: int) -> Case:
    """The case with b and x₀ scaled up, by a power of two, which changes no digit."""
    size = _gradient(case, case.real.x0) or 1
    factor = scales_for(bits).huge / 2.0 ** round(np.log2(size))
    return replace(case, b=case.b * factor, x0=case.x0 * factor)


def warning(run: Comparison) -> Finding:
    """The finding for a guard that this run shows."""
    case, k = run.case, run.deviation or 1
    size = _gradient(case, run.envelope.exact[k - 1])
    message = (
        f"On '{case.name}' (n = {case.n}) x_{k} is wrong, where the residual is {size:.1e}; with b "
        "scaled up it is right. A constant guards a divisor: make it relative to the data."
    )
    return Finding("absolute-threshold", "warning", message)
