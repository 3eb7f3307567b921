"""What a solver claims: that it has converged, or not, in so many steps, with such a residual."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cgref.validation.checks.columns import several_sides
from cgref.validation.checks.confirming import Witness, confirmed, same_result
from cgref.validation.checks.endings import FORCING
from cgref.validation.checks.figures import figures_of, figures_text, wrong_figures
from cgref.validation.checks.findings import Finding, Gap, Remark, vector_text
from cgref.validation.checks.habits import Habits
from cgref.validation.checks.memory import kept_state
from cgref.validation.checks.probes import Prober, Stop, tame
from cgref.validation.checks.rules import Rule
from cgref.validation.checks.stopping import Stopping, Test, stopping_of
from cgref.validation.targets.solver import (
    AMPLE_STEPS,
    EASY_TOLERANCE,
    Outcome,
    Preconditioners,
    Request,
    Solver,
)
from cgref.validation.yardstick.cases import Case
from cgref.validation.yardstick.envelope import envelope_of
from cgref.validation.yardstick.sketches import is_near

# The residual stays large for two steps, and the third solves it.
_SUDDEN = Case.of("", np.kron(np.eye(4), [[2, 1, 1], [1, 3, 4], [1, 4, 12]]), [1, -2, 3] * 4)
_OF_NORMS = "rtol", "atol", "reltol", "abstol", "rel_tol", "abs_tol"  # by common usage
_SINGLE_TOLERANCE = 1e-3  # which seven printed digits can be seen to meet
_UNSOLVED = 0.05  # a relative residual or error that no tolerance used here explains
_WELL_ABOVE = 100  # a factor by which a residual is clear of round-off, or of a tolerance
_LOOSEST_NORM = 30  # the most by which one norm of r exceeds another on a probe
_ROUND_OFF = 1e-12  # a residual that meets any threshold of its own
_UNMET = 1.5  # times the tolerance: beyond any rounding of the test
_FEW_STEPS = 12  # after which a probe is far from round-off, and past any loose tolerance
_ANY_TOLERANCE = 0.5, 1e9  # one that a few steps meet, and one that the start does
_SMALLER_Q = 2.0**-16  # which leaves every residual as it is


@dataclass(frozen=True)
class Claims:
    """What was found."""

    findings: tuple[Finding, ...] = ()
    stopping: str | None = None
    reading: str = ""  # what its other results are
    doubt: Gap | None = None


def claims_of(solver: Solver, habits: Habits) -> Claims:
    """The claims of a solver whose iterates are known to be CG's."""
    prober, traits = Prober(solver, habits), solver.traits
    stopping = stopping_of(prober)
    test = stopping.tests[0]
    sudden = prober.stop(_SUDDEN, _SINGLE_TOLERANCE if prober.is_single else EASY_TOLERANCE)
    if error := _earlier_iterate(solver, sudden) or _no_iterate(prober, stopping):
        return Claims(doubt=error) if isinstance(error, Gap) else Claims((error,))
    cut = _cut_short(prober, test)
    figures = figures_of([*test.stops, *cut])
    unused = None if test.rule else _unused_tolerance(prober)
    found = [
        *([unused] if unused else _flawed_tests(stopping)),
        None if unused else _ignored_tolerance(stopping.floor),
        None if test.rule else _test_of_another_quantity(prober),
        _false_success(test, cut),
        _false_failure(prober, test, sudden) or _failure_at_the_solution(prober, test),
        *wrong_figures(figures),
    ]
    if traits.python:
        counts = [figure.place for figure in figures if figure.code == "wrong-count"]
        found.append(kept_state(solver, counts))
        if traits.stoppable and not habits.shift:
            found += [_bad_preconditioner(solver), several_sides(solver, habits)]
    return Claims(tuple(filter(None, found)), stopping.text, figures_text(figures))


def _wrong_result(solver: Solver, stop: Stop, message: str, k: int) -> Remark:
    expected = f"expected {vector_text(stop.path.x[k])}"
    witness = Witness(stop.request, same_result(stop.outcome), expected)
    return confirmed(solver, Finding("wrong-result", "error", message), witness)


def _earlier_iterate(solver: Solver, stop: Stop) -> Remark | None:
    loosest = _UNSOLVED if solver.traits.tolerances else FORCING
    if stop.step != 2 or stop.path.end != 3 or stop.remaining < loosest:
        return None
    message = (
        f"{stop.setting} x_3 is the solution, and it returns x_2, at a relative residual of "
        f"{stop.remaining:.2g}. On convergence it returns the iterate before the last."
    )
    return _wrong_result(solver, stop, message, 3)


def _no_iterate(prober: Prober, stopping: Stopping) -> Remark | None:
    """The error, if what it returns is off CG's path. A guard may bend that for a small b."""

    def strays(test: Test) -> list[Stop]:
        return [
            stop
            for stop in test.stops
            if stop.step is None
            and max(EASY_TOLERANCE, _WELL_ABOVE * stop.path.remaining[-1]) < stop.remaining < np.inf
            and np.linalg.norm(stop.path.case.b) > 1
        ]

    if not all(len(strays(test)) > 1 for test in stopping.tests):
        return None
    stop = strays(stopping.tests[0])[0]
    if _is_bent_by_tolerance(prober, stop):
        return None
    assert stop.outcome.x is not None
    k = int(np.linalg.norm(stop.path.x - stop.outcome.x, axis=1).argmin())
    message = (
        f"{stop.setting} it returns {vector_text(stop.outcome.x)}, which is none of CG's iterates: "
        f"the nearest is x_{k} = {vector_text(stop.path.x[k])}. Is x changed after the loop?"
    )
    return _wrong_result(prober.solver, stop, message, k)


def _is_bent_by_tolerance(prober: Prober, stop: Stop) -> bool:
    """Whether what was taken for a tolerance moves the first iterates, and so is something else."""
    traits = prober.solver.traits
    if not traits.stepwise or traits.own_start:
        return False
    outcome = prober.solver.run(replace(stop.request, steps=2, watched=True))
    x = outcome.iterates.get(2, outcome.x if traits.returns_at_limit else None)
    envelope = envelope_of(replace(stop.path.case, steps=2), traits.bits)
    return x is not None and not envelope.holds(x, outcome.resolution)


def _unused_tolerance(prober: Prober) -> Finding | None:
    """The warning, if no tolerance changes the result or the work."""
    traits = prober.solver.traits
    if not traits.tolerances:
        return None
    tolerances = traits.scales.negligible_tolerance, *_ANY_TOLERANCE
    tight, *loose = (prober.stop(tame(), tolerance, steps=_FEW_STEPS) for tolerance in tolerances)
    if not tight.step or any(stop.step != tight.step for stop in loose):
        return None
    work = tight.outcome.work
    effort = f"makes {work.products} products with Q" if work else f"takes {tight.step} steps"
    message = (
        f"{' or '.join(traits.tolerances)} has no effect: at {tolerances[0]:g} and at "
        f"{tolerances[-1]:g} alike, it {effort} and returns the same iterate."
    )
    return Finding("tolerance-unused", "warning", message)


def _test_of_another_quantity(prober: Prober) -> Finding | None:
    """The warning, if a smaller Q ends a run sooner, as no test of r or of x can."""
    if prober.habits.shift:
        return None
    case, tolerance = tame(), _SINGLE_TOLERANCE
    usual = prober.stop(case, tolerance)
    small = prober.stop(replace(case, Q=case.matrix * _SMALLER_Q), tolerance)
    if not (usual.step and small.is_clear and small.remaining > _LOOSEST_NORM * usual.remaining):
        return None
    message = (
        f"What it tests is no norm of r, for it changes with the size of Q. {usual.setting} it "
        f"ends at a relative residual of {usual.remaining:.2g}; with Q times {_SMALLER_Q:.1g}, "
        f"which changes no residual, at {small.remaining:.2g}."
    )
    return Finding("wrong-stopping-test", "warning", message)


def _flawed_tests(stopping: Stopping) -> Iterator[Finding]:
    plain, other = stopping.tests[0].rule, stopping.preconditioned
    flaws = [(test, _flaw(test)) for test in stopping.tests]
    if plain and other:
        flaws.append((other, _flaw(other) or _flaw_with_M(plain, other)))
    for test, flaw in flaws:
        if flaw:
            ended = [stop for stop in test.stops if stop.step is not None] or test.stops
            stop = max(ended, key=lambda s: s.remaining / (s.request.tolerance or 1))
            said = f"It stops when {test}: {flaw}." if test.rule else f"{flaw}."
            harm = f"{stop.setting} it ends at a relative residual of {stop.remaining:.2g}."
            yield Finding("wrong-stopping-test", "warning", f"{said} {harm}")


def _flaw(test: Test) -> str | None:
    if test.rule is None:
        # No convention is looser than a squared one, be it relative or absolute.
        loose = any(
            stop.remaining * min(1, float(np.linalg.norm(stop.path.r[0])))
            > _LOOSEST_NORM * np.sqrt(stop.request.tolerance or np.inf)
            for stop in test.stops
            if stop.outcome.success and stop.request.case.M is None
        )
        return "It reports success where no usual test is met" if loose else None
    if test.rule.power == 2 and test.name.lower() in _OF_NORMS and not test.rule.flaw:
        return f"by its name {test.name} bounds a norm, and this gives only half the digits"
    return test.rule.flaw


def _flaw_with_M(plain: Rule, test: Test) -> str | None:
    """A preconditioner may change the norm, but nothing else."""
    if rule := test.rule:
        if rule.lag > plain.lag:
            return "with a preconditioner, the value that it tests is a step old"
        return "it is squared only with a preconditioner" if rule.power > plain.power else None
    if all(stop.step is not None and not stop.is_clear for stop in test.stops):
        return "Given a preconditioner, it goes on to round-off whatever its tolerance"
    return None


def _ignored_tolerance(stop: Stop | None) -> Finding | None:
    if stop is None:
        return None
    claim = ", and reports success" if stop.outcome.success else ""
    message = (
        f"{stop.setting} it stops after {stop.step} steps, at a relative residual of "
        f"{stop.remaining:.2g}{claim}. A threshold of its own overrides the tolerance."
    )
    return Finding("tolerance-floor", "warning", message)


def _cut_short(prober: Prober, test: Test) -> list[Stop]:
    """A run that converged, again with a limit that ends it a little sooner."""
    clear = [stop for stop in test.stops if stop.is_clear and (stop.step or 0) > 4]
    if not clear or not prober.solver.traits.limited:
        return []
    longest = max(clear, key=lambda stop: stop.step or 0)
    request, steps = longest.request, (longest.step or 0) - 3
    return [prober.stop(request.case, request.tolerance, request.variation.alone, steps)]


def _false_success(test: Test, cut: list[Stop]) -> Finding | None:
    for stop in cut:
        if test.rule and stop.outcome.success and stop.is_clear and not test.rule.flaw:
            value = test.rule.values(stop.path)[stop.step]
            if value > _UNMET * (stop.request.tolerance or 0):
                message = (
                    f"{stop.setting} it reports success, though its own test is not met: "
                    f"{test.rule.quantity} is {value:.2g}."
                )
                return Finding("success-at-step-limit", "warning", message)
    return None


def _false_failure(prober: Prober, test: Test, sudden: Stop) -> Finding | None:
    rule, traits = test.rule, prober.solver.traits
    if rule is None or rule.flaw or sudden.outcome.success is None:
        return None
    solved = [stop for stop in test.stops if stop.is_clear]
    # It may check its result in a stricter way than it stops, so one success clears it.
    stops = solved if all(stop.outcome.success is False for stop in solved) else []
    if rule.is_of_residual:
        tolerance, exact = sudden.request.tolerance, [sudden]
        if traits.limited and not rule.lag:
            exact.append(prober.stop(_SUDDEN, tolerance, steps=3))
        stops += [
            stop for stop in exact if stop.remaining < (tolerance or _ROUND_OFF) / _WELL_ABOVE
        ]
    for stop in stops:
        if stop.outcome.success is False:
            message = (
                f"{stop.setting} it reports failure, though it has met its own test: the relative "
                f"residual is {stop.remaining:.2g}."
            )
            return Finding("false-failure", "warning", message)
    return None


def _failure_at_the_solution(prober: Prober, test: Test) -> Finding | None:
    if not prober.solver.traits.takes_x0 or test.stops[0].outcome.success is None:
        return None
    x0 = np.arange(float(_SUDDEN.n))
    outcome = prober.solver.run(
        Request(replace(_SUDDEN, b=_SUDDEN.Q @ x0, x0=x0), AMPLE_STEPS, EASY_TOLERANCE)
    )
    if outcome.success is not False or not is_near(outcome.x, x0, 0):
        return None
    message = "Given the solution as x0, it returns that and reports failure."
    return Finding("false-failure", "warning", message)


def _bad_preconditioner(solver: Solver) -> Finding | None:
    """The warning, if an r'M⁻¹r that is zero or negative passes for small."""
    case = Case.of("", [[2, 1], [1, 3]], [1, 1])

    def solved_with(diagonal: tuple[float, float]) -> Outcome:
        M = sparse.csr_array(np.diag(np.array(diagonal, float)))
        return solver.run(Request(replace(case, M=M), AMPLE_STEPS, EASY_TOLERANCE))

    if solver.traits.preconditioners is Preconditioners.NONE:
        return None
    if not is_near(solved_with((2, 1)).x, case.solution, _UNSOLVED):
        return None
    for diagonal in ((1, -1), (2, -1), (-1, 2)):
        outcome = solved_with(diagonal)
        is_wrong = not is_near(outcome.x, case.solution, _UNSOLVED)
        if outcome.success and outcome.x is not None and is_wrong:
            message = (
                f"With Q = [2 1; 1 3], b = (1, 1) and the indefinite M = diag{diagonal}, it "
                f"returns {vector_text(outcome.x)} for (0.4, 0.2) and reports success."
            )
            return Finding("success-on-bad-preconditioner", "warning", message)
    return None
