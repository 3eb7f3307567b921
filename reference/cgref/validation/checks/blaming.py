"""From the runs that left CG to the errors that say why, the gravest first."""

from dataclasses import dataclass, replace

import numpy as np

from cgref.validation.checks import guards
from cgref.validation.checks.comparison import GROSS, beyond, largest_error
from cgref.validation.checks.confirming import confirmed
from cgref.validation.checks.deviations import deviation
from cgref.validation.checks.diagnosis import UNEXPLAINED
from cgref.validation.checks.findings import Finding, Remark
from cgref.validation.checks.habits import Habits
from cgref.validation.checks.observing import Observation, observe
from cgref.validation.checks.witnesses import find_witness
from cgref.validation.targets.solver import Solver

_FINEST = 2.0**-50  # a slight fault is taken to be at least round-off


@dataclass(frozen=True)
class Blamer:
    """Turns failed runs into errors. `reached` is how far the runs that were right went."""

    solver: Solver
    habits: Habits
    reached: int = 0

    def errors(self, failures: list[Observation]) -> list[Remark]:
        """One error; or two, if a gross fault shows in some runs and a slight one in the rest."""
        slight = [seen for seen in failures if _is_slight(seen)]
        if slight and not self._has_a_cause(failures):
            gross = gross_among(failures, slightness(slight) or _FINEST)
            # A guard on a divisor is told by what it does to the scaled problems.
            rest = [seen for seen in failures if seen in slight or seen.given.scaled]
            if gross and self._has_a_cause(rest):
                return [self.error(gross), self.error(rest)]
            if gross:
                return [self.error(gross if self._has_a_cause(gross) else _first(gross, failures))]
        return [self.error(failures)]

    def error(self, failures: list[Observation], by_default: bool = False) -> Remark:
        """The error for runs with one cause. They were made `by_default`, or with no tolerance."""
        tolerance = None if by_default else self.solver.traits.scales.negligible_tolerance
        telling = _telling(failures)
        shown, witness = find_witness(self.solver, telling, tolerance) or (telling[0], None)
        finding = self._described(_first([shown], telling))
        condition = self._condition(failures)
        if by_default:
            condition = "This shows only with its default tolerances."
        message = f"{finding.message} {condition}".strip()
        return confirmed(self.solver, replace(finding, message=message), witness)

    def _described(self, failures: list[Observation]) -> Finding:
        return deviation([seen.run for seen in failures], self.solver.traits.bits, self.reached)

    def _has_a_cause(self, failures: list[Observation]) -> bool:
        return bool(failures) and self._described(_telling(failures)).code != UNEXPLAINED[0]

    def _condition(self, failures: list[Observation]) -> str:
        cases = [seen.given for seen in failures]
        if all(case.M is not None for case in cases):
            return "This shows only with a preconditioner."
        if not all(np.any(case.x0) for case in cases):
            return ""
        from_zero = (observe(self.solver, self.habits, replace(c, x0=0 * c.x0)) for c in cases)
        if any(seen.run.deviation for seen in from_zero):
            return ""
        advice = "" if self.solver.traits.python else " To decline one, print `unsupported`."
        return f"This shows only with an x0 other than zero.{advice}"


def _first(some: list[Observation], failures: list[Observation]) -> list[Observation]:
    """The failures, led by the first of `some`."""
    return [some[0], *(seen for seen in failures if seen.given.name != some[0].given.name)]


def _telling(failures: list[Observation]) -> list[Observation]:
    """The runs in which no guard can be at work too, led by those that left the envelope."""
    ordinary = [seen for seen in failures if not guards.is_absurd(seen.run.case)] or failures[:1]
    return sorted(ordinary, key=lambda seen: seen.run.departure is None)


def _is_slight(seen: Observation) -> bool:
    return not seen.given.scaled and largest_error(seen.run) < GROSS


def slightness(failures: list[Observation]) -> float | None:
    """The relative size of a fault that is slight on the small ordinary problems; else None."""
    small = [s for s in failures if not s.given.scaled and s.given.n <= guards.SMALL_ROWS]
    size = max((largest_error(seen.run) for seen in small), default=0)
    return max(size, _FINEST) if size < GROSS else None


def gross_among(observations: list[Observation], slight: float) -> list[Observation]:
    """The ordinary runs that go wrong by far more than a fault of size `slight` explains."""
    small = (s for s in observations if not s.given.scaled and s.given.n <= guards.SMALL_ROWS)
    return [replace(seen, run=run) for seen in small if (run := beyond(seen.run, slight))]
