"""Judging iterates that someone logged on a problem of their own."""

import os
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from cgref.formats.text import located
from cgref.problems.problem import Problem
from cgref.support.errors import InputError
from cgref.validation.checks.comparison import Comparison, compare
from cgref.validation.checks.deviations import deviation
from cgref.validation.checks.faults import STEEPEST_DESCENT
from cgref.validation.checks.findings import Finding, Validation, verdict_of
from cgref.validation.logs.by_hand import Rounding, Worked, worked
from cgref.validation.logs.choosing import Choice, choose, later_step
from cgref.validation.logs.digits import Written, values_of, written_as
from cgref.validation.logs.reading import array_readings, misfit, read_log
from cgref.validation.logs.readings import Reading
from cgref.validation.logs.residuals import validate_residuals
from cgref.validation.precisions import arithmetic_name
from cgref.validation.yardstick.cases import Array, Case, case_of
from cgref.validation.yardstick.envelope import ALLOWED, envelope_of

_ONE_PROBLEM = "anything but this one problem: no traps, and no other input"
_NOT_TELLING = "whether this is CG at all: steepest descent would pass these steps too"

Source = str | os.PathLike[str] | Array
Cases = Callable[[int], Case]  # the problem, as a solver of so many bits holds it


def validate_trace(
    source: Source,
    problem: Problem,
    preconditioner: Any,
    bits: int | None,
    strict: bool,
    decimal: str | None,
) -> Validation:
    """Find the iterates in a file or an array, and follow them. Residual norms are passed on."""
    cases = cache(partial(case_of, problem, preconditioner, steps=1))
    path = Path(source) if isinstance(source, str | os.PathLike) else None

    def as_norms() -> Validation | None:
        try:
            result = validate_residuals(source, problem, preconditioner, bits, strict, decimal)
        except InputError:
            return None
        return None if result.verdict == "inconclusive" and not result.followed else result

    try:
        n = problem.n
        readings = read_log(path, n, decimal) if path else array_readings(_array(source), n)
    except InputError:
        if (norms := as_norms()) is None:
            raise
        return norms
    with np.errstate(all="ignore"), located(path) if path else nullcontext():
        choice, values = _chosen(readings, cases(53))
        is_alone = len(values) == 1 and not choice.reading.steps and not choice.recognised
        if choice.sure and not is_alone:
            return _judged(choice, values, cases, bits, strict)
        if (norms := as_norms()) is not None:
            return norms
        if is_alone and not choice.reading.shown:
            return _alone(values[0], cases(53))
        if all(reading.guessed for reading in readings):
            raise misfit(n, "no part of it begins as CG does: its vectors may have another length")
        return _undecided(
            f"The log may be read as {choice.reading.how}, but neither that nor any other reading "
            "begins as CG does on this problem. Label each iterate, as in 'iter 1: x = [...]', and "
            "check --b, --x0 and --preconditioner."
        )


def _array(source: Any) -> Array:
    try:
        return np.asarray(source)
    except ValueError:
        raise InputError(
            "the iterates differ in length; give one array, an iterate a row"
        ) from None


def _chosen(readings: list[Reading], case: Case) -> tuple[Choice, Array]:
    try:
        choice = choose(readings, case)
        return choice, values_of(choice.reading.cells)
    except InputError:
        raise
    except ValueError:
        raise InputError("an entry is not a real number; log the iterates alone") from None


def _undecided(reading: str) -> Validation:
    return Validation("inconclusive", (), reading, arithmetic_name(53), 1, 0, 0, (_ONE_PROBLEM,))


def _residual(case: Case, x: Array) -> float:
    return case.residual_norm(x) / float(np.linalg.norm(case.b) or 1)


def _alone(x: Array, case: Case) -> Validation:
    return _undecided(
        f"The log holds one vector, whose true residual is {_residual(case, x):.2g} of |b|. "
        "A solution does not show which method found it: log every iterate."
    )


def _judged(
    choice: Choice, values: Array, cases: Cases, bits: int | None, strict: bool
) -> Validation:
    reading = choice.reading
    iterates = {k: x for k, x in zip(choice.steps, values, strict=True) if k > 0}
    written = written_as(reading.cells, values)
    run, used, resolution = _compared(cases, iterates, reading.shown, written, bits)
    last = max(iterates, default=0)
    case = replace(cases(53), steps=last)
    opening = (
        f"The log was read as {reading.how}. It holds steps {min(iterates, default=0)} to {last} "
        f"of a problem with n = {case.n}."
    )
    k = None if reading.steps or reading.shown else run.deviation
    if k and (later := later_step(case, k, iterates[k], resolution)):
        return _undecided(
            f"{opening} But what would be x_{k} is CG's x_{later}, so steps seem to be left "
            "out. Label each iterate with its step."
        )
    findings = [deviation([run], used)] if run.deviation else _wandering(run)
    telling = _tells_from_steepest_descent(run, reading.shown, resolution)
    result = Validation(
        verdict_of(findings, telling, strict),
        tuple(findings),
        opening + _precision(written, resolution) * (not run.deviation),
        arithmetic_name(used),
        problems=1,
        iterates=len(run.agreed),
        worst=run.worst,
        not_tested=_not_tested(run, last, reading, used, resolution, telling or bool(findings)),
        followed=run.followed,
    )
    if run.deviation and not bits and not reading.shown:
        hand = worked(case, iterates, written)
        # A known cause that fits to round-off is the better account.
        if hand and (hand.slip != run.deviation or findings[0].code == "wrong-iterate"):
            return _by_hand(result, hand, last)
    return result


def _precision(written: Written, resolution: float) -> str:
    if not written.digits or resolution < 1e-12:
        return ""
    shown = Rounding((written.fixed and written.places) or written.digits, written.fixed)
    return f" It is judged at the {shown} that it shows."


def _by_hand(result: Validation, hand: Worked, last: int) -> Validation:
    findings = (hand.finding,) if hand.finding else ()
    reached = max(hand.agreed, default=0)
    not_tested = [_ONE_PROBLEM, f"slips that rounding to {hand.rounding} would hide"]
    not_tested += [f"steps after {reached}"] * (reached < last and not findings)
    words = "It is judged" if findings or not hand.telling else "It is right"
    return replace(
        result,
        verdict=verdict_of(findings, hand.telling, False),
        findings=findings,
        reading=f"{result.reading} {words} as a calculation worked to {hand.rounding}.",
        arithmetic=str(hand.rounding),
        iterates=0,  # none was held to an envelope of round-off
        worst=0,
        not_tested=(*not_tested, *[_NOT_TELLING] * (not hand.telling)),
        followed=reached,
    )


def _compared(
    cases: Cases,
    iterates: dict[int, Array],
    shown: tuple[int, ...] | None,
    written: Written,
    bits: int | None,
) -> tuple[Comparison, int, float]:
    """The comparison at the finest precision that the log bears out, its bits and resolution."""

    def at(bits: int, resolution: float) -> tuple[Comparison, int, float]:
        case = replace(cases(bits), steps=max(iterates, default=0))
        whole = iterates
        if shown:
            exact = envelope_of(case, bits).exact
            whole = {k: _filled(exact[k], shown, x) for k, x in iterates.items() if k < len(exact)}
        return compare(case, bits, whole, resolution), bits, resolution

    if written.resolution > 1e-3 and not (exact := at(bits or 53, 0))[0].deviation:
        return exact  # short numbers, such as 0.5, need not have been rounded
    if bits or written.resolution <= 1e-9:
        return at(bits or written.bits, written.resolution)
    double = at(53, written.resolution)
    if not (wrong := double[0].deviation):
        return double
    single = at(24, written.resolution)
    # No float32 run keeps to float64's path for so long.
    return double if wrong > 2 * single[0].envelope.horizon + 5 else single


def _filled(exact: Array, shown: tuple[int, ...], entries: Array) -> Array:
    """An iterate of which only some entries were printed. The others get the benefit of doubt."""
    x = exact.copy()
    x[list(shown)] = entries
    return x


def _tells_from_steepest_descent(
    run: Comparison, shown: tuple[int, ...] | None, resolution: float
) -> bool:
    steps, envelope = run.agreed[:20], run.envelope
    rival = STEEPEST_DESCENT.iterates(run.case, max(steps, default=0))
    seen = {k: rival[k - 1] for k in steps}
    if shown:
        seen = {k: _filled(envelope.exact[k], shown, x[list(shown)]) for k, x in seen.items()}
    return any(envelope.envelopes(k, x, resolution) > 10 * ALLOWED for k, x in seen.items())


def _wandering(run: Comparison) -> list[Finding]:
    """Steps past the floor are not judged, but a log should not end far from where it got."""
    if not run.following.floor:
        return []
    last = max(run.observed)
    path = run.case.x0, run.observed.get(run.reached, run.case.x0), run.observed[last]
    first, reached, final = (_residual(run.case, x) for x in path)
    if reached < 1e-3 * first and not final < 0.1 * first:
        message = f"After converging, it has left the solution again by step {last}."
        return [Finding("early-convergence", "warning", message)]
    return []


def _not_tested(
    run: Comparison, last: int, reading: Reading, bits: int, resolution: float, telling: bool
) -> tuple[str, ...]:
    items = [_ONE_PROBLEM]
    if last > run.reached and not run.deviation:
        floor = run.following.floor
        items.append(
            f"steps after {run.reached}" + f": from {floor} on it steers by round-off" * bool(floor)
        )
    if reading.shown:
        items.append(f"all but the {len(reading.shown)} entries that were printed: log them all")
    if resolution > 2.0**-bits * ALLOWED:
        items.append(f"errors below {resolution:.0e}: log 17 digits")
    return (*items, *[_NOT_TELLING] * (not telling))
