"""Finding a solver's stopping test from where its runs end."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cgref.validation.checks.probes import CONDITION, Prober, Stop, started, tame
from cgref.validation.checks.rules import PLAIN, RULES, Of, Rule
from cgref.validation.targets.solver import Preconditioners
from cgref.validation.yardstick.cases import Case

# The size of b, and the tolerance. They fall at different places between two steps.
_ASKED = (7, 2e-2), (7, 3e-4), (0.03, 1e-3), (90, 5e-3), (0.2, 7e-5), (7, 1e-7)
_FROM_A_START = 4e-3  # the tolerance of the run that tells r0 from b
_SIZES = 7, 0.3, 0.011, 5e-4, 1.7e-5, 9e-7  # of b, which bring a fixed threshold into view


@dataclass(frozen=True)
class _Unseen:
    """A problem that no rule is fitted on."""

    n: int
    condition: float
    size_of_Q: float
    size_of_b: float
    tolerance: float

    def case(self, uneven: bool) -> Case:
        case = tame(self.size_of_b, self.condition, uneven, self.n, self.n)
        return replace(case, Q=case.matrix * self.size_of_Q)


# Rules that agree for one n, one size of Q or one rate of convergence part on these.
_HELD_OUT = (
    (_Unseen(29, 2, 2.0**-6, 3, 2e-3), _Unseen(90, 14, 2.0**3, 0.6, 6e-4)),
    (_Unseen(35, 3, 2.0**4, 20, 9e-3), _Unseen(75, 12, 2.0**-4, 1.5, 2e-4)),
)
_FLOOR = 2e-11  # a relative residual that a run with no tolerance should pass, unless it is float32
_NEAR_THE_FLOOR = 2.5  # times its residual: a step, and a little more
_LEAST_RUNS, _RUNS_FOR_A_FACTOR = 3, 6  # that a rule is fitted on
_LARGEST_THRESHOLD = 1e3
_UNWEIGHTED = tuple(rule for rule in RULES if not rule.is_weighted)


@dataclass(frozen=True)
class Test:
    """The runs with one tolerance, and the rule that explains them, if any does."""

    name: str  # of the tolerance, or its value if it is fixed
    stops: tuple[Stop, ...]
    rule: Rule | None

    def __str__(self) -> str:
        return self.rule.text(self.name) if self.rule else ""


@dataclass(frozen=True)
class Stopping:
    """All that was found of when a solver stops."""

    tests: tuple[Test, ...]  # any of which ends a run
    preconditioned: Test | None = None  # what becomes of the first, given an M
    floor: Stop | None = None  # a run that it ended though its tolerance was next to zero

    @property
    def text(self) -> str | None:
        """To follow "It stops when"."""
        text = ", or when ".join(str(test) for test in self.tests if test.rule)
        other = self.preconditioned
        if text and other and other.rule and other.rule != self.tests[0].rule:
            text += f"; with a preconditioner, when {other}"
        return text or None


def stopping_of(prober: Prober) -> Stopping:
    """Try each tolerance alone; if that shows nothing, all at once."""
    traits = prober.solver.traits
    if not traits.tolerances:
        return Stopping((_fixed(prober),))
    floor = _floor(prober)
    names = traits.tolerances if len(traits.tolerances) > 1 else ()
    tests = [_test(prober, name, floor) for name in names]
    if not any(test.rule for test in tests):
        tests = [_test(prober, None, floor)]
    tests.sort(key=lambda test: (test.rule is None, not (test.rule and test.rule.scale)))
    given = (
        traits.preconditioners is not Preconditioners.NONE
        and not prober.habits.jacobi
        and tests[0].rule
    )
    hidden = floor if floor and not _is_capped(prober, floor) else None
    return Stopping(
        tuple(tests), _preconditioned(prober, tests[0], floor) if given else None, hidden
    )


def _floor(prober: Prober) -> Stop | None:
    traits = prober.solver.traits
    if not traits.stoppable:
        return None
    stop = prober.stop(tame(), traits.scales.negligible_tolerance)
    return stop if stop.is_clear and stop.remaining > _FLOOR else None


def _is_capped(prober: Prober, stop: Stop) -> bool:
    """Whether it is a number of steps that ends the run, since a slower one ends there too."""
    return prober.stop(tame(condition=2 * CONDITION), stop.request.tolerance).step == stop.step


def _test(prober: Prober, alone: str | None, floor: Stop | None) -> Test:
    traits, uneven = prober.solver.traits, prober.habits.jacobi
    asked = [
        (tame(size, CONDITION, uneven, k % 2), tolerance)
        for k, (size, tolerance) in enumerate(_ASKED)
    ]
    if traits.takes_x0:
        asked.append((started(asked[0][0]), _FROM_A_START))
    stops = tuple(prober.stop(case, tolerance, alone) for case, tolerance in asked)
    name = alone or " = ".join(traits.tolerances) or "tolerance"

    def fit(runs: Sequence[Stop]) -> Rule | None:
        return _fitted(RULES if uneven else _UNWEIGHTED, runs, floor)

    def run(case: Case, tolerance: float) -> Stop:
        return prober.stop(case, tolerance, alone)

    return Test(name, stops, _predicting(fit, stops, run, uneven, floor))


def _predicting(
    fit: Callable[[Sequence[Stop]], Rule | None],
    stops: Sequence[Stop],
    run: Callable[[Case, float], Stop],
    uneven: bool,
    floor: Stop | None,
) -> Rule | None:
    """A rule that foretells where runs end that it was not fitted on. It gets a second chance."""
    for asked in _HELD_OUT:
        if (rule := fit(stops)) is None:
            return None
        fresh = [run(unseen.case(uneven), unseen.tolerance) for unseen in asked]
        if _foretells(rule, [stop for stop in fresh if not _is_cut_short(stop, floor)]):
            return rule
        stops = [*stops, *fresh]
    return None


def _foretells(rule: Rule, stops: Sequence[Stop], threshold: float | None = None) -> bool:
    """Whether it ends each run where that ended, at the run's tolerance or a fixed `threshold`."""
    known = [stop for stop in stops if stop.step is not None]
    for stop in known:
        low, high = rule.thresholds(stop)
        if not low <= (threshold or stop.request.tolerance or 0) <= high:
            return False
    return any(stop.is_clear for stop in known)


def _preconditioned(prober: Prober, plain: Test, floor: Stop | None) -> Test:
    rule, alone = plain.rule, plain.stops[0].request.variation.alone
    assert rule is not None
    stops = tuple(
        prober.stop(tame(size, uneven=True).with_jacobi, tolerance, alone)
        for size, tolerance in _ASKED[1:]
    )
    # These start from zero, where r0 is b.
    unlike = {Of.B: Of.R0, Of.R0: Of.B}.get(rule.scale.of) if rule.scale else None
    rules = (r for r in RULES if not r.scale or r.scale.of != unlike)
    alike = sorted(rules, key=lambda r: r.power != rule.power)

    def fit(runs: Sequence[Stop]) -> Rule | None:
        return _fitted([rule, *alike], runs, floor)

    def run(case: Case, tolerance: float) -> Stop:
        return prober.stop(case.with_jacobi, tolerance, alone)

    return Test(plain.name, stops, _predicting(fit, stops, run, True, floor))


def _fitted(rules: Iterable[Rule], stops: Iterable[Stop], floor: Stop | None) -> Rule | None:
    known = [stop for stop in stops if stop.step is not None and not _is_cut_short(stop, floor)]
    if len({stop.step for stop in known if stop.is_clear}) < 2 or len(known) < _LEAST_RUNS:
        return None

    def factors(rule: Rule) -> tuple[float, float]:
        return _common(np.array(rule.thresholds(s)) / (s.request.tolerance or 1) for s in known)

    listed = list(rules)
    sound = [rule for rule in listed if not rule.flaw]
    late = (replace(rule, lag=1) for rule in sound if rule.is_of_residual)
    for rule in (*listed[:1], *sound, *late, *listed):
        low, high = factors(rule)
        if low <= 1 <= high:
            return rule
    for rule in sound[:3] if len(known) >= _RUNS_FOR_A_FACTOR else ():
        low, high = factors(rule)
        if 0 < low <= high < np.inf:
            return replace(rule, factor=float(np.sqrt(low * high)))
    return None


def _is_cut_short(stop: Stop, floor: Stop | None) -> bool:
    """Whether the floor may have ended it, be that relative or absolute."""
    if floor is None:
        return False
    ratio = np.linalg.norm(floor.path.r[0]) / np.linalg.norm(stop.path.r[0])
    return stop.step == floor.step or stop.remaining < _NEAR_THE_FLOOR * floor.remaining * max(
        1, float(ratio)
    )


def _common(ranges: Iterable[Iterable[float]]) -> tuple[float, float]:
    lows, highs = zip(*ranges, strict=True)
    return max(lows), min(highs)


def _fixed(prober: Prober) -> Test:
    """A threshold of its own. Problems that converge at different rates tell it from a cap."""
    uneven = prober.habits.jacobi
    cases = [tame(size, CONDITION - k, uneven, k % 2) for k, size in enumerate(_SIZES)]
    if prober.solver.traits.takes_x0:
        cases.append(started(cases[0]))
    stops = tuple(prober.stop(case, None) for case in cases)
    known = [stop for stop in stops if stop.step is not None]
    if len({stop.step for stop in known if stop.is_clear}) < 2:
        return Test("", stops, None)
    rules = [r for r in (RULES if uneven else _UNWEIGHTED) if not r.flaw and r.power == 1]
    rules += [replace(rule, lag=1) for rule in rules if rule.is_of_residual]
    ranges = {rule: _common(map(rule.thresholds, known)) for rule in rules}
    fitting = {
        rule: (low, high)
        for rule, (low, high) in ranges.items()
        if 0 < low <= high < _LARGEST_THRESHOLD
    }
    # The small b brings an absolute threshold into view in float32 too.
    unseen = [*_HELD_OUT[0], replace(_HELD_OUT[1][0], size_of_b=_SIZES[-2])]
    fresh = [prober.stop(problem.case(uneven), None) for problem in unseen]
    name, rule, threshold = next(_round_thresholds(fitting), ("", None, 0))
    return Test(name, stops, rule if rule and _foretells(rule, fresh, threshold) else None)


def _round_thresholds(
    fitting: dict[Rule, tuple[float, float]],
) -> Iterator[tuple[str, Rule, float]]:
    """Each rule with a threshold in its range, and that in words. Powers of ten come first."""
    for rule, (low, high) in fitting.items():
        if (power := 10 ** np.floor(np.log10(high))) >= low:
            yield f"a fixed {power:.0e}", rule, power
        if rule.size.norm == PLAIN and (square := 10 ** np.floor(2 * np.log10(high))) >= low**2:
            yield f"a fixed {square:.0e}", replace(rule, power=2, scale_power=2), square
    for rule, (low, high) in fitting.items():
        middle = float(np.sqrt(low * high))
        yield f"about {middle:.0e}", rule, middle
