"""Running a solver on a group of cases, and entering what that shows in the ledger."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from cgref.support.failure import Ending
from cgref.support.progress import track
from cgref.validation.checks import guards
from cgref.validation.checks.blaming import Blamer, gross_among, slightness
from cgref.validation.checks.comparison import GROSS
from cgref.validation.checks.conjugacy import conjugacy_of, how_it_stopped, remark_on
from cgref.validation.checks.endings import how_it_ended, is_declined
from cgref.validation.checks.findings import Remark
from cgref.validation.checks.habits import Habits
from cgref.validation.checks.observing import Observation, as_given, observe
from cgref.validation.ledger import Ledger, Passage
from cgref.validation.targets.solver import Solver
from cgref.validation.yardstick.cases import Case


@dataclass
class Examiner:
    """Holds runs against the CG that the solver is, which may come to light only as it goes."""

    solver: Solver
    ledger: Ledger
    habits: Habits = field(default_factory=Habits)
    slight: float | None = None  # the size of a slight fault, beyond which gross ones are sought

    @property
    def may_go_on(self) -> bool:
        """Whether nothing is wrong so far, or only something slight."""
        return self.ledger.is_clear or self.slight is not None

    @property
    def blamer(self) -> Blamer:
        """What turns failed runs into errors."""
        return Blamer(self.solver, self.habits, self.ledger.reached)

    def add_gross(self, remark: Remark | None) -> None:
        """Enter a gross fault, if there is one, ahead of any slight one."""
        if remark:
            self.ledger.add_first(remark)
            self.slight = None

    def observed(self, cases: Sequence[Case]) -> list[Observation]:
        """Its run on each case."""
        observations = []
        for case in track(cases, "comparing", len(cases)):
            observations.append(seen := observe(self.solver, self.habits, case))
            if seen.outcome.ends_in(Ending.HANGS) and case.n <= guards.SMALL_ROWS:
                break  # each of the rest might cost a timeout too
        return observations

    def compare(self, cases: Sequence[Case]) -> None:
        """Hold its runs against exact CG."""
        ledger, observations = self.ledger, self.observed(cases)
        if self.slight:
            gross = gross_among(observations, self.slight)
            self.add_gross(self.blamer.error(gross) if gross else None)
            return
        failures = [seen for seen in observations if seen.run.deviation]
        right = [seen for seen in observations if not seen.run.deviation]
        if failures and self._has_another_M(failures):
            self.habits = Habits(preconditioned=True)
            return
        if failures and (enlarged := self._without_a_guard(failures)):
            ledger.add(guards.warning(failures[0].run))
            observations, failures = [*right, *enlarged], []
        ledger.record(*(Passage.of(seen.run) for seen in observations))
        for seen in right:
            self._note_the_ending(seen, is_explained=bool(failures))
        if failures:
            is_first = ledger.is_clear
            errors = self.blamer.errors(failures)
            ledger.add_first(*errors)
            self.slight = slightness(failures) if is_first and len(errors) == 1 else None

    def _note_the_ending(self, seen: Observation, is_explained: bool) -> None:
        """A wrong iterate on one problem explains an early stop on another."""
        if is_declined(seen) and seen.outcome.failure:
            self.ledger.decline(seen.given.name, seen.outcome.failure.detail)
        is_an_exception = seen.outcome.ends_in(Ending.RAISES, Ending.CRASHES, Ending.HANGS)
        if not self.ledger.has_error and (is_an_exception or not is_explained):
            self.ledger.add(how_it_ended(self.solver, self.habits, seen))

    def _without_a_guard(self, failures: list[Observation]) -> list[Observation]:
        """The same runs with b scaled up, if only tiny numbers went wrong and these are right."""
        if not all(guards.may_explain(seen.run) for seen in failures):
            return []
        bits = self.solver.traits.bits
        enlarged = self.observed([guards.enlarged(seen.given, bits) for seen in failures])
        are_right = all(seen.run.agreed and not seen.run.deviation for seen in enlarged)
        return enlarged if are_right else []

    def _has_another_M(self, failures: list[Observation]) -> bool:
        """Whether the runs are CG with an M of its own, which is Jacobi's or none only at times."""
        if self.habits.shift or any(seen.given.M is not None for seen in failures):
            return False
        if not any(map(_turns_at_once, failures)):
            return False
        bits = self.solver.traits.bits
        runs = (conjugacy_of(seen.given, seen.outcome, bits) for seen in failures)
        return all(run.followed and not run.breach for run in runs)

    def hold_conjugate(self, cases: Iterable[Case]) -> None:
        """Hold its runs to what CG is, whatever its M."""
        solver, broken = self.solver, []
        given = [as_given(solver, case) for case in cases]
        for case in track(given, "comparing", len(given)):
            outcome = solver.follow(case, case.steps)
            run = conjugacy_of(case, outcome, solver.traits.bits)
            self.ledger.record(Passage(case.name, run.followed, run.followed, run.followed))
            if run.breach:
                broken.append(run)
            elif outcome.failure and not run.followed:  # its preconditioner may have needs
                self.ledger.decline(case.name, outcome.failure.detail)
            elif self.ledger.is_clear and not broken:
                self.ledger.add(how_it_stopped(solver, case, outcome))
        if broken:
            self.ledger.add_first(remark_on(solver, broken))


def _turns_at_once(seen: Observation) -> bool:
    run = seen.run
    return run.departure == 1 and run.envelope.distance(1, run.observed[1]) > GROSS
