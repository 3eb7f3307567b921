"""CG on a problem with symbols: formulas, and the conditions under which they hold."""

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from operator import mul
from typing import Any

import sympy

from cgref.arithmetic.rational_functions import Quotient, RationalFunctions
from cgref.engines.plan import Plan, Setup
from cgref.engines.recording import Recording, recorded
from cgref.problems.definiteness import not_definite
from cgref.problems.problem import System
from cgref.problems.trace import Status
from cgref.support import limits
from cgref.support.errors import InputError, quoted
from cgref.support.progress import track

_HIGHEST_DEGREE = 40  # for which real roots are isolated, to drop conditions that always hold


def run(setup: Setup) -> Recording:
    """The engine, which also finds what the symbols must satisfy.

    The formulas hold wherever the data is defined, Q is positive definite, and no gradient
    vanishes sooner than it does in general.
    """
    system, plan, numbers = setup.system, setup.plan, setup.numbers
    assert isinstance(numbers, RationalFunctions)
    limits.require_within("steps", plan.steps, limits.SYMBOLIC_STEPS, "formulas take no more")
    if plan.tolerance is not None:
        raise InputError("a formula cannot be compared with a tolerance; give a number of steps")
    try:
        space, x0 = numbers.space(system), numbers.vector(system.x0)
    except ZeroDivisionError:
        raise InputError("an entry divides by zero; correct it") from None
    positive = _to_be_positive(_leading_minors(numbers, system))
    states: list[Any] = [setup.method.start(space, x0)]  # of quotients, and arrays of them
    unsolved = Status.STEP_LIMIT
    for k in track(range(1, plan.steps + 1), "CG", plan.steps):
        if not states[-1].gz or not any(states[-1].d):
            break
        if not states[-1].dQd:
            raise not_definite("Q", f"d'Qd is always zero at step {k - 1}")
        try:
            states.append(setup.advance(space, states[-1], k))
        except ZeroDivisionError:
            unsolved = Status.BREAKDOWN
            break
    data = [*numbers.vector(system.matrix.values), *numbers.vector(system.b), *x0]
    divisors = [entry.bottom for entry in data] + [state.gz.top for state in states[:-1]]
    divisors += [state.dQd.top for state in states[:-1] if state.beta is None and state.alpha]
    factors = (factor for divisor in divisors for factor, _ in numbers.factors(divisor)[1])
    status = unsolved if states[-1].gz else Status.SOLVED
    whole = replace(setup, plan=Plan(plan.steps))
    history = recorded(((state, status) for state in states), whole).history
    return Recording(history, status, _conditions(positive, dict.fromkeys(factors)))


def _leading_minors(numbers: RationalFunctions, system: System) -> list[sympy.Expr]:
    """Q is positive definite exactly when these pivots of elimination are all positive."""
    rows = [numbers.vector(row) for row in system.matrix.dense()]
    pivots: list[Quotient] = []
    for k, row in enumerate(rows):
        if not row[k]:
            raise not_definite("Q", f"its leading minor of order {k + 1} is always zero")
        pivots.append(row[k])
        rows[k + 1 :] = [other - other[k] / row[k] * row for other in rows[k + 1 :]]
    if system.matrix.is_diagonal:
        return list(map(numbers.export, pivots))
    return [numbers.export(reduce(mul, pivots[: k + 1])) for k in range(len(pivots))]


def _to_be_positive(minors: list[sympy.Expr]) -> list[sympy.Expr]:
    """The minors that may or may not be positive. Q is refused if they cannot all be."""
    for minor in minors:
        reals = {s: sympy.Dummy(real=True) for s in minor.free_symbols if s.is_real is None}
        if minor.xreplace(reals).is_positive is False:
            raise not_definite("Q", f"a leading minor is {quoted(minor)}")
    positive = list(dict.fromkeys(m.as_content_primitive()[1] for m in minors if not m.is_positive))
    for symbol in set().union(*(minor.free_symbols for minor in positive)):
        if _region(positive, symbol) is sympy.EmptySet:
            raise not_definite("Q", f"no value of {symbol} makes all its leading minors positive")
    return positive


def _conditions(
    positive: list[sympy.Expr], factors: Iterable[sympy.Expr]
) -> tuple[sympy.Basic, ...]:
    implied = {
        factor.as_base_exp()[0] for minor in positive for factor in sympy.Mul.make_args(minor)
    }
    needed = [f for f in factors if not {f, -f} & implied and _can_vanish(f, positive)]
    return (*(sympy.Gt(minor, 0, evaluate=False) for minor in positive), *map(_not_zero, needed))


def _region(positive: list[sympy.Expr], symbol: sympy.Symbol) -> sympy.Set:
    """Where the minors that depend on `symbol` alone are positive."""
    region = sympy.Reals
    for minor in (m for m in positive if m.free_symbols == {symbol}):
        sign = sympy.Poly(sympy.Mul(*minor.as_numer_denom()), symbol)
        if sign.degree() <= _HIGHEST_DEGREE:
            region &= sympy.Union(*sympy.solve_poly_inequality(sign, ">"))
    return region


def _can_vanish(factor: sympy.Expr, positive: list[sympy.Expr]) -> bool:
    if len(factor.free_symbols) > 1 or sympy.degree(factor) > _HIGHEST_DEGREE:
        return True
    region = _region(positive, *factor.free_symbols)
    return any(region.contains(root) is not sympy.false for root in sympy.real_roots(factor))


def _not_zero(factor: sympy.Expr) -> sympy.Basic:
    if len(factor.free_symbols) == 1 and sympy.degree(factor) == 1:
        return sympy.Ne(*factor.free_symbols, *sympy.real_roots(factor), evaluate=False)
    return sympy.Ne(factor, 0, evaluate=False)


def condition_text(condition: sympy.Basic) -> str:
    """A condition as `a > 0` or `a != 1`."""
    return f"{condition.lhs} {condition.rel_op} {condition.rhs}"
