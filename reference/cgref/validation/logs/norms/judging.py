"""One series, from what it means to what it shows: its preconditioner, its norm, its precision."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cgref.problems.problem import Problem, system_of
from cgref.support import limits
from cgref.support.errors import InputError
from cgref.validation.checks.findings import Finding
from cgref.validation.logs.norms.comparing import (
    Compared,
    compare_norms,
    is_named,
    is_too_close_for,
)
from cgref.validation.logs.norms.meanings import OPENING, Fit, Meaning, best_fit
from cgref.validation.logs.norms.rivals import minimal_residual
from cgref.validation.logs.norms.runs import MOST_STEPS, plain_norms
from cgref.validation.logs.norms.series import Series
from cgref.validation.yardstick.cases import Case, case_of, functions_of

# Tried on a log that does not fit the one given: its name as an option, and in a sentence.
USUAL_PRECONDITIONERS = {
    "none": "no preconditioner",
    "jacobi": "the Jacobi preconditioner",
    "ichol": "incomplete Cholesky",
    "ssor": "the SSOR preconditioner",
}
_FACTORED = ("ichol", "ssor")
_GUESSED_TERMS = 3_000_000  # of the squares of the lengths of rows: a few seconds of factorising

_SURE = 3  # steps that agree by no accident


@dataclass(frozen=True)
class Setting:
    """What the user said of the run."""

    problem: Problem
    preconditioner: object
    bits: int | None

    def case(self, bits: int | None = None) -> Case:
        """The problem as the solver held it."""
        return case_of(self.problem, self.preconditioner, bits or self.bits or 53, 1)


@dataclass(frozen=True)
class Judged:
    """A series that was recognised."""

    series: Series
    meaning: Meaning
    compared: Compared
    guessed: str | None  # the preconditioner, if it is not the one given
    error: Finding | None
    doubt: str | None


def usual_for(problem: Problem) -> dict[str, str]:
    """The usual preconditioners that are cheap enough to try unasked."""
    if "Q" in functions_of(problem, None) and problem.n > limits.OPERATOR_DIMENSION:
        return {"none": USUAL_PRECONDITIONERS["none"]}  # the others need its entries
    lengths = np.diff(system_of(problem).matrix.row_starts).astype(np.int64)
    cheap = lengths @ lengths <= _GUESSED_TERMS
    return {
        name: text for name, text in USUAL_PRECONDITIONERS.items() if cheap or name not in _FACTORED
    }


def _candidates(given: Setting) -> Iterator[tuple[str | None, Setting, Case]]:
    """The setting that was given, then the guesses that this problem allows."""
    yield None, given, given.case()
    for name in usual_for(given.problem):
        setting = replace(given, preconditioner=name)
        try:
            case = setting.case()
        except InputError:
            continue
        yield name, setting, case


def judge_series(series: Series, given: Setting, last: int) -> Judged | None:
    """None if the series disagrees from its first step, however it is read."""
    settings: dict[str | None, Setting] = {}
    cases: dict[str | None, Case] = {}
    steps = min(int(series.steps[:OPENING][-1]) + 1, MOST_STEPS)
    fits: dict[str | None, Fit] = {}
    for name, setting, case in _candidates(given):
        settings[name], cases[name] = setting, case
        fit = best_fit(series, case, plain_norms(case, float, steps))
        # A factorisation can be complete, and then any log that drops to zero at once would fit.
        if fit and (name not in _FACTORED or fit.agreed >= _SURE):
            fits[name] = fit
            if fit.agreed >= OPENING - 1:
                break
    guessed = max(fits, key=lambda name: fits[name].agreed, default=None)
    agreed = fits[guessed].agreed if fits else 0
    if agreed < OPENING - 1:
        for name, setting in settings.items():
            if judged := _as_minimal_residual(series, setting, cases[name], name, steps, agreed):
                return judged
    if not fits:
        return None
    judged = _judged(series, settings[guessed], fits[guessed].meaning, guessed, last)
    if guessed and given.preconditioner is not None and not judged.error:
        doubt = f"whether it was meant to run with {USUAL_PRECONDITIONERS[guessed]}, as it did"
        return replace(judged, doubt=doubt)
    return judged


def _as_minimal_residual(
    series: Series, setting: Setting, case: Case, guessed: str | None, steps: int, as_cg: int
) -> Judged | None:
    rival = minimal_residual(case, steps)
    fit = best_fit(series, case, rival.run)
    if fit is None or fit.agreed < as_cg + _SURE:
        return None
    log = fit.meaning.applied(series)
    compared = compare_norms(case, setting.bits or 53, log, fit.meaning.norm, steps)
    message = f"Diagnosis: {rival.cause}. The first {fit.agreed} after step 0 were compared."
    error = Finding(rival.code, "error", message)
    return Judged(series, fit.meaning, compared, guessed, error, None)


def _judged(
    series: Series, setting: Setting, meaning: Meaning, guessed: str | None, last: int
) -> Judged:
    log = meaning.applied(series)
    compared = compare_norms(setting.case(), setting.bits or 53, log, meaning.norm, last)
    if compared.departs and setting.bits is None:
        single = _in_single(compared, setting, meaning.norm, last)
        if single and not single.error and not series.may_be_single:
            doubt = (
                "why it keeps only float32's accuracy, with more digits than float32 has; if it "
                "ran in float32, say --arithmetic float32"
            )
            return Judged(series, meaning, single, guessed, None, doubt)
        if single and (series.may_be_single or not len(compared.steps)):
            compared = single
    if compared.error and not _is_surely_read(compared, guessed):
        doubt = "the run: it agrees too briefly to be sure that it is of this problem"
        return Judged(series, meaning, compared, guessed, None, doubt)
    return Judged(series, meaning, compared, guessed, compared.error, compared.doubt)


def _in_single(double: Compared, setting: Setting, norm: int, last: int) -> Compared | None:
    """The comparison in float32, unless the log or the problem rules that out."""
    try:
        case = setting.case(24)
    except InputError:
        return None
    single = compare_norms(case, 24, double.log, norm, last)
    plain = plain_norms(case, np.float32, int(double.log.steps[double.agreed]))[:, norm]
    if not len(double.steps):
        return single
    # A known fault is not excused by a precision in which its step cannot be compared.
    hides = is_named(double.error) and single.agreed <= double.agreed and not single.departs
    return None if hides or is_too_close_for(single, double, plain) else single


def _is_surely_read(compared: Compared, guessed: str | None) -> bool:
    """Among so many readings, one agrees to a few digits by chance. Five digits in all do not."""
    log, agreed = compared.log, compared.agreed
    known = (log.slack[:agreed] / log.values[:agreed])[log.steps[:agreed] > 0]
    needed = 1e-2 if is_named(compared.error) and not guessed else 1e-5
    return bool(np.prod(np.fmin(known, 1)) <= needed * 1.01)
