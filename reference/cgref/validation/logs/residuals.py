"""Judging residual norms that someone logged. docs/residuals.md explains the method."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from cgref.problems.problem import Problem
from cgref.support.output import require_figure
from cgref.validation.checks.findings import Validation, verdict_of
from cgref.validation.logs.norms.judging import (
    USUAL_PRECONDITIONERS,
    Judged,
    Setting,
    judge_series,
    usual_for,
)
from cgref.validation.logs.norms.reading import Source, read_norms
from cgref.validation.logs.norms.runs import band_of, plain_norms
from cgref.validation.logs.norms.series import Series, Solve
from cgref.validation.precisions import arithmetic_name

_SCOPE = "anything but this one problem; nor x itself, which norms do not show"


def validate_residuals(
    source: Source,
    problem: Problem,
    preconditioner: object,
    bits: int | None,
    strict: bool,
    decimal: str | None,
    plot: str | os.PathLike[str] | None = None,
) -> Validation:
    """Judge every solve of `problem` in a log. The worst of them is reported."""
    if plot is not None:
        require_figure(Path(plot))
    setting, solves = Setting(problem, preconditioner, bits), read_norms(source, decimal)
    with np.errstate(all="ignore"):
        judged = {i: j for i, solve in enumerate(solves) if (j := _judge_solve(solve, setting))}
        if not judged:
            series = max(solves, key=lambda solve: len(solve[0].steps))[0]
            result = _unrecognised(series, setting)
            if plot is not None:
                _draw_unrecognised(series, setting, Path(plot))
            return result
        place = max(judged, key=lambda i: _gravity(judged[i]))
        strangers = {i: solve[0] for i, solve in enumerate(solves) if i not in judged}
        worst = _among(judged[place], strangers)
        result = _validation(worst, place, len(solves), len(judged), strict)
        if plot is not None:
            _draw(worst, result, Path(plot))
    return result


def _among(judged: Judged, strangers: dict[int, Series]) -> Judged:
    """A solve that begins with the very same norm is of this problem too, so it should fit."""
    first = judged.series.values[0]
    for place, series in strangers.items():
        if len(series.steps) > 1 and series.values[0] == first != 1 and not judged.error:
            doubt = f"solve {place + 1}, which begins alike but disagrees from its first step"
            return replace(judged, doubt=doubt)
    return judged


def _gravity(judged: Judged) -> tuple[bool, bool, int]:
    """A doubt about a solve that ended early does not outweigh a longer solve that is right."""
    is_brief = len(judged.compared.steps) < 2
    return bool(judged.error), bool(judged.doubt) and not is_brief, len(judged.series.steps)


def _judge_solve(solve: Solve, setting: Setting) -> Judged | None:
    last = max(int(series.steps[-1]) for series in solve) + 1
    columns = [(series, judge_series(series, setting, last)) for series in solve]
    known = [judged for _, judged in columns if judged]
    longest = max((len(judged.compared.steps) for judged in known), default=0)
    # A rate of convergence equals the relative norm at step 1, and no further.
    known = [j for j in known if j.series.is_norm or len(j.compared.steps) >= min(longest, 2)]
    worst = max(known, key=_gravity, default=None)
    strangers = [series.name for series, judged in columns if series.is_norm and not judged]
    if worst and strangers and not worst.error:
        doubt = f"why {strangers[0]} is not CG's from its first step: is x updated rightly?"
        return replace(worst, doubt=doubt)
    return worst


def _validation(judged: Judged, place: int, solves: int, known: int, strict: bool) -> Validation:
    compared, log = judged.compared, judged.compared.log
    reading = f"Steps {log.steps[0]} to {log.steps[-1]} of {log.name} are read as {judged.meaning}."
    if solves > 1:
        reading += f" This is solve {place + 1} of {solves} in the log."
    if judged.guessed:
        reading += (
            " It does not fit the problem as given, so it is judged with "
            f"{USUAL_PRECONDITIONERS[judged.guessed]} (--preconditioner {judged.guessed})."
        )
    findings = (judged.error,) if judged.error else ()
    not_tested = [judged.doubt, _SCOPE] if judged.doubt else [_SCOPE]
    if known < solves:
        not_tested.append(f"{solves - known} of the {solves} solves, which do not fit this problem")
    return Validation(
        verdict_of(findings, not judged.doubt, strict),
        findings,
        reading,
        arithmetic_name(min(compared.bits, 53)),
        problems=1,
        iterates=len(compared.steps),
        worst=compared.worst,
        not_tested=(*not_tested, *_limits(judged)),
        followed=compared.followed,
    )


def _limits(judged: Judged) -> list[str]:
    compared, log = judged.compared, judged.compared.log
    if compared.error or not compared.agreed:
        return []
    limits, horizon = [], int(compared.steps.max(initial=0))
    if compared.followed > horizon:
        limits.append(f"steps after {horizon}, except that they keep pace with correct runs")
    if log.steps[-1] > compared.followed:
        limits.append(f"steps after {compared.followed}, where a correct run may be all round-off")
    if compared.lags:
        limits.append(
            "why it converges far more slowly than standard CG: a pipelined or three-term form "
            "may, and so does a late restart; --trace can tell"
        )
    if (resolution := np.fmin.reduce(log.slack / log.values)) > 1e-10:
        limits.append(f"errors in a norm below {resolution:.0e}: log more digits")
    return limits


def _unrecognised(series: Series, setting: Setting) -> Validation:
    right = ", ".join(f"{value:.6g}" for value in plain_norms(setting.case(), float, 2)[:, 0])
    logged = ", ".join(f"{value:.6g}" for value in series.values[:3])
    reading = (
        f"No step after step 0 agrees with CG, in any norm. The log begins {logged}, where ||r|| "
        f"begins {right}. It may be of another problem, b, x0 or preconditioner, or be wrong from "
        f"its first step. Also tried: {', '.join(usual_for(setting.problem).values())}."
    )
    not_tested = ("the whole run: check --problem, --b, --x0 and --preconditioner",)
    arithmetic = arithmetic_name(setting.bits or 53)
    return Validation("inconclusive", (), reading, arithmetic, 1, 0, 0.0, not_tested, followed=0)


def _draw(judged: Judged, result: Validation, path: Path) -> None:
    from cgref.validation.logs.norms.plots import save_norms

    title = f"{result.verdict}, in {result.arithmetic}: logged as {judged.meaning}"
    save_norms(judged.compared.log, judged.compared.band, title, result.followed, path)


def _draw_unrecognised(series: Series, setting: Setting, path: Path) -> None:
    from cgref.validation.logs.norms.plots import save_norms

    band = band_of(setting.case(), setting.bits or 53, int(series.steps[-1]), 0)
    save_norms(series, band, "inconclusive: the log as it stands, beside ||r||", None, path)
