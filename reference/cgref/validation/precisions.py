"""The precisions that a solver may work in, and the sizes of data that suit each."""

from dataclasses import dataclass

import numpy as np

SINGLE_BITS, DOUBLE_BITS = 24, 53
ARITHMETICS = {
    "float32": SINGLE_BITS,
    "float64": DOUBLE_BITS,
    "longdouble": int(np.finfo(np.longdouble).nmant) + 1,  # 53, 64 or 113, by the machine
}


@dataclass(frozen=True)
class Scales:
    """Tolerances and magnitudes for the solvers of one range of precisions."""

    is_single: bool
    usual_tolerance: float  # which any correct solver can meet on an easy problem
    negligible_tolerance: float  # never met before an exact solution, yet its square is not 0
    tight_tolerance: float  # below the true residual that Hilbert's matrix allows ...
    hilbert_rows: int  # ... at this size, though the recursive residual gets there
    tiny: tuple[float, ...]  # sizes of b under the usual thresholds, whose cubes do not underflow
    underflowing: float  # a size of b whose square does
    huge: float  # a size of b beside which any guard is nothing, and whose square is finite


SINGLE = Scales(True, 1e-5, 1e-18, 1e-7, 5, (1e-10,), 1e-25, 2.0**24)
DOUBLE = Scales(False, 1e-8, 1e-100, 1e-14, 8, (1e-14, 1e-30), 1e-170, 2.0**80)


def scales_for(bits: int) -> Scales:
    """The scales for a solver with this many significand bits."""
    return SINGLE if bits <= SINGLE_BITS else DOUBLE


def arithmetic_name(bits: int) -> str:
    """The name of a precision."""
    return next((name for name, known in ARITHMETICS.items() if known == bits), f"{bits} bits")
