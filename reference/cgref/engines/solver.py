"""`solve`: one run of CG, recorded step by step."""

from collections.abc import Mapping
from typing import Any

from cgref.arithmetic.balls import Balls, midpoint
from cgref.arithmetic.mixed import mix_of
from cgref.arithmetic.rational import Rationals
from cgref.arithmetic.rational_functions import RationalFunctions
from cgref.engines import certified, plain, prediction, rational, symbolic
from cgref.engines.advice import scaling_helps
from cgref.engines.options import Options
from cgref.engines.plan import Setup
from cgref.engines.recording import Engine, Recording, recorded
from cgref.methods.method import Needs
from cgref.problems.definiteness import Definiteness, not_definite
from cgref.problems.matrix import objects
from cgref.problems.problem import Problem, system_of
from cgref.problems.scalars import exact_value
from cgref.problems.trace import Status, Trace


def solve(
    problem: Problem,
    arithmetic: str = "exact",
    variant: Any = "standard",
    *,
    method: str = "cg",
    directions: Any = None,
    steps: int | None = None,
    tolerance: Any = None,
    preconditioner: Any = None,
    restart: int | str | None = None,
    alpha: str | None = None,
    beta: str | None = None,
    gradient: str | None = None,
    keep: str = "auto",
    seed: int = 0,
    mixed: str | Mapping[str, str] | None = None,
    scale: bool = False,
) -> Trace:
    """Run CG on `problem` and return every step.

    The run ends after `steps`, or when ‖g_k‖ ≤ tolerance·‖g₀‖ for the gradient it computes. Given
    neither, an exact run goes on to the solution, and a rounded one takes its unit round-off as
    the tolerance. `preconditioner` is "jacobi", "ssor", "ssor:OMEGA", "ichol", a matrix M ≈ Q,
    "inverse:FILE" for a matrix M⁻¹, or a function that applies M⁻¹.
    `variant` is a name, a file or an object with a `step`.
    `restart` starts afresh every so many steps, or every n if "n". `alpha`, `beta` and `gradient`
    replace one form of the variant.
    `keep` says whose vectors stay in memory: "all", "last", or "auto" for all while they are few.
    `seed` is for stochastic rounding. `method` runs one of CG's relatives instead; some of those
    take `directions`, one a row, or "eigenvectors". `mixed` gives the "product", the "dot" or the
    "preconditioner" an arithmetic of its own. `scale` scales the problem by powers of two, and the
    results back.

    >>> from cgref import Problem
    >>> trace = solve(Problem([[1, 0], [0, 100]], b=[0, 0], x0=[100, 1]))
    >>> trace[1].x, trace[0].alpha, trace.status
    ((9900/101, -99/101), 2/101, 'solved')
    """
    options = Options.among(locals())
    setup = options.setup(problem)
    recording = _engine_for(setup)(setup)
    assert recording.status is not None
    given = setup.given or setup.system
    return Trace(
        problem,
        recording.history,
        recording.status,
        setup.numbers.name,
        (setup.method if method == "cg" else options.recurrence()).name,
        None if Needs.Q_AS_M in setup.method.needs else given.M,
        setup.plan.restart and setup.plan.restart * setup.method.steps_per_call,
        recording.conditions,
        method,
        seed if options.is_random() else None,
        mix_of(setup.numbers),
        setup.powers,
        scaling_helps(options, setup, recording.status, len(recording.history) - 1),
        given.M_note,
        setup.method.steps_per_call,
    )


def _engine_for(setup: Setup) -> Engine:
    textbook = setup.method.is_textbook_cg and not setup.plan.restarts_within(setup.system.n)
    engines: dict[type, Engine] = {
        Rationals: rational.on_integers if textbook else rational.on_fractions,
        RationalFunctions: symbolic.run,
        Balls: certified.run,
    }
    return engines.get(type(setup.numbers), _rounded)


def _rounded(setup: Setup) -> Recording:
    prediction.before_run(setup)
    return recorded(prediction.within_memory(plain.iterate(setup), setup), setup)


def require_no_counterexample(trace: Trace) -> None:
    """Refuse a Q that was taken on trust, if the last direction proves it indefinite."""
    if (
        trace.status == Status.CURVATURE
        and trace.problem.definiteness == Definiteness.ALONG_THE_RUN
    ):
        exact = midpoint if trace.arithmetic == "certified" else lambda value: value
        d = objects(exact_value(exact(value)) for value in trace[-1].d)
        dQd = d @ system_of(trace.problem).matrix.exact_product(d)
        if trace.problem.semidefinite:
            if dQd < 0:
                raise not_definite("Q", f"d'Qd is negative at step {trace.steps}", negative=True)
        elif any(d) and dQd <= 0:
            raise not_definite("Q", f"d'Qd is not positive at step {trace.steps}")
