"""The numbers that a solver returns beside x. One that cannot be identified is not wrong."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cgref.validation.checks.findings import Finding
from cgref.validation.checks.probes import AMPLE, Stop
from cgref.validation.checks.rules import RULES, Rule
from cgref.validation.targets.places import Place

_COUNT = re.compile(r"(n|num|number_of)?_?(it|its|iters?|iterations?|steps)(_?count)?", re.I)
_RESIDUAL = re.compile(r"(final|rel|relative)?_?((res|resid|residual)_?(norm)?|r_?norm)", re.I)
_FITS = 0.05  # a recursive residual is this near the true one, short of the floor
_PROPORTIONAL = 1.5  # within which one norm of r follows another on these problems
_BASES = {0: "", -1: ", less one (it counts from 0)", 1: ", plus one (it counts x0)"}


@dataclass(frozen=True)
class Figure:
    """A returned number: what it is, or else what is wrong with it."""

    place: Place
    code: str
    meaning: str = ""
    fault: str = ""


def figures_of(stops: Sequence[Stop]) -> list[Figure]:
    """Those that are known for a count or a residual."""
    clear = [stop for stop in stops if stop.is_clear and stop.step]
    found = []
    for place, first in clear[0].outcome.numbers.items() if clear else ():
        runs = [s for s in clear if type(s.outcome.numbers.get(place)) is type(first)]
        if len({stop.step for stop in runs}) > 2:
            found.append((_count if isinstance(first, int) else _residual)(place, runs))
    return [figure for figure in found if figure]


def wrong_figures(figures: Sequence[Figure]) -> Iterator[Finding]:
    """Where one number is right, a second is probably something else."""
    right = {figure.code for figure in figures if figure.meaning}
    return (Finding(f.code, "warning", f.fault) for f in figures if f.code not in right)


def figures_text(figures: Sequence[Figure]) -> str:
    """What the right ones are, to follow the reading of the call."""
    return " ".join(f"{figure.place} is {figure.meaning}." for figure in figures if figure.meaning)


def _count(place: Place, runs: list[Stop]) -> Figure | None:
    offsets = {stop: int(stop.outcome.numbers[place]) - (stop.step or 0) for stop in runs}
    if len(distinct := set(offsets.values())) == 1 and distinct <= set(_BASES):
        return Figure(place, "wrong-count", f"the number of steps{_BASES[distinct.pop()]}")
    converged = [stop for stop in runs if stop.request.steps == AMPLE]
    usual = {offsets[stop] for stop in converged}
    if len(usual) == 1 and distinct <= set(_BASES):
        one, other = converged[0], next(stop for stop in runs if offsets[stop] not in usual)
        fault = (
            f"{place} is {one.outcome.numbers[place]} when it converges in {one.step} steps, but "
            f"{other.outcome.numbers[place]} when its limit stops it after {other.step}."
        )
        return Figure(place, "wrong-count", fault=f"It counts in two ways: {fault}")
    # A limit that an instance keeps is a setting. One that is returned beside x is a count.
    is_limit = all(stop.outcome.numbers[place] == stop.request.steps for stop in runs)
    named = _COUNT.fullmatch(place.name) and (place.is_returned or not is_limit)
    if not named and not (is_limit and place.is_in_tuple):
        return None
    worst = max(runs, key=lambda stop: abs(offsets[stop]))
    said = worst.outcome.numbers[place]
    fault = f"{worst.setting} it takes {worst.step} steps, and {place} says {said}."
    return Figure(place, "wrong-count", fault=fault)


def _residual(place: Place, runs: list[Stop]) -> Figure | None:
    said = np.array([stop.outcome.numbers[place] for stop in runs], float)

    def ratios(rule: Rule, back: int) -> list[float]:
        with np.errstate(all="ignore"):
            return list(said / [rule.values(s.path)[(s.step or 0) - back] for s in runs])

    def fits(rule: Rule, back: int) -> list[bool]:
        return [abs(ratio - 1) < _FITS * rule.power for ratio in ratios(rule, back)]

    rules = [rule for rule in RULES if not rule.flaw] if len(set(said)) > 1 else []
    if right := next((rule for rule in rules if all(fits(rule, 0))), None):
        return Figure(place, "wrong-residual", right.quantity) if right.is_of_residual else None
    for rule in (rule for rule in rules if rule.is_of_residual):
        now, before = fits(rule, 0), fits(rule, 1)
        # An instance may well keep the last value but one, for beta.
        handed = place.is_returned or _RESIDUAL.fullmatch(place.name)
        if handed and all(np.logical_or(now, before)):
            stop = runs[now.index(False)]
            value, true = stop.outcome.numbers[place], rule.values(stop.path)[stop.step]
            fault = (
                f"{stop.setting} {place} is {value:.3g}, which is {rule.quantity} one step before "
                f"the x that it returns. That x has {true:.3g}."
            )
            return Figure(place, "wrong-residual", fault=fault)
    if not _RESIDUAL.fullmatch(place.name):
        return None
    if any(0 < max(found := ratios(rule, 0)) < _PROPORTIONAL * min(found) for rule in rules):
        return None  # in a norm or unit that is not known here
    stop = runs[0]
    norm = np.linalg.norm(stop.path.r[stop.step])
    fault = (
        f"{stop.setting} {place} is {said[0]:.3g}, where ||r|| is {norm:.3g}; no norm of r fits."
    )
    return Figure(place, "wrong-residual", fault=fault)
