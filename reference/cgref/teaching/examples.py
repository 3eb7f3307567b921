"""`explain`: a worked example."""

import os
import re
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import sympy

from cgref.engines.directions import directions_for
from cgref.engines.solver import solve
from cgref.formats.loading import find, problem_of, read_option, read_preconditioner
from cgref.formats.quadratics import looks_like_a_quadratic
from cgref.methods.family import method_named
from cgref.methods.method import Needs
from cgref.problems.formula import parse_function
from cgref.problems.matrix import rationals
from cgref.problems.problem import Problem, system_of
from cgref.problems.scalars import to_sympy
from cgref.problems.trace import Status, Trace
from cgref.support import limits
from cgref.support.errors import InputError, quoted, unknown
from cgref.support.layout import plural
from cgref.teaching import maths as m
from cgref.teaching.calculator import Calculator, digits_of
from cgref.teaching.lessons import LESSONS, Item, Lesson
from cgref.teaching.maths import MINUS, Math, T, symbol
from cgref.teaching.page import Chain, Page, Section
from cgref.teaching.working import NOTATIONS, Q

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PRECONDITIONERS = {"jacobi": "Jacobi", "ssor": "SSOR", "ichol": "incomplete Cholesky"}
_SOURCES = (str, os.PathLike, sympy.Expr)
_ROWS = 12
_STEPS = 40


def explain(
    problem: Any,
    method: str = "cg",
    *,
    notation: str = "gradient",
    variant: str = "standard",
    steps: int | None = None,
    preconditioner: Any = None,
    directions: Any = None,
    arithmetic: str = "exact",
    beta: str | None = None,
    b: Any = None,
    x0: Any = None,
    solution: Any = None,
    symmetrize: bool = False,
    semidefinite: bool = False,
    project: bool = False,
    decimal: str | None = None,
) -> Page:
    """Work `problem` out, as a page with `text()`, `markdown()`, `latex()` and `figure()`.

    It is a `Problem`, or what `load` takes, with the options of `load`; or a formula that is not
    quadratic, whose rule for β is `beta`. `notation` is "gradient" (d₀ = −g₀), "residual"
    (p₀ = r₀) or "uphill" (d₀ = +g₀). `arithmetic` is "exact", or "decimal:DIGITS" for the working
    of a calculator. The other options are those of `solve`.

    >>> "(99/101)(100, −1)" in str(explain("ellipse"))
    True
    """
    data: dict[str, Any] = {
        "b": b,
        "x0": x0,
        "solution": solution,
        "symmetrize": symmetrize,
        "semidefinite": semidefinite,
        "project": project,
        "decimal": decimal,
    }
    given = [name for name, value in data.items() if value is not None and value is not False]
    if isinstance(problem, Problem) and given:
        raise InputError(f"a Problem is complete as it is; give {given[0]} when you make it")
    found = _loaded(problem, data) if isinstance(problem, _SOURCES) else problem
    if found is not None and beta is None:
        return _quadratic(
            found, method, notation, variant, steps, preconditioner, directions, arithmetic
        )
    if found is not None and not _is_formula(problem):
        raise InputError(
            "beta is for a formula; for a matrix, choose the variant definition or the method "
            "steepest-descent"
        )
    others = {
        f"the method {quoted(method)}": method not in ("cg", "steepest-descent"),
        "both steepest descent and a beta": method != "cg" and beta not in (None, method),
        f"the notation {quoted(notation)}": notation != "gradient",
        f"the variant {quoted(variant)}": variant != "standard",
        f"the arithmetic {quoted(arithmetic)}": arithmetic != "exact",
        "a preconditioner": preconditioner is not None,
        "directions": directions is not None,
    } | {name: name not in ("x0", "decimal") for name in given}
    for option in (option for option, is_given in others.items() if is_given):
        raise InputError(f"CG for a general function is not worked with {option}; leave that out")
    from cgref.teaching import beyond_quadratics, descents

    run = descents.descend(
        problem,
        read_option(x0, "x0", decimal),
        beta or ("fletcher-reeves" if method == "cg" else method),
        limits.count("steps", 3 if steps is None else steps, 0, _STEPS),
        _ROWS,
    )
    return beyond_quadratics.page_of(run)


def _loaded(source: Any, data: dict[str, Any]) -> Problem | None:
    """The problem; None for a formula that is not quadratic."""
    try:
        found = find(source, data["decimal"])
    except InputError:
        if _is_formula(source):
            return None
        raise
    return problem_of(found, **data)


def _is_formula(text: Any) -> bool:
    if not isinstance(text, str):
        return isinstance(text, sympy.Expr)
    if os.path.exists(text) or not looks_like_a_quadratic(text):
        return False
    try:
        return bool(parse_function(text)[1])
    except InputError:
        if re.search(r"\^|\*\*", text) and "=" not in text:  # then it was meant for a function
            raise
        return False


def _quadratic(
    problem: Problem,
    method: str,
    notation: str,
    variant: str,
    steps: int | None,
    preconditioner: Any,
    directions: Any,
    arithmetic: str,
) -> Page:
    system = system_of(problem, read_preconditioner(preconditioner), symbolic=True)
    if problem.is_complex:
        raise InputError(
            "a worked example is of a real problem, and this is complex; use cgref solve"
        )
    limits.require_within("the dimension of a worked example", system.n, _ROWS, "use cgref solve")
    if notation not in NOTATIONS:
        raise unknown("notation", notation, NOTATIONS)
    if variant not in ("standard", "definition"):
        raise InputError("a worked example has the variant standard or definition; choose one")
    chosen = method_named(method)
    V = directions_for(chosen, directions, system, None) if Needs.DIRECTIONS in chosen.needs else ()
    if steps is None:
        steps = min(chosen.length(len(V) or system.n) or 3, _STEPS)
    limits.count("steps", steps, 0, _STEPS)
    run = partial(
        solve, variant=variant, method=method, directions=directions, preconditioner=system.M
    )
    M = None if system.M is None else _sympy(system.M.dense())
    title = chosen.title + _named(preconditioner) * (M is not None)
    lesson: Lesson | Calculator
    if arithmetic == "exact":
        trace = run(problem, steps=steps)
        lesson = LESSONS[method](trace, NOTATIONS[notation], M, _sympy(V).T)
        start, result = lesson.gradient(0), _result(lesson)
    else:
        title += f", in {plural(digits_of(str(arithmetic)), 'digit')}"
        if method not in ("cg", "steepest-descent"):
            raise InputError(f"{method} is worked only exactly; leave out the arithmetic")
        # Past the step where exact CG ends, a calculator would only chase its own round-off.
        trace = run(problem, arithmetic, steps=run(problem, steps=steps).steps)
        lesson = Calculator(trace, NOTATIONS[notation], system, M)
        start, result = lesson.start(), lesson.result(run(problem, steps=trace.steps))
    sections = [
        Section(
            "Problem",
            (
                *statement(problem),
                *([Chain((symbol("M"), m.matrix(M.tolist())))] if M is not None else []),
                *([(system.M_note,)] if system.M_note else []),
            ),
        ),
        Section("Start", tuple(start)),
        *(Section(f"Step {k + 1}", tuple(lesson.step(k))) for k in range(trace.steps)),
        Section("Result", tuple(result)),
        Section("Checks", tuple(lesson.checks())),
    ]
    filled = tuple(section for section in sections if section.items)
    return Page(title, filled, partial(_figure, trace))


def _named(preconditioner: Any) -> str:
    """For the title. Only these fixed words get there, never the user's own."""
    text = preconditioner.lower() if isinstance(preconditioner, str) else ""
    name = next((name for key, name in _PRECONDITIONERS.items() if text.startswith(key)), None)
    return f" with the {name} preconditioner" if name else " with the preconditioner M"


def _figure(trace: Trace) -> "Figure":
    from cgref.teaching.ellipses import contour_figure

    return contour_figure(trace)


def _sympy(rows: Any) -> Any:
    return sympy.Matrix([[to_sympy(entry) for entry in rationals(row)] for row in rows])


def statement(problem: Problem) -> Iterator[Item]:
    """What is to be minimised, and from where."""
    x = symbol("x")
    f = Math("½", r"\tfrac12") + x + T + Q + x + MINUS + symbol("b") + T + x
    if problem.constant != 0:
        f += m.PLUS + m.factor(problem.constant)
    names = m.listed([m.number(sympy.Symbol(name)) for name in problem.variables])
    order = (" over ", names) if problem.variables else ()
    yield ("Minimise ", Math("f(x) = ", "f(x) =") + f, *order, ", with")
    yield Chain((Q, m.matrix(problem.Q.tolist())))
    yield Chain((symbol("b"), m.vector(problem.b)))
    yield Chain((symbol("x", 0), m.vector(problem.x0)))


def _result(lesson: Lesson) -> Iterator[Item]:
    trace = lesson.trace
    x = lesson.x(trace.steps)
    if trace.status == Status.SOLVED:
        yield ("The gradient at ", x.name, " is zero, so that is the minimiser:")
    else:
        yield ("The gradient at ", x.name, " is not zero, so the minimiser has not been reached:")
    yield x.chain()
    yield lesson.f(x.name, x.value).chain()
    for condition in trace.conditions:
        relation = Math(" > ", ">") if condition.rel_op == ">" else Math(" ≠ ", r"\ne")
        yield ("This needs ", m.number(condition.lhs) + relation + m.number(condition.rhs), ".")
