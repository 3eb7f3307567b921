"""A plain call whose result shows that a solver's iterates are not CG's."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from cgref.support.failure import Ending
from cgref.validation.checks.confirming import Witness, is_same
from cgref.validation.checks.deviations import digits_for
from cgref.validation.checks.findings import SHOWN_DIGITS, SHOWN_ENTRIES, vector_text
from cgref.validation.checks.observing import Observation
from cgref.validation.targets.solver import (
    AMPLE_STEPS,
    EASY_TOLERANCE,
    Display,
    Outcome,
    Request,
    Solver,
)
from cgref.validation.yardstick.cases import Array
from cgref.validation.yardstick.sketches import RECOGNISED

_LOOSE_TOLERANCES = 1e-2, 0.2  # which may end a run soon after its first wrong step
_ANOTHER_START = 1e4  # what a start far from the one that was seen may make of round-off
_MOST_TRIED = 12  # runs, of those that went wrong


def find_witness(
    solver: Solver, failures: list[Observation], tolerance: float | None
) -> tuple[Observation, Witness] | None:
    """The first of the failures that a plain call shows, and that call.

    `tolerance` is the one at which they were seen.
    """
    tried = failures[:_MOST_TRIED]
    at_limit = ((seen, w) for seen in tried for w in _at_the_limit(solver, seen, tolerance))
    at_end = ((seen, w) for seen in tried for w in _at_the_end(solver, seen, tolerance))
    for seen, witness in chain(at_limit, at_end):
        outcome = solver.run(witness.request)
        if witness.is_wrong(outcome):
            return seen, replace(witness, display=Display.RESULT) if outcome.failure else witness
    return None


def _at_the_limit(solver: Solver, seen: Observation, tolerance: float | None) -> Iterator[Witness]:
    """With the limit set to the first wrong step, it returns the very iterate that was seen."""
    run, k = seen.run, seen.run.deviation
    if not solver.traits.returns_at_limit or k is None:
        return

    def is_wrong(outcome: Outcome) -> bool:
        if outcome.x is None:
            return False
        x = run.case.stacked(outcome.x)
        is_cg = run.departure is not None and run.envelope.holds(x, run.resolution)
        return is_same(x, run.observed[k]) and not is_cg

    expected, digits = f"x_{k}, which is not the CG step from x_{k - 2} and x_{k - 1}", SHOWN_DIGITS
    if run.departure:
        digits = digits_for(run.envelope.distance(k, run.observed[k]))
        expected = f"expected {vector_text(run.case.unstacked(run.envelope.exact[k]), digits)}"
    is_plain = digits <= SHOWN_DIGITS and run.case.n <= SHOWN_ENTRIES
    display = Display.X if is_plain else Display.EVERY_DIGIT
    yield Witness(Request(seen.given, k, tolerance), is_wrong, expected, display)


def _at_the_end(solver: Solver, seen: Observation, tolerance: float | None) -> Iterator[Witness]:
    """Wherever CG stops, it returns one of its iterates. And after n steps it can stop."""
    traits, run, envelope = solver.traits, seen.run, seen.run.envelope
    if not envelope.solved:
        return

    def is_wrong(outcome: Outcome) -> bool:
        if outcome.x is None:
            return not run.case.scaled and outcome.ends_in(Ending.ENDLESS, Ending.REFUSES)
        x = run.case.stacked(outcome.x)
        return not envelope.holds(x, run.resolution) and (not traits.own_start or was_seen(x))

    def was_seen(x: Array) -> bool:
        return any(is_same(x, iterate) for iterate in run.observed.values())

    def is_unsolved(outcome: Outcome) -> bool:
        if outcome.x is None:
            return is_wrong(outcome)
        error = envelope.distance(envelope.horizon, run.case.stacked(outcome.x))
        allowed = _ANOTHER_START * envelope.allowed(envelope.horizon, run.resolution)
        return not error <= min(allowed, RECOGNISED)

    solution = vector_text(run.case.unstacked(envelope.exact[-1]), digits_for(envelope.width[-1]))
    expected = f"expected one of CG's iterates, which end at x_{envelope.horizon} = {solution}"
    tolerances: list[float | None] = [None]
    if traits.tolerances and tolerance is not None:
        tolerances = [*_LOOSE_TOLERANCES, EASY_TOLERANCE]
    for loose in tolerances:
        request = Request(seen.given, envelope.horizon + AMPLE_STEPS, loose)
        yield Witness(request, is_wrong, expected, Display.EVERY_DIGIT)
    if traits.own_start and not run.case.scaled:  # it may be random; from any, n steps will do
        tight = traits.scales.usual_tolerance if tolerance is not None else None
        request = Request(seen.given, run.case.n, tight)
        yield Witness(request, is_unsolved, f"expected {solution}", Display.EVERY_DIGIT)
