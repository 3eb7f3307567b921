"""Stand-ins for A and M⁻¹, and the pairing of what passes through them into steps."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from cgref.validation.watching.arrays import Tensor, Vector, copied
from cgref.validation.watching.inner_products import Dot, InnerProducts
from cgref.validation.watching.record import Record
from cgref.validation.watching.recorder import Recorder


class StandIn(LinearOperator):  # type: ignore[misc]  # SciPy ships no types
    """A map that gives just what the real one gives, on arrays of any library."""

    def __init__(
        self,
        original: Any,
        watched: Callable[[Callable[[Tensor], Tensor], Tensor], Tensor],
        likeness: Callable[[str], Any],
    ) -> None:
        # LinearOperator's constructor wants a shape, which a function does not have.
        self._original, self._watched, self._likeness = original, watched, likeness

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in ("shape", "dtype") and not hasattr(self._original, name):
            return self._likeness(name)
        return getattr(self._original, name)

    def __call__(self, vector: Tensor, *arguments: Any, **keywords: Any) -> Tensor:
        original = self._original
        if original is None:
            return self._watched(copied, vector)
        if callable(original):
            return self._watched(lambda v: original(v, *arguments, **keywords), vector)
        if hasattr(original, "__matmul__"):
            return self._watched(lambda v: original @ v, vector)
        return self._watched(original.matvec, vector)

    def dot(self, other: Any) -> Any:
        """The product with a vector; or, as in SciPy, with a number or an operator."""
        if isinstance(other, LinearOperator) or np.isscalar(other):
            return super().dot(other)
        return self(other)

    __matmul__ = __mul__ = dot

    def matvec(self, vector: Tensor) -> Tensor:
        """The product with a vector, in the vector's shape."""
        result = self(vector)
        return np.asarray(result).reshape(vector.shape) if isinstance(result, np.matrix) else result

    _matvec = matvec

    def _rmatvec(self, vector: Tensor) -> Tensor:
        """The product with the adjoint, which CG does not use and which is not recorded."""
        if self._original is None:
            return copied(vector)
        return aslinearoperator(self._original).rmatvec(vector)

    def __rmatmul__(self, vector: Tensor) -> Tensor:
        return vector @ self._original  # as in p @ A @ p, which is not a step's product

    def __repr__(self) -> str:
        return f"<watched {self._original!r}>"


@dataclass
class Pairing:
    """Makes steps of the products that it is told of: one with M⁻¹, then one with A.

    Until M is applied there may be none, so each product with A is a step. Every choice is made by
    the solver's inner product, so that processes which share it choose alike.
    """

    dot: Dot | None
    has_operator: bool = False
    _recorder: Recorder | None = None
    _pending: dict[str, Vector] = field(default_factory=dict)
    _may_drop_first: bool = True
    _first_x: float = 0

    def _new_recorder(self) -> Recorder:
        return Recorder(None, self.dot, is_wrapped=True)

    def _size(self, left: Vector, right: Vector) -> float:
        return float(abs(InnerProducts(self.dot, left).of(left.entries, right.entries)))

    def preconditioned(self, r: Vector, z: Vector) -> None:
        """Take an application of M⁻¹. If no product with A follows it, the next replaces it."""
        if not self._pending or self._recorder is None:
            if self._recorder and self._recorder.rows:  # A was applied to x₀
                self._first_x = float(self._recorder.record().norm("p")[0])
            self._recorder = self._new_recorder()
        elif "p" in self._pending or not self.has_operator:
            self._recorder.add(self._pending)
        # Libraries apply a map to zeros to learn its type.
        if self._pending or self._size(r, r) != 0:
            self._pending = {"r": r, "z": z}

    def multiplied(self, p: Vector, q: Vector) -> None:
        """Take a product with A. Of several after one M⁻¹, the likeliest direction is kept."""
        if not self._pending:
            self._alone(p, q)
        elif "p" not in self._pending or self._unlikeness(p) < self._unlikeness(self._pending["p"]):
            self._pending = self._pending | {"p": p, "q": q}

    def _unlikeness(self, p: Vector) -> float:
        """How far |rᵀp| is from |rᵀz|, which it equals for CG's direction."""
        r, z = self._pending["r"], self._pending["z"]
        return abs(self._size(r, p) - self._size(r, z))

    def _alone(self, p: Vector, q: Vector) -> None:
        self._recorder = self._recorder or self._new_recorder()
        last = self._recorder.kept.get("p_old")
        is_repeated = last is not None and last.shape == p.entries.shape
        if is_repeated:
            change = replace(p, entries=p.entries - last)
            is_repeated = self._size(change, change) == 0
        if is_repeated or self._size(p, p) == 0:
            return
        self._recorder.add({"p": p, "q": q})
        if len(self._recorder.rows) == 2 and self._may_drop_first:
            self._may_drop_first = False
            record = self._recorder.record()
            if record.norm("dr")[1] > p.precision.unit**0.25 * record.norm("r")[1]:
                self._recorder = self._new_recorder()  # the first product was A x₀
                self._recorder.add({"p": p, "q": q})

    def record(self) -> Record:
        """The record of every step so far, the one in hand among them."""
        recorder = (self._recorder or self._new_recorder()).copy()
        last = self._pending
        if "p" in last and self._unlikeness(last["p"]) > self._size(last["r"], last["z"]) / 2:
            last = {"r": last["r"], "z": last["z"]}  # the product was that of a final check
        if last:
            recorder.add(last)
        return replace(recorder.record(), first_x=self._first_x)
