"""A user's variant: proved equal to CG, refuted, or neither."""

import os
import traceback
from dataclasses import dataclass, replace
from functools import partial

from cgproofs import report
from cgproofs.catalogue import Library, Verdict, agreement
from cgproofs.kernel.terms import Term
from cgproofs.meanings import guess
from cgproofs.trials import Difference, first_difference, stride_of
from cgproofs.trusted.extraction import Recurrence
from cgproofs.trusted.own import Reading, raised, read
from cgproofs.trusted.tracing import Tracer
from cgproofs.trusted.vocabulary import Program
from cgref.arithmetic.space import Space
from cgref.methods.own import Own, blamed, lifted_space, own_variant
from cgref.methods.state import State
from cgref.methods.values import Value
from cgref.support.errors import InputError, printable

_SUMMARY = "The variant produces the iterates of CG, with any preconditioner."


@dataclass(frozen=True)
class Attempt:
    """What came of looking for a proof."""

    verdict: Verdict
    reading: Reading | None = None  # None if the code could not be read
    is_scaled: bool = False  # its d was proved a multiple of CG's, and not equal to it


@dataclass(frozen=True)
class Judgement:
    """A report of one verdict, and the exact run that contradicts it, if one was found."""

    report: report.Report
    attempt: Attempt
    difference: Difference | None
    without_M: str | None = None  # the outcome with no preconditioner, if only M refutes it
    stride: int | None = None  # a `steps_per_call` with which it would not be refuted

    @property
    def outcome(self) -> str:
        """proved, refuted or undecided."""
        if _refutes(self.difference):
            return "refuted"
        return "proved" if self.report.passed else "undecided"


def judge(path: str | os.PathLike[str], with_smt: bool = False) -> Judgement:
    """Look for a counterexample, without a preconditioner and with one, and then for a proof."""
    own = own_variant(path)
    plain = first_difference(own, preconditioned=False)
    if _refutes(plain):
        return replace(_refuted(own, plain), stride=_better_stride(own))
    with_M = first_difference(own, preconditioned=True)
    if _refutes(with_M):
        proved = _attempt(own, plain, preconditioned=False).verdict.proved
        return replace(_refuted(own, with_M), without_M="proved" if proved else "undecided")
    attempt = _attempt(own, plain or with_M, preconditioned=True)
    result = report.of([attempt.verdict], {}, with_smt)
    return Judgement(result, attempt, None if attempt.verdict.proved else plain or with_M)


def _refutes(difference: Difference | None) -> bool:
    return difference is not None and difference.field == "x"


def _failed(own: Own, reason: str, reading: Reading | None = None) -> Attempt:
    return Attempt(Verdict(own.name, _SUMMARY, (), reason), reading)


def _refuted(own: Own, difference: Difference | None) -> Judgement:
    attempt = _failed(own, "its x is not CG's in an exact run")
    return Judgement(report.of([attempt.verdict], {}, False), attempt, difference)


def _better_stride(own: Own) -> int | None:
    stride = stride_of(own.reloaded().method())
    if stride is None or stride == own.steps_per_call:
        return None
    strided = replace(own, steps_per_call=stride)
    return None if _refutes(first_difference(strided, preconditioned=False)) else stride


def _attempt(own: Own, difference: Difference | None, preconditioned: bool) -> Attempt:
    """`difference` is in some field other than x, if exact runs showed one."""
    if own.steps_per_call > 1:
        untried = "a call that would pass the solution was not tried, and may divide by zero"
        return _failed(own, f"a proof covers only one step a call; {untried}")
    assert own.file is not None
    program, reading = Program(*own.file), None
    reference = Library().run("definition", preconditioned)
    cg = reference.recurrence
    declared = _declared(own, cg)
    try:
        reading = read(program, cg.precondition)
        _require_sorts(own, declared, reading.apart)
        meanings = guess(own.reloaded().method(), cg, reading.apart, declared)
        if difference is not None and meanings.scale is None:
            return _failed(own, f"its {difference.field} is not CG's in an exact run", reading)
        recurrence = reading.apart
        if reading.uniform is not None and not meanings.looks_back(recurrence):
            recurrence = reading.uniform
        part = agreement(reference, own.name, recurrence, meanings)
    except InputError:
        raise
    except Exception as error:  # it ran on numbers, so it does something that terms cannot follow
        return _failed(own, _explained(error, program, own.file[0]), reading)
    return Attempt(Verdict(own.name, _SUMMARY, (part,)), reading, meanings.scale is not None)


def _explained(error: Exception, program: Program, path: str) -> str:
    """Why the code could not be followed, and where."""
    said = " ".join(printable(str(error)).split())
    if isinstance(error, RecursionError):
        said = "its expressions are too long"
    elif isinstance(error, NameError):
        said = f"`{error.name}` is outside the subset of Python that can be proved"
    elif isinstance(error, ZeroDivisionError):
        said = "it divides by zero"
    elif "'Unknown'" in said or said.endswith("not Unknown"):
        said = "it needs the value of a number that a proof does not follow"
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in program.files]
    if not frames:
        return said
    file = "" if frames[-1].filename == path else f" of {os.path.basename(frames[-1].filename)}"
    return f"at line {frames[-1].lineno}{file}, {said}"


def _require_sorts(own: Own, declared: dict[str, Term], recurrence: Recurrence) -> None:
    for field, symbol in vars(recurrence.state).items():
        if field in declared and declared[field].sort != symbol.sort:
            raise InputError(f"{own.name}: {field} is a {symbol.sort}; make holds say so")


def _declared(own: Own, cg: Recurrence) -> dict[str, Term]:
    """What the variant's `holds` says of its fields, given CG's state. It is only a hint."""
    if (holds := own.holds) is None:
        return {}

    def value(field: str, space: Space, s: State) -> object:
        return holds(lifted_space(space), raised(s))[field].held

    names: list[str] = []

    def listing(space: Space, s: State) -> int:
        said = holds(lifted_space(space), raised(s))
        if not isinstance(said, dict) or not all(isinstance(v, Value) for v in said.values()):
            raise TypeError("holds must return a dict of scalars and vectors, by field")
        names.extend(said)
        return 0

    with blamed(own.name, holds):
        Tracer(cg.precondition).call(listing, cg.state)
        return {n: Tracer(cg.precondition).call(partial(value, n), cg.state) for n in names}
