"""What a run says of the spectrum, and what the spectrum says of a run."""

import math
from bisect import bisect_left
from collections.abc import Sequence

_BLUR = 1e-14  # of the largest eigenvalue: how far float64 may misplace any of them


def chebyshev_bound(kappa: float, steps: int) -> tuple[float, ...]:
    """2·((√κ − 1)/(√κ + 1))ᵏ from k = 0, or 1 where that is less: exact CG's error is no larger."""
    rate = (math.sqrt(kappa) - 1) / (math.sqrt(kappa) + 1)
    return tuple(min(1.0, 2 * rate**k) for k in range(steps + 1))


def likeness(unit_roundoff: float) -> float:
    """The relative gap, a power of ten, within which a Ritz value has found an eigenvalue."""
    return 10.0 ** min(max(round(math.log10(max(unit_roundoff, 1e-300)) / 2), -10), -2)


def blur(eigenvalues: Sequence[float]) -> float:
    """How far any of these, found in float64, may be from its true value."""
    return _BLUR * max(eigenvalues, default=0)


def copies(values: Sequence[float], eigenvalues: Sequence[float], gap: float) -> list[bool]:
    """Whether each Ritz value lies at eigenvalues that earlier ones have all taken. Both rise.

    Ritz values that are merely close may have found the distinct members of a cluster.
    """
    doubt = blur(eigenvalues)
    repeated, free = [], 0
    for value in values:
        reach = gap * value + doubt
        near = bisect_left(eigenvalues, value - reach)
        free = max(free, near)
        takes = free < len(eigenvalues) and eigenvalues[free] <= value + reach
        repeated.append(not takes and near < free and doubt < gap * value)
        free += takes
    return repeated
