"""The forms in which a solver may want its matrices and vectors, each with its text."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from importlib import import_module
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from cgref.validation.targets.python.counting import Meter, counted_function, counted_matrix
from cgref.validation.yardstick.cases import Array

Shape = tuple[int, ...]
FLAT, COLUMN, ROW = (-1,), (-1, 1), (1, -1)


class Library(Enum):
    """Whose arrays a solver wants."""

    NUMPY = "numpy"
    LISTS = "lists"
    TORCH = "torch"
    JAX = "jax"
    LINEAX = "lineax"
    ODL = "odl"


class Form(Enum):
    """A form of Q or of M, with its words."""

    MATRIX = "a matrix"
    FUNCTION = "a function"
    SPARSE = "a sparse matrix"
    LINEAR_OPERATOR = "a LinearOperator"
    NUMPY_MATRIX = "a numpy.matrix"
    BATCH = "a batch of one"
    OBJECT = "an object whose method applies it"
    LINEAX = "a lineax operator"
    DIAGONAL = "its diagonal"
    ROOT = "its square root"  # of a diagonal M, as a split factor

    @property
    def is_matrix(self) -> bool:
        """Whether it has entries, and so acts on each column alone."""
        return self in (Form.MATRIX, Form.SPARSE, Form.NUMPY_MATRIX)

    @property
    def is_diagonal(self) -> bool:
        """Whether it can stand only for a diagonal matrix."""
        return self in (Form.DIAGONAL, Form.ROOT)


@dataclass(frozen=True)
class Conversion:
    """A function, and the same as a format string for a snippet."""

    make: Callable[[Any], Any]
    text: str


@dataclass(frozen=True)
class Convention:
    """The forms that one solver takes."""

    A: Form = Form.MATRIX
    M: Form = Form.MATRIX
    inverse: bool = True  # whether its M stands for M⁻¹, as SciPy's does
    library: Library = Library.NUMPY
    b: Shape = FLAT
    x: Shape = FLAT
    single: bool = False


def _product(A: Any) -> Callable[..., Any]:
    """v ↦ Av, for a v of any shape. Further arguments are taken for the caller's own."""
    listed = isinstance(A, list)
    matrix: Any = np.array(A) if listed else A
    n = matrix.shape[0]

    def apply(v: Any, *_: Any, out: Any = None, **__: Any) -> Any:
        left, v = matrix, np.asarray(v) if isinstance(v, list) else v
        if hasattr(v, "detach"):  # torch will not mix precisions
            kind = sys.modules["torch"].promote_types(left.dtype, v.dtype)
            left, v = left.to(kind), v.to(kind)
        if v.ndim <= 2 and v.shape[0] == n:
            result = left @ v
        else:
            result = (left @ v.reshape(math.prod(v.shape) // n, n).T).T.reshape(v.shape)
        if out is not None:
            out[...] = result
        return result.tolist() if listed else result

    return apply


class _Anything:
    """An operator that is applied by a call, by `@` or `*`, or by a method of any name."""

    __array_ufunc__ = None

    def __init__(self, A: Any, apply: Callable[..., Any]) -> None:
        self._A, self._apply = A, apply

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._apply(*arguments, **keywords)

    __matmul__ = __mul__ = __call__

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in ("shape", "dtype", "device", "ndim", "diagonal"):
            return getattr(self._A, name)
        return self._A.shape[0] if name in ("n", "size", "dim") else self


def _lineax_operator(A: Any) -> Any:
    lineax = import_module("lineax")
    return lineax.MatrixLinearOperator(A, lineax.positive_semidefinite_tag)


def _odl(array: Array) -> Any:
    odl = import_module("odl")
    space = odl.tensor_space(len(array), dtype=array.dtype)
    return odl.MatrixOperator(array, space, space) if array.ndim == 2 else space.element(array)


_JAX = Conversion(lambda a: import_module("jax.numpy").asarray(a), "jax.numpy.asarray({})")
ARRAYS = {
    Library.NUMPY: Conversion(lambda a: a, "{}"),
    Library.LISTS: Conversion(lambda a: a.tolist(), "({}).tolist()"),
    Library.TORCH: Conversion(
        lambda a: import_module("torch").from_numpy(a), "torch.from_numpy({})"
    ),
    Library.JAX: _JAX,
    Library.LINEAX: _JAX,
    Library.ODL: Conversion(
        _odl, "(lambda a: odl.MatrixOperator(a) if a.ndim > 1 else odl.vector(a))({})"
    ),
}
# In a text, {A} is the matrix and {product} a function that applies it.
OPERATORS = {
    Form.MATRIX: Conversion(lambda A: A, "{A}"),
    Form.FUNCTION: Conversion(_product, "{product}"),
    Form.SPARSE: Conversion(sparse.csr_matrix, "scipy.sparse.csr_matrix({A})"),
    Form.LINEAR_OPERATOR: Conversion(aslinearoperator, "scipy.sparse.linalg.aslinearoperator({A})"),
    Form.NUMPY_MATRIX: Conversion(np.asmatrix, "np.asmatrix({A})"),
    Form.BATCH: Conversion(lambda A: A[None], "{A}[None]"),
    Form.OBJECT: Conversion(lambda A: _Anything(A, _product(A)), "Operator({A}, {product})"),
    Form.LINEAX: Conversion(
        _lineax_operator, "lineax.MatrixLinearOperator({A}, lineax.positive_semidefinite_tag)"
    ),
    Form.ROOT: Conversion(lambda A: A**0.5, "{A} ** 0.5"),
    Form.DIAGONAL: Conversion(lambda A: 1 * A.diagonal(), "{A}.diagonal()"),
}
_EVERYWHERE = Form.MATRIX, Form.FUNCTION
# The forms of Q that go with each library, likeliest first.
FORMS_IN = {
    Library.NUMPY: (
        *_EVERYWHERE,
        Form.SPARSE,
        Form.LINEAR_OPERATOR,
        Form.NUMPY_MATRIX,
        Form.OBJECT,
    ),
    Library.LISTS: _EVERYWHERE,
    Library.TORCH: (*_EVERYWHERE, Form.OBJECT, Form.BATCH),
    Library.JAX: (*_EVERYWHERE, Form.OBJECT),
    Library.LINEAX: (Form.LINEAX,),
    Library.ODL: (Form.MATRIX,),
}


def forms_of_M(library: Library) -> list[tuple[Form, bool]]:
    """Each form of a preconditioner, and whether it is of the inverse."""
    forms = (*FORMS_IN[library][:2], Form.DIAGONAL, *FORMS_IN[library][2:])
    held = [form for form in forms if form in (Form.MATRIX, Form.SPARSE, Form.DIAGONAL)]
    split = [] if library is Library.LISTS else [(Form.ROOT, True), (Form.ROOT, False)]
    return [(form, True) for form in forms] + [(form, False) for form in held] + split


def counted(A: Any, form: Form, meter: Meter) -> Any:
    """Q in a form, with its products counted where that form allows it."""
    if form is Form.MATRIX and isinstance(A, np.ndarray):
        return counted_matrix(A, meter)
    if form not in (Form.FUNCTION, Form.OBJECT, Form.LINEAR_OPERATOR):
        return OPERATORS[form].make(A)
    apply = counted_function(_product(A), meter)
    if form is Form.LINEAR_OPERATOR:
        return LinearOperator(A.shape, matvec=apply, rmatvec=apply, matmat=apply, dtype=A.dtype)
    return _Anything(A, apply) if form is Form.OBJECT else apply
