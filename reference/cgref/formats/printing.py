"""A trace and its check, as they are printed."""

import textwrap
from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

import gmpy2
import numpy as np
import sympy
from flint import arb
from gmpy2 import mpfr

from cgref.arithmetic.balls import midpoint
from cgref.arithmetic.multiprecision import Multiprecision
from cgref.engines.certified import NEGLIGIBLE
from cgref.engines.identities import TERMINATION, Check
from cgref.engines.symbolic import condition_text
from cgref.methods.family import method_named
from cgref.problems.definiteness import Definiteness
from cgref.problems.matrix import objects
from cgref.problems.problem import Problem, system_of, unknowns_of
from cgref.problems.scalars import brief_text, complex_text, decimal_text, exact_value
from cgref.problems.trace import Status, Step, Trace
from cgref.problems.vector import RationalVector
from cgref.support.documents import document
from cgref.support.layout import WIDTH, paragraph, plural, sections, table

_ENTRIES = 8
_STEPS = 12
_EXACT_WIDTH = 44
_FORMULA_WIDTH = 400
_DIGITS = 10
_EXACT_PRODUCT_ENTRIES = 500_000

ENDINGS = {
    Status.SOLVED: "the gradient is exactly zero",
    Status.TOLERANCE: "the gradient that the run computes is within the tolerance",
    Status.STEP_LIMIT: "no more steps were allowed",
    Status.CURVATURE: "d'Qd is not positive, so Q is not positive definite in this arithmetic",
    Status.OVERFLOW: "a number outgrew the format",
    Status.UNDERFLOW: "a number became too small for the format",
    Status.BREAKDOWN: "a divisor is zero or has the wrong sign",
    Status.NO_DIRECTION: "x minimises f over the directions given",
    Status.NEGLIGIBLE: f"|g| is provably below 2^-{NEGLIGIBLE} |g_0|, "
    "which is as near to zero as balls can show",
}
# What a rounded run computes says less about the problem.
ROUNDED_ENDINGS = ENDINGS | {
    Status.SOLVED: "the gradient that the run computes is exactly zero",
    Status.BREAKDOWN: "round-off left a divisor that is zero or has the wrong sign",
}
SCALING_HELPS = "With --scale (scale=True) the run gets past that step."
_REAL_FORM = (
    "The problem is complex. CG runs on its real 2n x 2n form, which has the same exact iterates "
    "but rounds a little differently from complex arithmetic. An inner product is the real "
    "part of the complex one."
)
_PARTS = {
    "product": "Q and its products",
    "dot": "inner products",
    "preconditioner": "the preconditioner",
}


def mix_sentences(mixed: Mapping[str, str] | None, scale: Mapping[str, int] | None) -> list[str]:
    """What --mixed and --scale did to a run."""
    said = []
    if mixed:
        parts = "; ".join(f"{_PARTS[part]} in {name}" for part, name in mixed.items())
        said.append(f"Mixed precision: {parts}.")
    if scale:
        powers = ", ".join(f"{name} by 2^{power}" for name, power in scale.items() if power)
        said.append(f"Scaled: {powers or 'nothing'}; results are of the problem as given.")
    return said


def note_sentence(note: str | None) -> list[str]:
    """A note on the preconditioner as a sentence, if there is one."""
    return [f"{note[0].upper()}{note[1:].rstrip('.')}."] if note else []


def problem_line(problem: Problem) -> str:
    """The size of a problem and how its definiteness is known."""
    known = problem.definiteness
    verb = "tested" if known == Definiteness.ALONG_THE_RUN else "established"
    size, kind = f"n = {unknowns_of(problem):,}", "definiteness"
    if problem.semidefinite:
        kind = "semidefiniteness"
        if problem.nullity is not None:
            size += f", nullity {problem.nullity // 2 if problem.is_complex else problem.nullity:,}"
    line = f"{size}; positive {kind} {verb} {known}."
    return f"{line}\n{paragraph(_REAL_FORM)}" if problem.is_complex else line


def size_members(problem: Problem) -> dict[str, Any]:
    """What a report in JSON says of a problem's size."""
    return {"n": unknowns_of(problem), **({"complex": True} if problem.is_complex else {})}


def _heading(trace: Trace) -> str:
    extras = [trace.variant] * (trace.method == "cg") + ["preconditioned"] * (
        trace.preconditioner is not None
    )
    if trace.restart:
        extras.append(f"restarted every {plural(trace.restart, 'step')}")
    if trace.steps_per_call > 1:
        extras.append(f"{trace.steps_per_call} steps a call")
    how = f" ({', '.join(extras)})" if extras else ""
    title = f"{method_named(trace.method).title}{how} in {trace.arithmetic} arithmetic"
    said = note_sentence(trace.preconditioner_note) + mix_sentences(trace.mixed, trace.scale)
    return "\n".join([paragraph(title), problem_line(trace.problem), *map(paragraph, said)])


def formula_text(formula: object) -> str:
    """A formula with powers as they are typed."""
    return str(formula).replace("**", "^")


def _cut_short(formula: object) -> str:
    text = formula_text(formula)
    return text if len(text) <= _FORMULA_WIDTH else text[:_EXACT_WIDTH] + "..."


def _conditions(trace: Trace) -> str:
    listed = [paragraph(_cut_short(condition_text(c)), "  ") for c in trace.conditions]
    return "\n".join(["The formulas hold when:", *listed]) if listed else ""


def number_text(value: Any) -> str:
    """A number of any arithmetic, short enough to read."""
    if isinstance(value, sympy.Rational):
        return brief_text(exact_value(value), _EXACT_WIDTH)
    if isinstance(value, sympy.Expr):
        text, length = _cut_short(value), len(formula_text(value))
        return text + f" ({length:,} characters)" * (length > _FORMULA_WIDTH)
    if isinstance(value, arb):
        if value.contains(0) and not value.is_zero():
            return f"0+-{decimal_text(midpoint(value.abs_upper() * 1.1), 2)}"
        return decimal_text(midpoint(value), _DIGITS)
    finite = value == value and abs(value) < np.inf
    return decimal_text(exact_value(value), _DIGITS) if finite else str(value)


def _entry_texts(vector: Any) -> list[str]:
    shown = range(min(len(vector), _ENTRIES))
    if isinstance(vector, RationalVector):
        return [vector.brief(i, _EXACT_WIDTH) for i in shown]
    return [number_text(vector[i]) for i in shown]


def _vector_text(vector: Any, problem: Problem) -> str:
    n = unknowns_of(problem)
    entries = _entry_texts(vector[:n])
    if problem.is_complex:
        entries = list(map(complex_text, entries, _entry_texts(vector[n:])))
    more = f", ...{n - _ENTRIES:,} more" if n > _ENTRIES else ""
    return f"({', '.join(entries)}{more})"


def _step_text(step: Step, problem: Problem) -> str:
    vectors = {name: v for name in "xgd" if (v := getattr(step, name)) is not None}
    parts = {name: _vector_text(v, problem) for name, v in vectors.items()}
    parts |= {n: number_text(v) for n in ("alpha", "beta") if (v := getattr(step, n)) is not None}
    fill = partial(textwrap.fill, width=WIDTH, subsequent_indent=" " * 11, break_on_hyphens=False)
    lines = (fill(text, initial_indent=f"  {name:<5} = ") for name, text in parts.items())
    return "\n".join([f"k = {step.k}", *lines])


def _true_gradient(trace: Trace) -> str:
    """A rounded run steers by a gradient that drifts from Qx − b, so say what that really is."""
    if trace.arithmetic in ("exact", "certified") or trace.status == Status.OVERFLOW:
        return ""
    system = system_of(trace.problem)
    if len(system.matrix.rows) > _EXACT_PRODUCT_ENTRIES:
        return ""
    first, last = (system.gradient(x) for x in (system.x0, objects(map(exact_value, trace.x))))
    if not any(first):
        return ""
    with Multiprecision(64).active():
        ratio = gmpy2.sqrt(sum(mpfr(v) ** 2 for v in last) / sum(mpfr(v) ** 2 for v in first))
    return f" Computed exactly, |Qx - b| / |Qx_0 - b| = {decimal_text(ratio, 2)}."


def trace_text(trace: Trace) -> str:
    """The steps of a run: all of a short one, and both ends of a long one."""
    if len(trace) <= _STEPS + 1:
        steps = "\n".join(_step_text(step, trace.problem) for step in trace)
    else:
        gap = f"... {plural(trace[-2].k - trace[2].k - 1, 'step')} not shown"
        ends = [_step_text(trace[k], trace.problem) for k in (0, 1, 2, -2, -1)]
        steps = "\n".join([*ends[:3], gap, *ends[3:]])
    rounds = trace.arithmetic not in ("exact", "certified")
    ending = (ROUNDED_ENDINGS if rounds else ENDINGS)[trace.status]
    verdict = f"{trace.status.capitalize()} after {plural(trace.steps, 'step')}: {ending}."
    verdict += f" {SCALING_HELPS}" * trace.scaling_helps
    if trace.status == Status.BREAKDOWN and trace.steps_per_call > 1:
        verdict += (
            f" A call of {trace.steps_per_call} steps divides by zero when CG has fewer left."
        )
    notes = []
    if "~" in steps:
        notes.append("A value marked ~ is rounded for display.")
    elif trace.arithmetic != "exact":
        notes.append(f"Values are shown to {_DIGITS} digits.")
    if notes or "..." in steps:
        notes.append("--format json gives them in full.")
    closing = map(paragraph, filter(None, [verdict + _true_gradient(trace), " ".join(notes)]))
    return sections([_heading(trace), steps, _conditions(trace), "\n".join(closing)])


def check_text(result: Check, trace: Trace) -> str:
    """Each identity, and whether it holds."""
    rows = [("holds" if i.holds else "FAILS", i.name, i.statement) for i in result.identities]
    failures = [f"{i.name} fails: {i.failure}." for i in result.identities if not i.holds]
    notes = failures or [
        f"All {len(rows)} identities hold exactly over {plural(result.steps, 'step')}."
    ]
    if trace.preconditioner is not None:
        notes.append("With the preconditioner M, read g'g as g'M^-1 g and the spans in M^-1 Q.")
    early = [name for name in result.not_checked if name == TERMINATION]
    if unseen := [name for name in result.not_checked if name not in early]:
        notes.append(f"Not checked, as the trace does not show every step: {', '.join(unseen)}.")
    notes += [f"Not checked, as the run stops early: {name}." for name in early]
    return sections([_heading(trace), table(rows, "<<<"), "\n".join(map(paragraph, notes))])


def check_json(result: Check, trace: Trace) -> str:
    """The identities of one trace."""
    return document(
        "check",
        **size_members(trace.problem),
        definiteness=trace.problem.definiteness,
        steps=result.steps,
        holds=result.holds,
        identities=[{"name": i.name, "holds": i.holds, **asdict(i)} for i in result.identities],
        not_checked=result.not_checked,
    )
