"""A way to call a Python solver, and the value that it gives each parameter."""

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from cgref.validation.precisions import DOUBLE, SINGLE
from cgref.validation.targets.python.entries import Entry, Parameter
from cgref.validation.targets.python.forms import Convention
from cgref.validation.targets.python.roles import Argument, Constant, Role
from cgref.validation.targets.solver import Holding, Request
from cgref.validation.yardstick.black_box import BlackBox
from cgref.validation.yardstick.cases import DENSE_ROWS, Array, Case


@dataclass(frozen=True)
class Call:
    """An argument for each parameter, or None to leave it at its default."""

    entry: Entry
    arguments: tuple[Argument | None, ...]
    convention: Convention
    stepped: bool = False  # whether its method takes one step, and so is called again and again
    products_a_step: int | None = None  # None unless its products with Q are counted

    def named(self, *arguments: Argument) -> list[Parameter]:
        """The parameters that get any of these."""
        return [p for p, argument in self.filled if argument in arguments]

    @property
    def filled(self) -> list[tuple[Parameter, Argument]]:
        """The parameters that get an argument."""
        pairs = zip(self.entry.parameters, self.arguments, strict=True)
        return [(p, argument) for p, argument in pairs if argument]

    def giving(self, parameter: Parameter, argument: Argument | None) -> "Call":
        """This call, with one argument changed."""
        pairs = zip(self.entry.parameters, self.arguments, strict=True)
        changed = tuple(argument if p == parameter else old for p, old in pairs)
        return replace(self, arguments=changed)

    def given(self, request: Request) -> list[tuple[Parameter, Argument]]:
        """The parameters that are set for a request."""
        wanted: dict[Argument, bool] = {
            Role.START: request.variation.with_x0,
            Role.M: request.case.M is not None,
            Role.TOLERANCE: request.tolerance is not None,
        }
        return [(p, role) for p, role in self.filled if p.required or wanted.get(role, True)]


def holding_of(case: Case) -> Holding:
    """How a case's matrices must be held."""
    if case.black_boxes:
        return Holding.OPERATOR
    return Holding.DENSE if case.n <= DENSE_ROWS else Holding.SPARSE


def arrays_for(call: Call, request: Request) -> dict[Role, Any]:
    """The numpy array, or failing that the SciPy matrix or operator, of each role that has one."""
    case, convention, variation = request.case, call.convention, request.variation
    holding = variation.holding or holding_of(case)
    dtype: np.dtype[Any] = np.dtype(np.complex64 if case.is_complex else np.float32)
    if not convention.single:
        dtype = np.result_type(dtype, float)
    if variation.integers:
        dtype = np.dtype(int)
    b, x0 = case.b.reshape(convention.b), case.x0.reshape(convention.x)
    if variation.sides is not None:
        b = laid_out(variation.sides, convention, variation.batched)
        x0 = 0 * b
    vectors = {Role.B: b, Role.MINUS_B: -b, Role.START: x0, Role.ZEROS: np.zeros(x0.shape)}

    made: dict[Role, Any] = {}
    for _, role in call.given(request):
        if role in vectors:
            made[role] = vectors[role].astype(dtype)
        elif role is Role.SOLUTION:
            made[role] = case.solution.reshape(convention.x).astype(dtype)
        elif role is Role.Q:
            made[role] = _held(case.Q, holding, dtype)
        elif role is Role.M and case.M is not None:
            made[role] = _preconditioner(case, convention.inverse, holding, dtype)
        elif role is Role.M or role is Role.IDENTITY:
            made[role] = _held(sparse.eye_array(case.n, format="csr"), holding, dtype)
    return made


def _operator(n: int, apply: Any, dtype: np.dtype[Any]) -> LinearOperator:
    return LinearOperator((n, n), matvec=apply, rmatvec=apply, matmat=apply, dtype=dtype)


def _held(A: sparse.csr_array | BlackBox, holding: Holding, dtype: np.dtype[Any]) -> Any:
    matrix = A if isinstance(A, BlackBox) else A.astype(dtype)
    if holding is Holding.OPERATOR or isinstance(matrix, BlackBox):
        return _operator(A.shape[0], matrix.__matmul__, dtype)
    return matrix.toarray() if holding is Holding.DENSE else matrix


def _preconditioner(case: Case, inverse: bool, holding: Holding, dtype: np.dtype[Any]) -> Any:
    assert case.M is not None
    if not inverse:
        return _held(case.M, holding, dtype)
    if holding is Holding.DENSE:
        return case.precondition(np.eye(case.n, dtype=np.longdouble)).astype(dtype)
    if holding is Holding.SPARSE and not isinstance(case.M, BlackBox) and case.M.nnz == case.n:
        return case.M.power(-1).astype(dtype)
    return _operator(case.n, case.precondition, dtype)


def laid_out(sides: Array, convention: Convention, batched: bool) -> Array:
    """Several b as a batch, if it takes one b as a batch of one; else as columns."""
    if convention.b[0] == 1:
        return sides.reshape(len(sides), *convention.b[1:])
    return sides if batched else sides.T.copy()


def plain_value(p: Parameter, argument: Argument, call: Call, request: Request) -> Any:
    """The value of an argument that is no array and no function."""
    if isinstance(argument, Constant):
        return copy.copy(argument.value)
    if argument is not Role.TOLERANCE:
        return request.steps if argument is Role.STEPS else request.case.n
    scales = SINGLE if call.convention.single else DOUBLE
    if request.variation.alone not in (None, p.name):
        return scales.negligible_tolerance
    return scales.usual_tolerance if request.tolerance is None else request.tolerance
