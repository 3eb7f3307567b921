"""The Ritz values of a run, each to nearly all its digits however small it is."""

import ctypes
from collections.abc import Callable, Iterable
from functools import cache
from itertools import chain, takewhile
from typing import SupportsFloat

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cython_lapack

Floats = NDArray[np.float64]


@cache
def _dqds() -> Callable[..., None]:
    """LAPACK's dlasq1, which SciPy offers to Cython alone. Its dense SVD would take cubic time."""
    capsule, api = cython_lapack.__pyx_capi__["dlasq1"], ctypes.pythonapi
    name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))
    address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", api)
    )
    integer, array = ctypes.POINTER(ctypes.c_int), np.ctypeslib.ndpointer(np.float64, flags="C")
    signature = ctypes.CFUNCTYPE(None, integer, array, array, array, integer)
    return signature(address(capsule, name(capsule)))


def _singular_values(diagonal: Floats, beside: Floats) -> Floats:
    """In rising order, from finite entries; none if LAPACK does not converge."""
    values, size, failure = np.array(diagonal, float), len(diagonal), ctypes.c_int()
    _dqds()(ctypes.c_int(size), values, np.append(beside, 0.0), np.empty(4 * size), failure)
    return values[:0] if failure.value else values[::-1]


def ritz_values(
    alphas: Iterable[SupportsFloat], betas: Iterable[SupportsFloat]
) -> tuple[float, ...]:
    """The eigenvalues of the Lanczos matrix that α₀, α₁, ... and β₀, β₁, ... define, rising.

    That matrix is BᵀB for a bidiagonal B. Forming it would lose the small ones, but rounding B to
    float64 moves each only in its last digits, whatever the precision of the run.
    """
    rows = zip(map(float, alphas), map(float, chain([0], betas)), strict=False)
    usable = list(takewhile(lambda row: 1e-150 < row[0] < 1e150 and 0 <= row[1] < 1e150, rows))
    if not usable:
        return ()
    alpha, beta = np.sqrt(usable).T
    return tuple((_singular_values(1 / alpha, beta[1:] / alpha[:-1]) ** 2).tolist())
