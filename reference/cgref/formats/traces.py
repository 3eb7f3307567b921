"""Traces as JSON, with every number as text that reads back to the same value."""

import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import sympy

from cgref.arithmetic import arithmetic_mixed, arithmetic_named
from cgref.arithmetic.balls import radius_text
from cgref.arithmetic.base import Arithmetic
from cgref.arithmetic.mixed import mix_of, parts_in
from cgref.arithmetic.rational_functions import RationalFunctions
from cgref.arithmetic.scaling import Powers, results_of
from cgref.formats.symbols import Spelling, has_name, read_formula, read_table
from cgref.formats.triplets import mirrored
from cgref.methods.family import method_named
from cgref.problems.coerce import as_vector, symbols_in
from cgref.problems.factors import Inverted
from cgref.problems.hermitian import is_real_form
from cgref.problems.matrix import Entries, Matrix, objects, rationals
from cgref.problems.preconditioners import with_inverse
from cgref.problems.problem import Problem, system_of
from cgref.problems.scalars import parse_long_number
from cgref.problems.trace import Status, Step, Trace
from cgref.problems.vector import RationalVector
from cgref.support import limits
from cgref.support.documents import VERSION, document
from cgref.support.errors import InputError, quoted
from cgref.support.output import write_atomically
from cgref.support.progress import track

Writer = Callable[[Any], str]
Reader = Callable[[str], Any]


def trace_json(trace: Trace) -> str:
    """A trace with the problem it ran on."""
    symbols = trace.problem.symbols
    numbers = RationalFunctions(symbols) if symbols else arithmetic_named(trace.arithmetic)
    numbers = results_of(numbers, trace.scale)
    system = system_of(trace.problem, trace.preconditioner, symbolic=True)
    constant = trace.problem.constant
    others = symbols_in(*(() if system.M is None else (system.M.stored,)))
    spelling = Spelling([*symbols, *others, *getattr(constant, "free_symbols", ())])

    def exact(value: Any) -> str:
        return str(spelling.doprint(value) if getattr(value, "free_symbols", None) else value)

    text = exact if symbols else numbers.text
    return document(
        "trace",
        status=trace.status,
        arithmetic=trace.arithmetic,
        method=trace.method,
        variant=trace.variant,
        steps_per_call=trace.steps_per_call,
        restart=trace.restart,
        seed=trace.seed,
        mixed=trace.mixed,
        scale=trace.scale,
        scaling_helps=trace.scaling_helps,
        preconditioner_note=trace.preconditioner_note,
        definiteness=trace.problem.definiteness,
        semidefinite=trace.problem.semidefinite,
        **({"complex": True} if system.is_complex else {}),
        conditions=[f"{exact(c.lhs)} {c.rel_op} {exact(c.rhs)}" for c in trace.conditions],
        **({"symbols": table} if (table := spelling.table()) else {}),
        problem={
            "Q": _matrix(system.matrix, exact),
            "b": _texts(system.b, exact),
            "x0": _texts(system.x0, exact),
            "constant": exact(constant),
            "variables": trace.problem.variables,
            "solution": None if system.solution is None else _texts(system.solution, exact),
        },
        preconditioner=None if system.M is None else _preconditioner(system.M, exact),
        steps=[
            _step(step, numbers, text, system.is_complex)
            for step in track(trace, "writing", len(trace))
        ],
    )


def save_trace(trace: Trace, path: str | os.PathLike[str]) -> None:
    """Write a trace as JSON, with its problem, for `load_trace` or `cgref check`."""
    write_atomically(Path(path), trace_json(trace) + "\n")


def _texts(entries: Entries, text: Writer = str) -> list[str]:
    return list(map(text, rationals(entries)))


def _matrix(matrix: Matrix, text: Writer) -> dict[str, Any]:
    triplets = zip(
        matrix.rows.tolist(), matrix.columns.tolist(), _texts(matrix.values, text), strict=True
    )
    return {"n": matrix.n, "lower": [[i, j, value] for i, j, value in triplets if j <= i]}


def _preconditioner(M: Matrix, text: Writer) -> dict[str, Any]:
    if isinstance(M, Inverted):  # M itself would be dense, and its fractions very long
        return {"n": M.n, "inverse": _matrix(M.W, text)}
    return _matrix(M, text)


def _step(step: Step, numbers: Arithmetic, text: Writer, is_complex: bool) -> dict[str, Any]:
    def scalar(value: Any) -> str | None:
        return None if value is None else text(value)

    def vector(values: Any) -> list[str] | None:
        if isinstance(values, RationalVector):
            return _texts(values.rationals())
        return None if values is None else list(map(text, values))

    record: dict[str, Any] = {"k": step.k}
    record |= {name: vector(getattr(step, name)) for name in "xgd"}
    record |= {"alpha": scalar(step.alpha), "beta": scalar(step.beta)}
    if is_complex:
        record["complex"] = {name: record[name] and _pairs(record[name]) for name in "xgd"}
    if numbers.name == "certified":
        record["radius"] = {
            name: None if (value := getattr(step, name)) is None else radius_text(value)
            for name in ("x", "g", "d", "alpha", "beta")
        }
    return record


def _pairs(stacked: list[str]) -> list[tuple[str, str]]:
    """The real and imaginary part of each entry."""
    n = len(stacked) // 2
    return list(zip(stacked[:n], stacked[n:], strict=True))


def require_version(document: dict[str, Any]) -> None:
    """Refuse a document from a release that this one does not know."""
    if (version := document.get("format_version")) != str(VERSION):
        raise InputError(
            f"its format_version is {quoted(version)}, and this cgref reads {VERSION}; "
            "upgrade cgref"
        )


def parse_trace(document: dict[str, Any]) -> Trace:
    """The trace in a document whose numbers are still text."""
    require_version(document)
    try:
        return _trace(document)
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"the trace has no {quoted(error.args[0])}; save it again") from None
    except (ArithmeticError, AttributeError, TypeError, ValueError):
        raise InputError("the trace has a value of the wrong kind; save it again") from None


def _trace(document: dict[str, Any]) -> Trace:
    data = document["problem"]
    formula = partial(read_formula, symbols=read_table(document.get("symbols")))
    b, x0, solution = (
        None if data[key] is None else _entries(data[key], formula)
        for key in ("b", "x0", "solution")
    )
    (constant,) = _entries([data["constant"]], formula)
    problem = Problem(
        _read_matrix(data["Q"], formula),
        b,
        x0,
        solution=solution,
        constant=constant,
        variables=list(map(str, data["variables"])),
        semidefinite=document.get("semidefinite") is True,
    )
    if document.get("complex") is True:  # what is stored is the real form
        if not is_real_form(system_of(problem).matrix):
            raise InputError("the trace is marked complex, but Q is not [A -B; B A]; save it again")
        problem.is_complex = True
    M = document["preconditioner"] and _read_preconditioner(document["preconditioner"], formula)
    numbers = (
        RationalFunctions(problem.symbols, formula)
        if problem.symbols
        else arithmetic_named(document["arithmetic"])
    )
    powers, note = _read_powers(document.get("scale"), numbers), document.get("preconditioner_note")
    mixed = mix_of(arithmetic_mixed(numbers.name, parts_in(document.get("mixed")), 0, bool(powers)))
    results = results_of(numbers, powers)
    history = tuple(
        _read_step(record, results, problem.n)
        for record in track(document["steps"], "reading", len(document["steps"]))
    )
    if not history:
        raise InputError("the trace has no steps; save it again")
    restart, seed = (document[key] and int(document[key]) for key in ("restart", "seed"))
    return Trace(
        problem,
        history,
        Status(document["status"]),
        numbers.name,
        str(document["variant"]),
        system_of(problem, M or None, symbolic=True).M,
        restart,
        tuple(_read_condition(text, formula) for text in document["conditions"]),
        method_named(document["method"]).name,
        seed,
        mixed,
        powers,
        document.get("scaling_helps") is True,
        None if note is None else str(note),
        limits.count("steps_per_call", document.get("steps_per_call", 1), 1, limits.STEPS_PER_CALL),
    )


def _read_powers(data: Any, numbers: Arithmetic) -> Powers | None:
    if data is None:
        return None
    if numbers.bits is None:
        raise TypeError
    return {name: int(data[name]) for name in "QbM"}


def _entries(texts: Any, formula: Reader) -> Entries:
    """Fractions of any length, and formulas."""
    return objects(
        formula(text) if has_name(text) else parse_long_number(text) for text in _list(texts)
    )


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise TypeError
    return value


def _read_matrix(data: dict[str, Any], formula: Reader) -> Matrix:
    n = limits.count("the dimension", data["n"], 1, limits.DIMENSION)
    rows, columns, texts = zip(*map(_list, data["lower"]), strict=True)
    i, j = ([limits.count("an index", word, 0, n - 1) for word in axis] for axis in (rows, columns))
    values = as_vector(_entries(list(texts), formula), "the matrix", None)
    return mirrored((n, n), i, j, list(rationals(values)), 1)


def _read_preconditioner(data: dict[str, Any], formula: Reader) -> Matrix:
    if "inverse" in data:
        return with_inverse(_read_matrix(data["inverse"], formula))
    return _read_matrix(data, formula)


def _read_step(record: dict[str, Any], numbers: Arithmetic, n: int) -> Step:
    def read(name: str) -> Any:
        value = record[name]
        if value is None:
            return None
        radius = f" +/- {record['radius'][name]}" if numbers.name == "certified" else ""
        if name in ("alpha", "beta"):
            return numbers.read(value + radius)
        if len(_list(value)) != n:
            raise InputError(
                f"{name} at step {quoted(record['k'])} has {len(value)} entries; Q needs {n}"
            )
        return numbers.read_vector([text + radius for text in value])

    return Step(int(record["k"]), *map(read, ("x", "g", "d", "alpha", "beta")))


def _read_condition(text: str, formula: Reader) -> Any:
    left, relation, right = re.split(" (>|!=) ", text)
    return sympy.Rel(formula(left), formula(right), relation, evaluate=False)
