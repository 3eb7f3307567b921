"""Counting a solver's products with Q, which measure its work whatever the machine's load."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from cgref.support.failure import Ending, Failure
from cgref.validation.targets.python.results import as_array
from cgref.validation.targets.solver import Work

_PRODUCTS = np.dot, np.inner, np.einsum, np.tensordot


class StopSolver(BaseException):
    """Raised inside a solver, to stop one that nothing else will."""

    def __init__(self, ending: Ending, detail: str) -> None:
        self.failure = Failure(ending, detail)


def require_time(deadline: float) -> None:
    """Stop a solver that is at work, and so no hang, before the timeout would kill it."""
    if time.monotonic() > deadline:
        raise StopSolver(Ending.SLOW, "is still at work after half the timeout")


class Meter:
    """Counts products, and stops the solver after `most` of them or at a `deadline`."""

    def __init__(self, most: float, deadline: float) -> None:
        self._most, self._deadline = most, deadline
        self._products, self._first_size = 0, 0.0
        self._last: Any = None

    def count(self, vector: Any) -> None:
        """Take note of one product."""
        if self._products >= self._most:
            raise StopSolver(Ending.ENDLESS, f"has not stopped after {self._products:,} products")
        require_time(self._deadline)
        self._products += 1
        self._first_size = self._first_size or _size(vector)
        self._last = vector

    def work(self) -> Work:
        """What has been counted."""
        return Work(self._products, _size(self._last) / (self._first_size or 1))


def _size(vector: Any) -> float:
    array = as_array(vector)
    return 0.0 if array is None else float(np.abs(array).max(initial=0))


def counted_function(apply: Callable[..., Any], meter: Meter) -> Callable[..., Any]:
    """`apply`, with each call counted."""

    def counted(vector: Any, *arguments: Any, **keywords: Any) -> Any:
        meter.count(vector)
        return apply(vector, *arguments, **keywords)

    return counted


class CountedMatrix(np.ndarray[Any, Any]):
    """A matrix that counts its products. Its copies and views do not, nor what is made from it."""

    meter: Meter | None = None

    def _plain(self, operands: tuple[Any, ...], is_product: bool) -> list[Any]:
        if is_product and self.meter:
            self.meter.count(next((v for v in operands[::-1] if v is not self), None))
        return [np.asarray(v) if isinstance(v, CountedMatrix) else v for v in operands]

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        if "out" in keywords:
            keywords["out"] = tuple(self._plain(keywords["out"], is_product=False))
        return getattr(ufunc, method)(*self._plain(inputs, ufunc is np.matmul), **keywords)

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Any:
        if function in _PRODUCTS and any(v is self for v in arguments):
            return function(*self._plain(arguments, is_product=True), **keywords)
        return super().__array_function__(function, types, arguments, keywords)

    def dot(self, other: Any, out: Any = None) -> Any:
        """The product."""
        return np.dot(self, other, out=out)


def counted_matrix(matrix: np.ndarray[Any, Any], meter: Meter) -> CountedMatrix:
    """A view of `matrix`, with each product counted."""
    view = matrix.view(CountedMatrix)
    view.meter = meter
    return view
