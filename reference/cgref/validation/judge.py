"""Putting a solver through the suite, and coming to a verdict."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from cgref.support.errors import quoted
from cgref.support.isolation import Failure
from cgref.support.progress import track
from cgref.validation.checks import guards, spot_checks, traps
from cgref.validation.checks.claims import Claims, claims_of
from cgref.validation.checks.comparison import Comparison
from cgref.validation.checks.endings import how_it_ended, is_declined
from cgref.validation.checks.findings import Finding, Validation, deviation, verdict_of
from cgref.validation.checks.habits import Habits, habits_of
from cgref.validation.checks.observing import observe
from cgref.validation.targets.solver import TRIAL, Outcome, Request, Solver
from cgref.validation.yardstick.cases import Case
from cgref.validation.yardstick.envelope import ALLOWED
from cgref.validation.yardstick.reference import steps_to_round_off
from cgref.validation.yardstick.suite import Suite, suite

_ENOUGH_STEPS = 10  # of one run must be seen for a pass
_MOST_STEPS, _MOST_ENTRIES = 10_000, 20_000_000  # of the iterates kept on a user's problem
_OWN_START = " It picks its own start, and is judged from there."
ARITHMETICS = {"float32": 24, "float64": 53, "longdouble": 64}


def arithmetic_name(bits: int) -> str:
    """The name of a precision."""
    return next((name for name, known in ARITHMETICS.items() if known == bits), f"{bits} bits")


@dataclass
class Judge:
    """Gathers findings, group by group."""

    solver: Solver
    findings: list[Finding] = field(default_factory=list)
    not_tested: list[str] = field(default_factory=list)
    comparisons: list[Comparison] = field(default_factory=list)
    declined: list[str] = field(default_factory=list)
    habits: Habits = field(default_factory=Habits)
    claims: Claims = field(default_factory=Claims)

    def judge(self, seed: int, own: Case | None, hermitian: bool, strict: bool) -> Validation:
        """The whole validation."""
        traits = self.solver.traits
        if traits.failure:
            return self._uncalled(traits.failure)
        if traits.stepwise:
            self.habits = habits_of(self.solver)
        if self.habits.unknown:
            self.not_tested.append(
                f"its iterates: {self.habits.unknown}; turn that off in an adapter"
            )
        elif traits.stepwise:
            self._stepwise(suite(seed, traits.bits <= 24), own, hermitian or traits.means_complex)
        else:
            self._add(spot_checks.final_answer(self.solver))
            if traits.holds_cg:
                self._check_claims()
            self.not_tested.append(
                "its iterates: no variable of its could be watched, so it needs a callback, or to "
                "return x at a step limit"
            )
        if printed := self.solver.printed.strip():
            self._add(Finding("prints", "warning", f"It prints while it runs: {quoted(printed)}."))
        longest = max(
            (max(len(c.agreed), c.following.followed) for c in self.comparisons), default=0
        )
        followed = next(
            (c.followed for c in self.comparisons if own and c.case.name == own.name), None
        )
        return Validation(
            verdict_of(
                self.findings, longest >= _ENOUGH_STEPS and (own is None or bool(followed)), strict
            ),
            tuple(sorted(self.findings, key=lambda finding: finding.severity)),
            traits.reading + str(self.habits) + _OWN_START * traits.own_start + self.claims.reading,
            arithmetic_name(traits.bits),
            problems=len(self.comparisons),
            iterates=sum(len(c.agreed) for c in self.comparisons),
            worst=max((c.worst for c in self.comparisons), default=0),
            not_tested=tuple(self.not_tested),
            followed=followed,
            stopping=self.claims.stopping,
        )

    def _add(self, *findings: Finding | None) -> None:
        for finding in filter(None, findings):
            if all(finding.code != known.code for known in self.findings):
                self.findings.append(finding)

    @property
    def _failed(self) -> bool:
        return any(finding.severity == "error" for finding in self.findings)

    def _stepwise(self, cases: Suite, own: Case | None, hermitian: bool) -> None:
        traits = self.solver.traits
        self._group(cases.plain)
        if not self._failed:
            self._group(cases.demanding)
        if not self._failed and not self.habits.shift:
            self._add(spot_checks.converged_result(self.solver))
        if traits.in_python and not self._failed:
            self._add(spot_checks.default_tolerances(self.solver, self.habits))
            self._add(spot_checks.default_start(self.solver, self.habits))
        if self._failed:
            self.not_tested.append("everything else, since the basic iterates are wrong")
            return
        reached = max(comparison.reached for comparison in self.comparisons)
        self.not_tested.append(f"iterates after step {reached}")
        if traits.resolution > 2.0**-traits.bits * ALLOWED:
            self.not_tested.append(f"errors below {traits.resolution:.0e}: print 17 digits")
        if failure := traits.start_failure:
            self._add(Finding("start-refused", "warning", f"Given any x0, it {failure.detail}."))
        if not traits.takes_x0:
            self.not_tested.append("a starting point: it takes none")
        if own is not None:
            self._own(own)
        self._preconditioned(cases.preconditioned)
        self._hermitian(cases.hermitian, hermitian)
        self._add(
            *(
                spot_checks.accuracy(self.solver, self.habits, case)
                for case in cases.ill_conditioned
            )
        )
        if self.habits.shift:
            self.not_tested.append("traps, which are set for Qx = b")
        else:
            self._add(*traps.sprung(self.solver))
        self._check_claims()
        if self.declined:
            self.not_tested.append(f"problems that it does not take: {', '.join(self.declined)}")
        if self.solver.run(Request(TRIAL, 50, 1e-5)).success is None:
            self.not_tested.append("claims of success: it makes none that could be read")

    def _check_claims(self) -> None:
        if not self._failed:
            self.claims = claims_of(self.solver, self.habits)
            self._add(*self.claims.findings)

    def _compared(self, case: Case) -> tuple[Comparison, Outcome]:
        return observe(self.solver, self.habits, case)

    def _group(self, cases: Iterable[Case]) -> None:
        failures: dict[Case, Comparison] = {}
        listed = list(cases)
        for case in track(listed, "comparing", len(listed)):
            comparison, outcome = self._compared(case)
            self.comparisons.append(comparison)
            if comparison.deviation:
                failures[case] = comparison
            else:
                self._add(how_it_ended(self.solver, comparison, outcome))
            if outcome.failure and outcome.failure.code == "hangs":
                break
            if is_declined(comparison, outcome):
                self.declined.append(
                    f"{case.name!r} (it {outcome.failure and outcome.failure.detail})"
                )
        if failures and not self._is_only_a_guard(failures):
            # A wrong iterate explains more than whatever else went wrong on the way.
            others = [f for f in self.findings if f.code not in ("stops-early", "wrong-result")]
            self.findings = [self._deviation(failures), *others]

    def _is_only_a_guard(self, failures: dict[Case, Comparison]) -> bool:
        """Whether it goes wrong only on tiny numbers, and not once they are scaled up."""
        if not all(map(guards.may_explain, failures.values())):
            return False
        enlarged = [
            self._compared(guards.enlarged(case, self.solver.traits.bits))[0] for case in failures
        ]
        if any(run.deviation or not run.agreed for run in enlarged):
            return False
        self.comparisons = [c for c in self.comparisons if not c.deviation] + enlarged
        self._add(guards.warning(next(iter(failures.values()))))
        return True

    def _deviation(self, failures: dict[Case, Comparison]) -> Finding:
        case, first = next(iter(failures.items()))
        reached = max((c.reached for c in self.comparisons if not c.deviation), default=0)
        snippet = self.solver.snippet(replace(case, x0=first.case.x0), first.deviation or 1)
        telling = [run for run in failures.values() if not guards.is_absurd(run.case)]
        found = deviation(telling or [first], self.solver.traits.bits, snippet, reached)
        return replace(found, message=found.message + self._only_with(list(failures)))

    def _only_with(self, cases: list[Case]) -> str:
        if all(case.M is not None for case in cases):
            return " This shows only with a preconditioner."
        started = self.solver.traits.takes_x0 and all(np.any(case.x0) for case in cases)
        from_zero = (self._compared(replace(case, x0=0 * case.x0))[0] for case in cases)
        if started and not any(run.deviation for run in from_zero):
            return " This shows only with an x0 other than zero."
        return ""

    def _uncalled(self, failure: Failure) -> Validation:
        """A program is run as its protocol says. Python code may just have been called wrongly."""
        traits = self.solver.traits
        blamed = traits.adapter is None and failure.code != "declined"
        code = (
            failure.code
            if failure.code in ("crashes", "hangs", "wrong-shape", "wrong-result")
            else "raises"
        )
        message = f"On a first trial (n = {TRIAL.n}) it {failure.detail}."
        finding = Finding(code, "error" if blamed else "warning", message, traits.adapter)
        untested = ("everything, since no call gave a result",)
        verdict = "fail" if blamed else "inconclusive"
        return Validation(
            verdict, (finding,), traits.reading, arithmetic_name(traits.bits), 0, 0, 0, untested
        )

    def _takes(self, case: Case) -> bool:
        kind = self.solver.traits.preconditioners
        return (
            case.M is None
            or kind == "any"
            or (case.is_jacobi and (kind != "none" or self.habits.jacobi))
        )

    def _own(self, case: Case) -> None:
        if not self._takes(case):
            self.not_tested.append("your problem: it does not take that preconditioner")
            return
        most = max(_ENOUGH_STEPS, min(_MOST_STEPS, _MOST_ENTRIES // case.n))
        steps = steps_to_round_off(self.habits.solved(case), self.solver.traits.bits, most)
        self._group([replace(case, steps=steps, scaled=True)])
        reached = next(c.followed for c in self.comparisons if c.case.name == case.name)
        self.not_tested.append(f"small faults after step {reached} on your problem")

    def _preconditioned(self, cases: Iterable[Case]) -> None:
        if failure := self.solver.traits.preconditioner_failure:
            # It may want a kind of M that cgref does not know; but these have no such excuse.
            broken = failure.code in ("hangs", "crashes") or re.match(
                "raises (Name|UnboundLocal)Error", failure.detail
            )
            code, severity = (
                (failure.code, "error") if broken else ("preconditioner-refused", "warning")
            )
            self._add(Finding(code, severity, f"Given a preconditioner, it {failure.detail}."))
        before = len(self.comparisons)
        self._group(case for case in cases if self._takes(case))
        if not any(c.agreed or c.deviation for c in self.comparisons[before:]):
            del self.comparisons[before:]
            self.not_tested.append(
                "preconditioning: it takes no preconditioner that cgref can give"
            )

    def _hermitian(self, cases: Iterable[Case], meant: bool) -> None:
        """Most real solvers accept complex arrays by accident. That is a trap, not an error."""
        results = {case: self._compared(case) for case in cases if self.solver.traits.in_python}
        taken = {
            case: run
            for case, (run, outcome) in results.items()
            if any(map(np.iscomplexobj, outcome.iterates.values()))
        }
        if not taken:
            self.not_tested.append("Hermitian problems: it takes real input only")
        elif not (failures := {case: run for case, run in taken.items() if run.deviation}):
            self.comparisons += taken.values()
        else:
            finding = self._deviation(failures)
            advice = (
                " If it is for real input only, make it refuse the rest; if not, pass --complex."
            )
            self.findings.append(
                finding
                if meant
                else Finding(
                    "complex-input",
                    "warning",
                    f"It accepts complex input and gets it wrong. {finding.message}{advice}",
                )
            )
