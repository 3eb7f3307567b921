"""`minimize`: CG for a function that need not be quadratic."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import sympy

from cgref.nonlinear import doubts
from cgref.nonlinear import line_search as searches
from cgref.nonlinear.directions import BETA_RULES, RESTARTS, Rules
from cgref.nonlinear.formulas import of_formula
from cgref.nonlinear.line_search import Line, Point
from cgref.nonlinear.objective import Numbers, Objective, largest, of_functions
from cgref.nonlinear.outcomes import Ended, Ending, Iterate, Minimum
from cgref.nonlinear.verdict import judge
from cgref.problems.coerce import as_tolerance, as_vector, is_named_vector, symbols_in
from cgref.problems.scalars import to_rational
from cgref.support import limits
from cgref.support.errors import InputError, unknown
from cgref.support.progress import track

_SEARCHES = ("strong-wolfe", "weak-wolfe", "exact")
_FINER = "mp:4000"  # where a slope that float64 rounds to zero still has its sign
_KEPT_ROWS = 100  # past this, the trace holds no vectors

Search = Callable[[Line, Any], Point]


def minimize(
    f: str | sympy.Expr | Callable[..., Any],
    x0: Any = None,
    gradient: Callable[..., Any] | None = None,
    *,
    arithmetic: str = "float64",
    beta: str = "polak-ribiere-plus",
    line_search: str | None = None,
    c1: Any = "0.0001",
    c2: Any = "0.3",
    restarts: str | Sequence[str] | None = ("orthogonality",),
    period: int | None = None,
    orthogonality: Any = "0.2",
    descent: tuple[Any, Any] = ("0.2", "2"),
    tolerance: Any = None,
    steps: int | None = None,
    callback: Callable[[Any], Any] | None = None,
) -> Minimum:
    """Minimise a formula (text or sympy), or a Python function with its `gradient`, from x0.

    It converges when ‖g‖∞ ≤ `tolerance`. docs/minimizing.md describes the rules, the searches and
    the restarts. `callback` is given each new iterate, and may raise StopIteration.

    >>> result = minimize("100(y - x^2)^2 + (1 - x)^2", [-1.2, 1])
    >>> result.status, result.x.round(6)
    ('converged', array([1., 1.]))
    """
    numbers = Numbers.named(arithmetic)
    with numbers.active():
        objective, variables = _objective(f, gradient, numbers)
        x = _start(x0, variables, numbers)
        if beta not in BETA_RULES:
            raise unknown("beta rule", beta, BETA_RULES)
        if np.shape(descent) != (2,):
            raise InputError("descent is not a pair; give two bounds, such as (0.2, 2)")
        least, most, threshold = (numbers(to_rational(v)) for v in (*descent, orthogonality))
        if not (0 < least <= 1 <= most and threshold > 0):
            raise InputError(
                "the restart constants are out of range; give descent around 1, as in 0.2,2, "
                "and a positive orthogonality"
            )
        every = limits.count("the period", len(x) if period is None else period, 1, limits.STEPS)
        run = _Run(
            objective,
            lambda: _finer(f) if variables else objective,
            Rules(beta, _restarts(restarts or ()), every, threshold, (least, most)),
            _search(line_search, c1, c2, numbers),
            None if tolerance is None else numbers(as_tolerance(tolerance)),
            _most_steps(steps, len(x), numbers),
        )
        return replace(run.minimum(x, variables, callback), _formula=f if variables else None)


def _objective(f: Any, gradient: Any, numbers: Numbers) -> tuple[Objective, tuple[str, ...]]:
    if isinstance(f, str | sympy.Expr) and gradient is None:
        return of_formula(f, numbers)
    if not callable(f) or not callable(gradient):
        raise InputError(
            "f must be a formula alone, or a function with gradient=; give one of those"
        )
    return of_functions(f, gradient, numbers), ()


def _finer(formula: Any) -> Objective:
    numbers = Numbers.named(_FINER)
    with numbers.active():
        return of_formula(formula, numbers)[0]


def _start(x0: Any, variables: tuple[str, ...], numbers: Numbers) -> Any:
    if x0 is None or is_named_vector(x0):
        x0 = as_vector(x0 or "zeros", "x0", len(variables)) if variables else []
    entries = as_vector(x0, "x0", None)
    if not len(entries) or symbols_in(entries) or len(entries) != (len(variables) or len(entries)):
        wanted = f"one number for each of {', '.join(variables)}" if variables else "its numbers"
        raise InputError(f"x0 does not fit the function; give {wanted}")
    return numbers.arithmetic.vector(entries)


def _restarts(names: str | Sequence[str]) -> frozenset[str]:
    chosen = {name.strip() for name in (names.split(",") if isinstance(names, str) else names)}
    for name in chosen - {*RESTARTS, "none"}:
        raise unknown("restart condition", name, [*RESTARTS, "none"])
    return frozenset(chosen)


def _search(name: str | None, c1: Any, c2: Any, numbers: Numbers) -> Search:
    if name not in (None, *_SEARCHES):
        raise unknown("line search", name, _SEARCHES)
    if numbers.is_exact and name not in (None, "exact"):
        raise InputError("exact arithmetic goes with the exact line search; leave out the other")
    low, high = to_rational(c1), to_rational(c2)
    if not 0 < low < high < 1:
        raise InputError("the Wolfe constants are out of range; give 0 < c1 < c2 < 1")
    if name == "exact" or numbers.is_exact:
        return searches.exact
    return partial(searches.wolfe, c1=numbers(low), c2=numbers(high), strong=name != "weak-wolfe")


def _most_steps(steps: int | None, n: int, numbers: Numbers) -> int:
    if steps is not None:
        return limits.count("steps", steps, 0, limits.STEPS)
    return (
        n if numbers.is_exact else (200 * n + 1000) * max(1, (numbers.arithmetic.bits or 0) // 53)
    )


@dataclass(frozen=True)
class _Run:
    objective: Objective
    finer: Callable[[], Objective]
    rules: Rules
    search: Search
    tolerance: Any
    steps: int

    def minimum(self, x: Any, variables: tuple[str, ...], callback: Any) -> Minimum:
        objective, arithmetic = self.objective, self.objective.numbers.arithmetic
        point = Point(0, x, objective.f(x), objective.gradient(x))
        trace: list[Iterate] = []
        start, status, shown, stalled = point, Ending.CONVERGED, None, None

        def take(step: Iterate, following: Point) -> None:
            nonlocal point
            trace.append(self._exported(step))
            point = following
            if callback is not None:
                callback(arithmetic.export_vector(point.x))

        try:
            try:
                for step, following in track(self._steps(start), "minimising", None):
                    take(step, following)
            except Ended as ended:
                if ended.status not in (Ending.LINE_SEARCH, Ending.STEP_LIMIT):
                    raise
                stalled = ended
            spare = self.steps - len(trace) if self.tolerance is None else None
            verdict = judge(objective, self.finer, start, point, stalled, spare)
            for d, to in verdict.path:
                k, size = len(trace), largest(point.g)
                take(Iterate(k, point.x, point.f, size, d, to.alpha, None, "newton"), to)
            message, shown = verdict.message, verdict.shown
        except Ended as ended:
            status, message = ended.status, ended.message
        except StopIteration:
            status, message = Ending.STOPPED, "the callback raised StopIteration"
        last = self._exported(Iterate(len(trace), point.x, point.f, largest(point.g)))
        return Minimum(
            status,
            message,
            arithmetic.export_vector(point.x),
            last.f,
            arithmetic.export_vector(point.g) if largest(point.g) < np.inf else None,
            objective.values,
            objective.gradients,
            variables,
            arithmetic.name,
            (*trace, last),
            shown,
        )

    def _steps(self, point: Point) -> Iterator[tuple[Iterate, Point]]:
        """Each step and the point it leads to, until the gradient is small or Ended is raised."""
        if not (abs(point.f) < np.inf and largest(point.g) < np.inf):
            raise Ended(Ending.NOT_FINITE, "f or its gradient is not finite at x0; start elsewhere")
        doubts.check_gradient(self.objective, point)
        goal = self.tolerance
        if goal is None:
            goal = self.objective.numbers.roundoff(1 / 2) * min(1, largest(point.g))
        d, beta, restart, old, fresh = -point.g, None, None, point, 0
        for k in range(self.steps + 1):
            if largest(point.g) <= goal:
                return
            if k == self.steps:
                raise Ended(Ending.STEP_LIMIT, "no more steps were allowed")
            if k:
                hessian = partial(self.objective.hessian_times, point.x)
                d, beta, restart = self.rules.direction(point.g, old.g, d, hessian, k - fresh)
            try:
                following = self._along(point, d, old)
            except Ended as ended:
                if ended.status != Ending.LINE_SEARCH or not beta:
                    raise
                d, beta, restart = -point.g, 0, "line search"
                following = self._along(point, d, point)
            fresh = k if restart else fresh
            yield (
                Iterate(k, point.x, point.f, largest(point.g), d, following.alpha, beta, restart),
                following,
            )
            old, point = point, following

    def _along(self, point: Point, d: Any, old: Point) -> Point:
        slope = point.g @ d
        if slope == 0:
            raise Ended(Ending.ZERO_DENOMINATOR, "g'g, the denominator of beta, underflows to zero")
        if not abs(slope) < np.inf:
            raise Ended(Ending.NOT_FINITE, "g'g overflows; rescale f")
        # Expect the same fall as the last step made; with none to go by, move by about 1.
        alpha = 2 * (point.f - old.f) / slope if point.f < old.f else 1 / largest(d)
        return self.search(Line(self.objective, replace(point, alpha=0, slope=slope), d), alpha)

    def _exported(self, step: Iterate) -> Iterate:
        numbers = self.objective.numbers
        scalars: dict[str, Any] = {
            name: numbers.arithmetic.export(numbers(value)) if abs(value) < np.inf else float(value)
            for name in ("f", "gradient_norm", "alpha", "beta")
            if (value := getattr(step, name)) is not None
        }
        keep = len(step.x) <= _KEPT_ROWS
        x, d = (
            numbers.arithmetic.export_vector(v) if keep and v is not None else None
            for v in (step.x, step.d)
        )
        return replace(step, x=x, d=d, **scalars)
