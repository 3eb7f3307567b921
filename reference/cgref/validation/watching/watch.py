"""`watch`: check a CG from inside its own run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import prod
from typing import Any

import numpy as np

from cgref.support.errors import InputError
from cgref.validation.checks.findings import Validation
from cgref.validation.watching.arrays import (
    Tensor,
    Vector,
    vector_of,
    wait_for_callbacks,
    when_known,
    wide_arithmetic,
)
from cgref.validation.watching.inner_products import Dot
from cgref.validation.watching.judging import Plot, judge
from cgref.validation.watching.recorder import Recorder
from cgref.validation.watching.rounding import precision_named
from cgref.validation.watching.stand_ins import Pairing, StandIn


@contextmanager
def _reducing() -> Iterator[None]:
    with wide_arithmetic(), np.errstate(all="ignore"):
        yield


class Watch:
    """Records one solve, and judges it. `cgref.watch` makes one."""

    def __init__(
        self, b: Tensor = None, dot: Dot | None = None, arithmetic: str | None = None
    ) -> None:
        if dot is not None and not callable(dot):
            raise InputError("`dot` is not a function; give one of two vectors, or leave it out")
        self._declared = precision_named(arithmetic)
        self._b: Vector | None = None
        self._operator: Any = None
        self._loop = Recorder(None, dot, is_wrapped=False)
        self._pairing = Pairing(dot)
        if b is not None:
            when_known(self._take_b, b)

    def _take_b(self, b: Tensor) -> None:
        with _reducing():
            self._b = self._loop.b = vector_of(b, "b")

    def step(self, *, r: Tensor, p: Tensor, Ap: Tensor, x: Tensor = None, z: Tensor = None) -> None:
        """Record a step. Call it when Ap has just been made, before x and r move.

        `z` is the preconditioned residual; without it there is no preconditioner.
        """
        if r is None or p is None or Ap is None:
            raise InputError("r, p or Ap is None; call step once Ap has been made")
        when_known(self._take_step, x, r, z, p, Ap)

    def _take_step(self, *values: Tensor) -> None:
        named = zip("xrzpq", ("x", "r", "z", "p", "Ap"), values, strict=True)
        with _reducing():
            self._loop.add({key: vector_of(v, name) for key, name, v in named if v is not None})

    def operator(self, A: Any) -> StandIn:
        """A stand-in for A, which is a matrix, a LinearOperator or a function."""
        _require_map(A, "A")
        self._operator, self._pairing.has_operator = A, True
        return self._stand_in(A, self._pairing.multiplied)

    def preconditioner(self, M: Any = None) -> StandIn:
        """A stand-in for M, which applies the inverse as in SciPy; by default, the identity."""
        if M is not None:
            _require_map(M, "M")
        return self._stand_in(M, self._pairing.preconditioned)

    def _stand_in(self, original: Any, tell: Callable[[Vector, Vector], None]) -> StandIn:
        given: list[Vector] = []

        def before(vector: Tensor) -> None:
            with _reducing():
                given[:] = [vector_of(vector, "the vector")]

        def after(result: Tensor) -> None:
            with _reducing():
                vector = given.pop()
                tell(vector, vector if original is None else vector_of(result, "the product"))

        def watched(apply: Callable[[Tensor], Tensor], vector: Tensor) -> Tensor:
            if self._loop.rows:  # the loop's own calls say more
                return apply(vector)
            when_known(before, vector)  # first, since a map may overwrite its argument
            result = apply(vector)
            when_known(after, result)
            return result

        return StandIn(original, watched, self._likeness)

    def _likeness(self, name: str) -> Any:
        """The shape or the dtype of a map that has none: that of A, or that which b implies."""
        if hasattr(self._operator, name):
            return getattr(self._operator, name)
        if self._b is None:
            raise AttributeError(f"a function has no {name}; give b to cgref.watch, which tells it")
        return (prod(self._b.shape),) * 2 if name == "shape" else self._b.dtype

    def result(self, *, strict: bool = False, plot: Plot = None) -> Validation:
        """The verdict on the steps so far. `strict` makes warnings fail; `plot` names a figure."""
        wait_for_callbacks()
        with _reducing():
            record = (self._loop if self._loop.rows else self._pairing).record()
        return judge(record, self._declared, strict, plot)


def _require_map(value: Any, name: str) -> None:
    if not (callable(value) or hasattr(value, "__matmul__") or hasattr(value, "matvec")):
        raise InputError(
            f"{name} is a {type(value).__name__}; give a matrix, a LinearOperator or a function"
        )


def watch(b: Tensor = None, dot: Dot | None = None, arithmetic: str | None = None) -> Watch:
    """A Watch for one solve, which tests each line of CG on the run's own vectors.

    With `b`, the first residual is checked too. `dot` is the solver's inner product, if it is not
    the usual one. `arithmetic` is the narrowest precision in the solve, A and M included.

    >>> import numpy, scipy.sparse.linalg
    >>> seen = watch()
    >>> A, M = seen.operator(numpy.diag([1.0, 3, 7, 11])), seen.preconditioner()
    >>> x, info = scipy.sparse.linalg.cg(A, numpy.ones(4), M=M)
    >>> seen.result().verdict, round(seen.result().condition_estimate)
    ('pass', 11)
    """
    return Watch(b, dot, arithmetic)
