"""Putting a solver through the suite, and coming to a verdict."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cgref.support.errors import quoted
from cgref.support.failure import Ending
from cgref.support.progress import track
from cgref.validation.checks import guards, spot_checks, traps
from cgref.validation.checks.blaming import Blamer, gross_among, slightness
from cgref.validation.checks.claims import Claims, claims_of
from cgref.validation.checks.comparison import GROSS
from cgref.validation.checks.conjugacy import conjugacy_of, remark_on
from cgref.validation.checks.deviations import deviation
from cgref.validation.checks.endings import how_it_ended, is_declined
from cgref.validation.checks.findings import Finding, Gap, Remark, Validation
from cgref.validation.checks.habits import Habits, habits_of
from cgref.validation.checks.observing import Observation, as_given, observe
from cgref.validation.checks.probes import tame
from cgref.validation.checks.stand_ins import through_stand_ins
from cgref.validation.ledger import ENOUGH_STEPS, Ledger, Passage
from cgref.validation.precisions import arithmetic_name
from cgref.validation.targets.python.function import FunctionSolver
from cgref.validation.targets.solver import (
    AMPLE_STEPS,
    EASY_TOLERANCE,
    TRIAL,
    Preconditioners,
    Request,
    Solver,
    Uncalled,
)
from cgref.validation.yardstick.cases import Case
from cgref.validation.yardstick.envelope import ALLOWED
from cgref.validation.yardstick.reference import steps_to_round_off
from cgref.validation.yardstick.suite import Suite, grid, suite

_MOST_STEPS, _MOST_ENTRIES = 10_000, 20_000_000  # of the iterates kept on a user's problem
_IGNORES_JACOBI = (
    "It ignores the Jacobi flag: with jacobi = 1 it prints the iterates of plain CG. If it has no "
    "preconditioner, print `unsupported` when the flag is 1; if it has one, that is not applied."
)


def uncalled(why: Uncalled, bits: int) -> Validation:
    """The verdict on a solver that gave no result. A guessed call may just have been wrong."""
    ending = why.failure.ending
    is_blamed = not why.is_guess and ending is not Ending.DECLINED
    has_a_code = ending in (Ending.CRASHES, Ending.HANGS, Ending.WRONG_SHAPE, Ending.WRONG_RESULT)
    finding = Finding(
        ending.value if has_a_code else Ending.RAISES.value,
        "error" if is_blamed else "warning",
        f"On a first trial (n = {TRIAL.n}) it {why.failure.detail}.",
        why.snippet if is_blamed or why.is_guess else None,
    )
    untested = ("everything, since no call gave a result",)
    verdict = "fail" if is_blamed else "inconclusive"
    return Validation(verdict, (finding,), why.reading, arithmetic_name(bits), 0, 0, 0, untested)


@dataclass
class Judge:
    """Runs the checks that a solver allows, in order. `hermitian` is whether it must take those."""

    solver: Solver
    seed: int
    own: Case | None
    hermitian: bool
    ledger: Ledger = field(default_factory=Ledger)
    habits: Habits = field(default_factory=Habits)
    claims: Claims = field(default_factory=Claims)
    slight: float | None = None  # the size of a slight fault, beyond which gross ones are sought

    def validation(self, strict: bool) -> Validation:
        """The whole validation."""
        traits, ledger = self.solver.traits, self.ledger
        if traits.ignores_jacobi:
            ledger.add(Finding("preconditioner-ignored", "warning", _IGNORES_JACOBI))
            ledger.add(Gap("preconditioning: apply the flag, or decline it", is_doubt=True))
        if traits.python and traits.python.returns_no_x:
            ledger.add(Gap("its result: no x was found in what it returns or keeps", is_doubt=True))
        if traits.stepwise:
            self.habits = habits_of(self.solver)
        if self.habits.unknown:
            what = f"its iterates: {self.habits.unknown}; turn that off in an adapter"
            ledger.add(Gap(what, is_doubt=True))
        elif traits.stepwise:
            self._stepwise(suite(self.seed, traits.scales.is_single))
        else:
            self._by_its_answer()
        if printed := self.solver.printed.strip():
            ledger.add(Finding("prints", "warning", f"It prints while it runs: {quoted(printed)}."))
        start = "It picks its own start, and is judged from there." if traits.own_start else ""
        reading = " ".join(
            filter(None, [traits.reading, str(self.habits), start, self.claims.reading])
        )
        own = None if self.own is None else self.own.name
        return ledger.validation(reading, traits.bits, own, self.claims.stopping, strict)

    def _by_its_answer(self) -> None:
        self.ledger.add(spot_checks.final_answer(self.solver))
        if self.solver.traits.holds_cg:
            self._check_claims()
        what = (
            "its iterates: no variable of its could be watched, so it needs a callback, or to "
            "return x at a step limit"
        )
        self.ledger.add(Gap(what, is_doubt=True))

    def _stepwise(self, cases: Suite) -> None:
        solver, ledger = self.solver, self.ledger
        for group in (cases.plain, cases.demanding):
            if self._may_go_on and not self.habits.preconditioned:
                self._compare(group)
        if self.habits.preconditioned:
            ordinary = (
                case for case in (*cases.plain, *cases.demanding) if not guards.is_absurd(case)
            )
            ledger.passages.clear()
            self._hold_conjugate([*ordinary, grid(self.seed)])
        if self._may_go_on:
            self._check_defaults()
        if self._may_go_on and self.slight:
            self._preconditioned(cases.preconditioned)
        if not ledger.is_clear:
            ledger.add(Gap("everything else, until the iterates are known to be right"))
            return
        self._note_the_scope()
        if self.own is not None:
            self._own(self.own)
        self._preconditioned(cases.preconditioned)
        if self.habits.shift:
            ledger.add(Gap("traps, which are set for Qx = b"))
        else:
            ledger.add(*traps.sprung(solver))
            ledger.add(spot_checks.overrun_limit(solver), spot_checks.unmet_tolerance(solver))
        if self.habits.preconditioned:
            ledger.add(Gap("which preconditioner it has, and so its stopping test"))
        else:
            ledger.add(
                *(spot_checks.accuracy(solver, self.habits, c) for c in cases.ill_conditioned)
            )
            self._check_claims()
        self._hermitian(cases.hermitian)
        if solver.run(Request(TRIAL, AMPLE_STEPS, EASY_TOLERANCE)).success is None:
            ledger.add(Gap("claims of success: it makes none that could be read"))

    @property
    def _may_go_on(self) -> bool:
        """Whether nothing is wrong so far, or only something slight."""
        return self.ledger.is_clear or self.slight is not None

    def _check_defaults(self) -> None:
        solver, is_python = self.solver, self.solver.traits.python is not None
        if not self.habits.shift:
            self._add_gross(spot_checks.converged_result(solver))
        if is_python and self.ledger.is_clear and not self.habits.preconditioned:
            self.ledger.add(spot_checks.default_tolerances(solver, self.habits))
        if is_python and self._may_go_on and not self.habits.shift:
            self._add_gross(spot_checks.default_start(solver))

    def _add_gross(self, remark: Remark | None) -> None:
        if remark:
            self.ledger.add_first(remark)
            self.slight = None

    def _note_the_scope(self) -> None:
        traits = self.solver.traits
        self.ledger.add(Gap(f"iterates after step {self.ledger.reached}"))
        if traits.resolution > 2.0**-traits.bits * ALLOWED:
            self.ledger.add(Gap(f"errors below {traits.resolution:.0e}: print 17 digits"))
        if traits.python and (failure := traits.python.start_failure):
            message = f"Given any x0, it {failure.detail}."
            self.ledger.add(Finding("start-refused", "warning", message))
        if not traits.takes_x0:
            self.ledger.add(Gap("a starting point: it takes none"))

    def _check_claims(self) -> None:
        if self.ledger.is_clear:
            self.claims = claims_of(self.solver, self.habits)
            self.ledger.add(*self.claims.findings, self.claims.doubt)

    def _observed(self, cases: Sequence[Case]) -> list[Observation]:
        observations = []
        for case in track(cases, "comparing", len(cases)):
            observations.append(seen := observe(self.solver, self.habits, case))
            if seen.outcome.ends_in(Ending.HANGS) and case.n < TRIAL.n * 2:
                break  # each of the rest might cost a timeout too
        return observations

    def _compare(self, cases: Sequence[Case]) -> None:
        """Hold the runs on a group of cases against exact CG."""
        observations = self._observed(cases)
        blamer = Blamer(self.solver, self.habits, self.ledger.reached)
        if self.slight:
            gross = gross_among(observations, self.slight)
            self._add_gross(blamer.error(gross) if gross else None)
            return
        failures = [seen for seen in observations if seen.run.deviation]
        right = [seen for seen in observations if not seen.run.deviation]
        if failures and self._has_another_M(failures):
            return
        if failures and (enlarged := self._without_a_guard(failures)):
            self.ledger.add(guards.warning(failures[0].run))
            self.ledger.record(*(Passage.of(seen.run) for seen in enlarged))
            failures = []
        self.ledger.record(
            *(Passage.of(seen.run) for seen in observations if failures or seen in right)
        )
        for seen in right:
            self._note_the_ending(seen, is_explained=bool(failures))
        if failures:
            is_first = self.ledger.is_clear
            errors = replace(blamer, reached=self.ledger.reached).errors(failures)
            self.ledger.add_first(*errors)
            self.slight = slightness(failures) if is_first and len(errors) == 1 else None

    def _note_the_ending(self, seen: Observation, is_explained: bool) -> None:
        """A wrong iterate on one problem explains an early stop on another."""
        if is_declined(seen) and seen.outcome.failure:
            self.ledger.declined.append(f"{seen.given.name!r} (it {seen.outcome.failure.detail})")
        is_an_exception = seen.outcome.ends_in(Ending.RAISES, Ending.CRASHES, Ending.HANGS)
        if not self.ledger.has_error and (is_an_exception or not is_explained):
            self.ledger.add(how_it_ended(self.solver, self.habits, seen))

    def _without_a_guard(self, failures: list[Observation]) -> list[Observation]:
        """The same runs with b scaled up, if only tiny numbers went wrong and these are right."""
        if not all(guards.may_explain(seen.run) for seen in failures):
            return []
        bits = self.solver.traits.bits
        enlarged = self._observed([guards.enlarged(seen.given, bits) for seen in failures])
        return [] if any(s.run.deviation or not s.run.agreed for s in enlarged) else enlarged

    def _has_another_M(self, failures: list[Observation]) -> bool:
        """Whether the runs are CG with an M of its own, which is Jacobi's or none only at times."""
        bits = self.solver.traits.bits

        def turns_at_once(seen: Observation) -> bool:
            run = seen.run
            return run.departure == 1 and run.envelope.distance(1, run.observed[1]) > GROSS

        if any(seen.given.M is not None for seen in failures) or self.habits.shift:
            return False
        runs = (conjugacy_of(seen.given, seen.outcome, bits) for seen in failures)
        if not any(map(turns_at_once, failures)) or any(
            run.breach or not run.followed for run in runs
        ):
            return False
        self.habits = Habits(preconditioned=True)
        return True

    def _hold_conjugate(self, cases: Iterable[Case]) -> None:
        """Hold the runs on some cases to what CG is, whatever its M."""
        solver, broken = self.solver, []
        given = [as_given(solver, case) for case in cases]
        for case in track(given, "comparing", len(given)):
            outcome = solver.follow(case, case.steps)
            run = conjugacy_of(case, outcome, solver.traits.bits)
            self.ledger.record(Passage(case.name, run.followed, run.followed, run.followed))
            if run.breach:
                broken.append(run)
            elif outcome.failure and not run.followed:  # its preconditioner may have needs
                self.ledger.declined.append(f"{case.name!r} (it {outcome.failure.detail})")
        if broken:
            self.ledger.add_first(remark_on(solver, broken))

    def _takes(self, case: Case) -> bool:
        kind = self.solver.traits.preconditioners
        if case.M is None or kind is Preconditioners.ANY:
            return True
        return case.is_jacobi and (kind is Preconditioners.JACOBI or self.habits.jacobi)

    def _own(self, case: Case) -> None:
        if not self._takes(case):
            self.ledger.add(
                Gap("your problem: it does not take that preconditioner", is_doubt=True)
            )
            return
        if not self.solver.can_take(case):
            self.ledger.add(
                Gap("your problem: it takes no sparse matrix of that size", is_doubt=True)
            )
            return
        most = max(ENOUGH_STEPS, min(_MOST_STEPS, _MOST_ENTRIES // case.n))
        steps = steps_to_round_off(self.habits.solved(case), self.solver.traits.bits, most)
        case = replace(case, steps=steps, scaled=True)
        if not (self.habits.preconditioned and case.M is None):
            self._compare([case])
        if self.habits.preconditioned and case.M is None:  # which that may have just shown
            self._hold_conjugate([case])
        self.slight = None
        if self.ledger.is_clear:
            self._follow_further(case)
        followed = self.ledger.followed(case.name)
        self.ledger.add(Gap(f"small faults after step {followed} on your problem", not followed))

    def _follow_further(self, case: Case) -> None:
        """Go on through stand-ins, if the iterates showed less than half of the run."""
        solver, followed = self.solver, self.ledger.followed(case.name) or 0
        if not isinstance(solver, FunctionSolver) or 2 * followed >= case.steps:
            return
        if case.M is not None and solver.traits.preconditioners is Preconditioners.NONE:
            return
        found = through_stand_ins(solver, as_given(solver, case), tame())
        if isinstance(found, Finding):
            self.ledger.add_first(found)
        else:
            self.ledger.extend(case.name, found)

    def _preconditioned(self, cases: Iterable[Case]) -> None:
        python, ledger = self.solver.traits.python, self.ledger
        if python and (failure := python.preconditioner_failure):
            message = f"Given a preconditioner in any form, it {failure.detail}."
            ledger.add(Finding("preconditioner-refused", "warning", message))
        before = len(ledger.passages)
        self._compare([case for case in cases if self._takes(case)])
        if ledger.is_clear and not any(passage.agreed for passage in ledger.passages[before:]):
            del ledger.passages[before:]
            ledger.add(Gap("preconditioning: it takes none that cgref can give"))

    def _hermitian(self, cases: Sequence[Case]) -> None:
        """Most real solvers accept complex arrays by accident. That is a trap, not an error."""
        python, ledger = self.solver.traits.python, self.ledger
        if python is None or self.habits.preconditioned:
            reason = "the protocol is real only" if python is None else "its M is not known"
            ledger.add(Gap(f"Hermitian problems: {reason}", is_doubt=self.hermitian))
            return
        observations = self._observed(cases)
        taken = [
            seen
            for seen in observations
            if any(self.hermitian or np.iscomplexobj(x) for x in seen.outcome.iterates.values())
        ]
        failures = [seen for seen in taken if seen.run.deviation]
        if failures and (self.hermitian or python.means_complex):
            ledger.add(Blamer(self.solver, self.habits, ledger.reached).error(failures))
        elif failures:
            ledger.add(
                _complex_input(deviation([s.run for s in failures], self.solver.traits.bits))
            )
        elif len(taken) == len(cases) and all(seen.run.agreed for seen in taken):
            ledger.record(*(Passage.of(seen.run) for seen in taken))
        else:
            failure = next(filter(None, (seen.outcome.failure for seen in observations)), None)
            reason = (
                f"it {failure.detail}" if failure and self.hermitian else "it takes real input only"
            )
            ledger.add(Gap(f"Hermitian problems: {reason}", is_doubt=self.hermitian))


def _complex_input(error: Finding) -> Finding:
    message = (
        f"It accepts complex input and gets it wrong. {error.message} If it is for real input "
        "only, make it refuse the rest; if not, pass --complex."
    )
    return Finding("complex-input", "warning", message)
