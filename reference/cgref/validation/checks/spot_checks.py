"""What comparing iterates cannot see: a solver's defaults, and the accuracy it attains."""

from dataclasses import replace

import numpy as np

from cgref.support.failure import Ending
from cgref.validation.checks import guards
from cgref.validation.checks.blaming import Blamer
from cgref.validation.checks.comparison import compare
from cgref.validation.checks.confirming import Witness, confirmed
from cgref.validation.checks.endings import FORCING
from cgref.validation.checks.findings import Finding, Remark, vector_text
from cgref.validation.checks.habits import Habits
from cgref.validation.checks.observing import Observation
from cgref.validation.checks.probes import tame
from cgref.validation.precisions import DOUBLE_BITS
from cgref.validation.targets.solver import (
    AMPLE_STEPS,
    EASY_TOLERANCE,
    NO_START,
    TRIAL,
    Outcome,
    Request,
    Solver,
)
from cgref.validation.yardstick.cases import Case
from cgref.validation.yardstick.envelope import ALLOWED, Accuracy
from cgref.validation.yardstick.sketches import is_near, sketch

_SMALL_B = replace(TRIAL, name="small b", b=TRIAL.b / 2**16, scaled=True)  # shows 1e-8 in a divisor
# Relative errors of a result on the trial problem.
_MET = 1e-3  # after it has met the easy tolerance, even as a bound on r'r
_OWN_MET = 0.02  # or a loose one of its own
_UNSOLVED = 0.05  # and with no iterates to show what it is
_ANY_LIMIT = 1_000  # steps, in which any descent method converges
_DIVERGED = 1e3  # times the first vector that Q was applied to; x is smaller than b here


def default_tolerances(solver: Solver, habits: Habits) -> Remark | None:
    """The error, if what was taken for a tolerance, and set near zero, is added to a divisor."""
    traits, failures = solver.traits, []
    for case in (TRIAL, _SMALL_B):
        outcome = solver.run(Request(case, 2, None, watched=True))
        iterates = outcome.iterates
        if not iterates and outcome.x is not None and traits.limited and not traits.own_start:
            iterates = {2: outcome.x}
        run = compare(habits.solved(case, outcome.start), traits.bits, iterates)
        if run.deviation:
            failures.append(Observation(case, outcome, run))
    if all(guards.may_explain(seen.run) for seen in failures):
        return None
    return Blamer(solver, habits).error(failures, by_default=True)


def default_start(solver: Solver) -> Remark | None:
    """The error, if n steps from a start of its own choosing do not reach the solution."""
    control = Request(TRIAL, TRIAL.n + 1, EASY_TOLERANCE)  # it may test only before a step
    if not solver.traits.takes_x0 or not is_near(solver.run(control).x, TRIAL.solution, _OWN_MET):
        return None
    request = replace(control, variation=NO_START)
    return _unsolved(solver, request, solver.run(request), "default-start", "Given no x0")


def converged_result(solver: Solver) -> Remark | None:
    """The error, if the exit on convergence does not return x. Other runs end at the limit."""
    request = Request(TRIAL, AMPLE_STEPS, EASY_TOLERANCE)
    outcome = solver.run(request)
    if outcome.x is not None and not np.all(np.isfinite(outcome.x)):
        return None  # that is the trap of early convergence
    return _unsolved(solver, request, outcome, "wrong-result", "Run to convergence")


def final_answer(solver: Solver) -> Remark | None:
    """The error, if its answer is wrong. With no iterates to see, nothing else can be found."""
    request = Request(TRIAL, _ANY_LIMIT, None)
    outcome = solver.run(request)
    if outcome.x is None or is_near(outcome.x, TRIAL.solution, _UNSOLVED):
        return None
    code, cause = "wrong-result", ""
    if not np.all(np.isfinite(outcome.x)):
        code = "not-finite"
    elif not np.any(outcome.x):
        code = "stops-early"
    elif is_near(outcome.x, sketch(TRIAL)[1]):
        cause = " That is x_1, whatever its step limit: does it return from inside its loop?"
    return _unsolved(solver, request, outcome, code, "On a small problem", cause)


def _unsolved(
    solver: Solver, request: Request, outcome: Outcome, code: str, setting: str, cause: str = ""
) -> Remark | None:
    allowed = _MET if solver.traits.tolerances else _OWN_MET

    def is_wrong(outcome: Outcome) -> bool:
        x = outcome.x
        if x is None or is_near(x, TRIAL.solution, allowed):
            return False
        if not solver.traits.limited and is_near(x, sketch(TRIAL)[-2]):
            return False  # its own cap is one short
        is_an_iterate = any(is_near(x, right) for right in sketch(TRIAL))
        is_halved = TRIAL.residual_norm(x) <= FORCING * TRIAL.residual_norm(TRIAL.x0)
        return bool(solver.traits.tolerances) or not (is_an_iterate and is_halved)

    if outcome.x is None or not is_wrong(outcome):
        return None
    got, right = vector_text(outcome.x), vector_text(TRIAL.solution)
    message = f"{setting} (n = {TRIAL.n}) it ends at {got}, not at {right}.{cause}"
    witness = Witness(request, is_wrong, f"expected {right}")
    return confirmed(solver, Finding(code, "error", message), witness)


def unmet_tolerance(solver: Solver) -> Finding | None:
    """The warning, if a tolerance that round-off puts out of reach leaves it running for ever."""
    traits = solver.traits
    if traits.limited:
        return None
    control = Request(TRIAL, AMPLE_STEPS, traits.scales.usual_tolerance)
    if solver.run(control).failure:
        return None
    # A residual may come out as exactly zero on one problem, by luck.
    cases = [replace(case, b=case.b * traits.scales.huge) for case in (TRIAL, tame(n=12), tame())]
    outcomes = (solver.run(replace(control, case=case)) for case in cases)
    long = [outcome for outcome in outcomes if _goes_on(outcome)]
    diverges = any(o.work and not o.work.growth < _DIVERGED for o in long)
    if not diverges and not any(outcome.ends_in(Ending.ENDLESS) for outcome in long):
        return None
    what = "it diverges" if diverges else "it never stops"
    message = (
        f"If its tolerance cannot be met, {what}: try a b of size {traits.scales.huge:.0e}. Give "
        "it a step limit."
    )
    return Finding("no-step-limit", "warning", message)


def _goes_on(outcome: Outcome) -> bool:
    """Whether it went on far past convergence; an overflow may have ended it at last."""
    is_long = outcome.work is not None and outcome.work.products > AMPLE_STEPS
    return is_long or outcome.ends_in(Ending.ENDLESS)


def overrun_limit(solver: Solver) -> Finding | None:
    """The warning, if it does the same work whatever its step limit is."""
    name = solver.traits.python and solver.traits.python.unconfirmed_limit
    if not name:
        return None
    few, many = (solver.run(Request(TRIAL, steps, EASY_TOLERANCE)) for steps in (2, AMPLE_STEPS))
    if few.work != many.work or not is_near(few.x, TRIAL.solution, _MET):
        return None
    work = f"makes {few.work.products} products with Q" if few.work else f"takes {TRIAL.n} steps"
    return Finding("step-count", "warning", f"It overruns its limit: with {name} = 2 it {work}.")


def accuracy(solver: Solver, habits: Habits, case: Case) -> Finding | None:
    """The warning, if its error falls too slowly. Past the horizon nothing else can be judged."""
    outcome = solver.follow(case, case.steps)
    case = habits.solved(case, outcome.start)
    errors = Accuracy(case, solver.traits.bits)
    last, least, previous = 0, 1.0, case.x0
    for k, x in outcome.iterates.items():
        if not np.array_equal(x, previous):  # else it has stopped
            last, least, previous = min(k, case.steps), min(least, errors.error(x.real)), x
    finest = max(solver.traits.resolution, 2.0 ** -min(solver.traits.bits, DOUBLE_BITS))
    expected = max(errors.expected(last), finest * errors.sensitivity)
    if least <= ALLOWED * expected:
        return None
    message = (
        f"On '{case.name}' (n = {case.n}) its error is {least:.1e} after {last} steps, where "
        f"every correct CG tried reaches {expected:.1e} sooner. Does it restart?"
    )
    return Finding("poor-accuracy", "warning", message)
