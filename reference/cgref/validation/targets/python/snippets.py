"""A call of a Python solver as text to paste, and the running of that very text."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cgref.validation.checks.findings import Validation
from cgref.validation.targets.places import RESULT, Place
from cgref.validation.targets.python.arguments import Call, arrays_for, holding_of, plain_value
from cgref.validation.targets.python.calling import Returned, attempt, gathered, hushed
from cgref.validation.targets.python.entries import Construction, Entry, Stage
from cgref.validation.targets.python.forms import (
    ARRAYS,
    COLUMN,
    FLAT,
    OPERATORS,
    Convention,
    Form,
    Library,
)
from cgref.validation.targets.python.importing import Member
from cgref.validation.targets.python.roles import MATRICES, Argument, Role
from cgref.validation.targets.python.watching import Supervision, Watcher
from cgref.validation.targets.solver import Display, Holding, Request
from cgref.validation.yardstick.cases import Array, Case

_MODULES = "scipy", "torch", "jax", "lineax", "odl", "cgref"
_LISTED_ROWS = 8  # past this, a matrix is written by its diagonals
_MOST_WRITTEN = 5_000  # entries of Q and M; the suite's have fewer, and users have their own
_LARGEST_WHOLE = 1e6  # past this, a whole number is shorter with an exponent
_OPERATOR = """\
class Operator:  # any method applies it
    def __init__(self, A, apply):
        self.shape, self.dtype, self.diagonal = A.shape, A.dtype, A.diagonal
        self.n = self.size = self.dim = len(A)
        self._apply = apply
    def __call__(self, *arguments, **keywords):
        return self._apply(*arguments, **keywords)
    __matmul__ = __mul__ = __call__
    def __getattr__(self, name):
        return self if name[0] != '_' else object.__getattribute__(self, name)"""


@dataclass(frozen=True)
class Snippet:
    """Python that prints x, or the whole result."""

    text: str
    prints_the_result: bool
    has_data: bool  # if not, the arrays are the user's own, and must be supplied


def _listed(array: Array) -> str:
    is_real = not np.iscomplexobj(array)
    is_whole = is_real and np.all(array % 1 == 0) and np.all(abs(array) <= _LARGEST_WHOLE)
    return str((array.astype(int) if is_whole else array).tolist())


def _vector(values: Array, dtype: str) -> str:
    if len(values) > _LISTED_ROWS and np.all(values == values[0]):
        return f"np.full({len(values)}, {_listed(values[0])}, {dtype})"
    return f"np.array({_listed(values)}, {dtype})"


def _matrix(A: Array, dtype: str) -> str:
    if len(A) <= _LISTED_ROWS:
        return f"np.array({_listed(A)}, {dtype})"
    offsets = [k for k in range(1 - len(A), len(A)) if np.any(A.diagonal(k))]
    return " + ".join(f"np.diag({_vector(A.diagonal(k), dtype)}, {k})" for k in offsets)


def _can_be_written(case: Case) -> bool:
    if holding_of(case) is not Holding.DENSE:
        return False
    entries = case.matrix.tocoo()
    diagonals = len(set(entries.col - entries.row))
    if case.M is not None and not case.is_jacobi:  # its inverse is full
        diagonals += 2 * case.n
    return diagonals * case.n <= _MOST_WRITTEN


def _data(call: Call, request: Request) -> list[str]:
    """A statement for each array."""
    convention = call.convention
    dtype = "np.float32" if convention.single else "float"
    if request.case.is_complex:
        dtype = "np.complex64" if convention.single else "complex"
    lines = []
    for role, array in arrays_for(call, request).items():
        text = _matrix(array, dtype) if role in MATRICES else _vector(array.ravel(), dtype)
        if role not in MATRICES and array.ndim > 1:
            text += f".reshape{array.shape}"
        lines.append(f"{role.value} = {ARRAYS[convention.library].text.format(text)}")
    return lines


def _form_of(role: Argument, convention: Convention) -> Form:
    return convention.A if role is Role.Q else convention.M


def _operator_text(name: str, form: Form, convention: Convention) -> str:
    v = f"v.to({name}.dtype)" if convention.library is Library.TORCH else "v"
    if convention.library is Library.LISTS:
        image = f"np.dot({name}, v).tolist()"
    elif convention.b in (FLAT, COLUMN):
        image = f"{name} @ {v}"
    else:
        image = f"({name} @ {v}.reshape(-1)).reshape(v.shape)"
    return OPERATORS[form].text.format(A=name, product=f"lambda v, *_, **__: {image}")


def _arguments(call: Call, request: Request) -> dict[Stage, list[str]]:
    convention = call.convention
    texts: dict[Argument, str] = {role: role.value for role in Role}
    texts[Role.CALLBACK] = "lambda *_, **__: None"
    for role in MATRICES:
        texts[role] = _operator_text(role.value, _form_of(role, convention), convention)
    for role in (Role.STEPS, Role.SIZE, Role.TOLERANCE):
        del texts[role]
    by_stage: dict[Stage, list[str]] = {}
    for p, given in call.given(request):
        if given is not Role.CALLBACK or p.required:
            text = texts.get(given) or repr(plain_value(p, given, call, request))
            by_stage.setdefault(p.stage, []).append(text if p.positional else f"{p.name}={text}")
    return by_stage


def statements(entry: Entry, arguments: dict[Stage, list[str]]) -> list[str]:
    """The code that makes a call with these arguments. The last is an expression: the result."""

    def listed(stage: Stage) -> str:
        return f"({', '.join(arguments.get(stage, []))})"

    if not entry.constructor:
        return [entry.name + listed(Stage.CALL)]
    if entry.constructor is Construction.SKIPPED:
        lines = [f"solver = {entry.name}.__new__({entry.name})"]
    else:
        lines = [f"solver = {entry.name}{listed(Stage.CONSTRUCTOR)}"]
    if Stage.ATTRIBUTE in arguments:
        lines.append(f"vars(solver).update{listed(Stage.ATTRIBUTE)}")
    if entry.setup:
        lines.append(f"prepared = solver.{entry.setup}{listed(Stage.SETUP)}")
    return [*lines, f"solver.{entry.method}{listed(Stage.CALL)}" if entry.method else "None"]


def snippet_for(
    call: Call, request: Request, x: Place | None, yields: bool, display: Display
) -> Snippet:
    """The arrays of a case, and the call. `x` is where the answer is found."""
    has_data = _can_be_written(request.case)
    lines = _data(call, request) if has_data else ["# With the arrays of your own problem at hand:"]
    if display is Display.REPORT:
        lines += ["seen = cgref.watch()", "A = seen.operator(A)"]
        if request.case.M is not None:
            lines.append("M = seen.preconditioner(M)")
    given = call.given(request)
    if any(_form_of(role, call.convention) is Form.OBJECT for _, role in given if role in MATRICES):
        lines.append(_OPERATOR)
    *before, last = statements(call.entry, _arguments(call, request))
    lines += before
    shown = _shown(x, display, call.convention.library)
    if call.stepped:
        lines += [f"for _ in range({request.steps}):", f"    result = {last}"]
    elif yields:
        lines += [f"for _, result in zip(range({request.steps + 1}), {last}):", "    pass"]
    elif shown != RESULT.expression:
        lines.append(f"result = {last}")
    is_direct = shown == RESULT.expression and not (call.stepped or yields)
    lines.append(f"print({last if is_direct else shown})")
    body = "\n".join(lines)
    modules = [name for name in _MODULES if re.search(rf"\b{name}\.", body)]
    text = f"import {', '.join(['numpy as np', *modules])}\n{body}"
    return Snippet(text, shown == RESULT.expression, has_data)


def _shown(x: Place | None, display: Display, library: Library) -> str:
    """The expression that is printed."""
    if display is Display.REPORT:
        return "seen.result()"
    if x is None or (x.is_returned and display is Display.RESULT):
        return RESULT.expression
    if display is not Display.EVERY_DIGIT:
        return RESULT.expression if x.is_in_tuple else x.expression
    if library is Library.TORCH:
        return f"{x.expression}.tolist()"
    return x.expression if library is Library.LISTS else f"np.ravel({x.expression}).tolist()"


def run_snippet(
    target: Any, snippet: Snippet, call: Call, request: Request, supervision: Supervision
) -> Returned:
    """What the snippet prints, as if that had been returned.

    Of the solver's own text it holds only identifiers and quoted keys.
    """
    printed: list[Any] = [None]
    solver = target.owner if isinstance(target, Member) else target
    names: dict[str, Any] = {
        "__name__": "snippet",
        "print": printed.append,
        call.entry.name: solver,
    }

    def run() -> None:
        if not snippet.has_data:
            convert = ARRAYS[call.convention.library].make
            names.update({r.value: convert(a) for r, a in arrays_for(call, request).items()})
        with Watcher(request.case.n, supervision).tracing():
            exec(snippet.text, names)

    with hushed():
        failure = attempt(run)
        if isinstance(printed[-1], Validation):
            return Returned(report=printed[-1])
        return replace(gathered(printed[-1], None, request.case.n), failure=failure)
