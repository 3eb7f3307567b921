"""Guessing what a variant's fields hold, from an exact run. A guess is then proved."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from itertools import product
from math import prod
from numbers import Real

import numpy as np
from gmpy2 import mpq

from cgproofs.kernel.terms import VECTOR, Term, number, replace
from cgproofs.models import Model
from cgproofs.tactics.derived import ONE, Stuck
from cgproofs.theorems.variants import carried, is_forgetful
from cgproofs.trials import beside_cg, trial
from cgproofs.trusted.agreement import Scale, required, sigma
from cgproofs.trusted.extraction import Recurrence
from cgproofs.trusted.symbols import Q, W, alpha, b, d, g, k, x
from cgproofs.trusted.syntax import Family, dot, subterms
from cgref.arithmetic.base import Held
from cgref.arithmetic.rational import Rationals
from cgref.methods.method import Method
from cgref.methods.values import Value, constant

_LONGEST = 5  # operators in a row
_SIZE = 6  # so that a guess meets five steps
_POWERS = (0, 1, -1, 2, -2)


@dataclass(frozen=True)
class Meanings:
    """What each field holds at step k, in CG's terms; and σ, if the directions are scaled."""

    held: dict[str, Term]
    scale: Scale | None

    def looks_back(self, own: Recurrence) -> bool:
        """Whether σ, or a field that `own` carries, speaks of step k − 1."""
        meant = (self.held[name] for name in carried(own) if name in self.held)
        forgetful = self.scale is not None and is_forgetful(self.scale)
        return forgetful or any(k - 1 in set(subterms(term)) for term in meant)


def guess(
    method: Method, cg: Recurrence, own: Recurrence, declared: Mapping[str, Term] | None = None
) -> Meanings:
    """The meanings of the fields that `own` needs, other than those `declared`."""
    run = _Run(method, cg.precondition)
    held = required(cg, run.scale)
    wanted = {name: getattr(own.state, name) for name in carried(own) if name not in held}
    held |= {name: term for name, term in (declared or {}).items() if name in wanted}
    vectors = {name: v for name, v in wanted.items() if v.sort == VECTOR and name not in held}
    for name, symbol in vectors.items():
        if _may_stay(own.step[name], symbol) and (parts := run.parts_beside(name, vectors)):
            held |= parts
            del wanted[name]  # it is left free
            break
    for name, symbol in wanted.items():
        if name not in held:
            held[name] = run.formula(name, symbol.sort)
    return Meanings(held, run.scale)


def _may_stay(equation: Term, symbol: Term) -> bool:
    """Whether one of the ways leaves a field as it is, and another does not."""
    parts = (t for t in subterms(equation.args[1]) if t.op == "*" and t.args[1] is symbol)
    return any(part.args[0].op != "number" for part in parts)


class _Run:
    """One exact run of a variant beside CG, from step 1 to the last before the solution."""

    def __init__(self, method: Method, precondition: Family) -> None:
        system = trial(_SIZE, preconditioned=precondition is W).system
        space, pairs = Rationals().space(system), list(beside_cg(method, system))[:-1]
        if any(own is None for _, own in pairs):
            raise Stuck("it divides by zero")
        self._own: Held = [own for _, own in pairs]
        self._steps, self._precondition = range(1, len(pairs)), precondition
        cg: Held = [theirs for theirs, _ in pairs]
        self._sigmas = [_ratio(own.d, theirs.d) for own, theirs in zip(self._own, cg, strict=True)]
        runs = {name: [getattr(s, name) for s in cg].__getitem__ for name in "xgd"}
        more = {"alpha": lambda step: cg[step + 1].alpha, "sigma": self._sigmas.__getitem__}
        self._model = Model(space, {**runs, **more, "b": lambda: space.b})

    def _values(self, term: Term) -> list[Held]:
        return [self._model.value(term, {k: step}) for step in self._steps]

    def _gz(self, index: Term) -> Term:
        return dot(g(index), self._precondition(g(index)))

    @cached_property
    def scale(self) -> Scale | None:
        """How the variant's d relates to CG's. None if it is the same, or no multiple of it."""
        if not all(self._sigmas) or set(self._sigmas) == {1}:
            return None
        factors = dict.fromkeys((sigma(k - 1), alpha(k - 1), self._gz(k - 1)), _POWERS)
        found = self._monomials(factors).fitted(self._sigmas[1:])
        if found is None:
            raise Stuck("its d is a multiple of CG's, but no formula was found for the factor")
        return Scale(_number(self._sigmas[0]), replace(found, k, k + 1))

    def _field(self, name: str) -> list[Held]:
        return [_exact(getattr(s, name)) for s in self._own[1:]]

    def parts_beside(self, base: str, vectors: Mapping[str, Term]) -> dict[str, Term]:
        """If x is kept as `base` plus another field, as in group updates: what the rest hold."""
        u = vectors[base]
        values = dict(zip(self._steps, self._field(base), strict=True))
        model = Model(self._model.space, {**self._model.symbols, u.label: values.__getitem__})
        rest, found = x(k) - u, {}
        for name, term in product(vectors, (rest, b - Q(u), Q(u) - b)):
            expected = [model.value(term, {k: step}) for step in self._steps]
            if name != base and np.array_equal(self._field(name), expected):
                found[name] = term
        return found if rest in found.values() else {}

    def formula(self, field: str, sort: str) -> Term:
        """A product of CG's vectors and scalars that equals `field` at each step."""
        wanted = self._field(field)
        # gz is 0 at the solution, so nothing may be divided by that of step k.
        factors: dict[Term, Sequence[int]] = {self._gz(k): (0, 1, 2)}
        factors |= dict.fromkeys((alpha(k - 1), self._gz(k - 1)), _POWERS)
        monomials = self._monomials(factors | ({sigma(k): _POWERS} if self.scale else {}))
        for term in self._candidates(sort):
            ratios = list(map(_ratio, wanted, self._values(term)))
            if all(ratios) and (factor := monomials.fitted(ratios)) is not None:
                return _times(factor, term)
        if not np.any(np.hstack(wanted)):
            return number(0, sort)
        raise Stuck(f"found no formula in CG's terms for what its field {field} holds")

    def _candidates(self, sort: str) -> Iterator[Term]:
        if sort != VECTOR:
            yield ONE
        operators = (Q, W) if self._precondition is W else (Q,)
        for length, index in product(range(_LONGEST + 1), (k, k - 1)):
            vectors = (g(index), d(index), x(index), b)
            for word, v in product(product(operators, repeat=length), vectors):
                applied = reduce(lambda u, operator: operator(u), word, v)
                if sort == VECTOR:
                    yield applied
                    continue
                products = [dot(u, applied) for u in vectors[:2]]
                yield from products
                if index is not k and v in vectors[:2]:
                    yield from (1 / scalar for scalar in products if all(self._values(scalar)))

    def _monomials(self, factors: Mapping[Term, Sequence[int]]) -> "_Monomials":
        columns = list(zip(*map(self._values, factors), strict=True))
        table: dict[tuple[mpq, ...], tuple[Term, mpq]] = {}
        for powers in sorted(product(*factors.values()), key=lambda ps: sum(map(abs, ps))):
            values = [prod(map(pow, column, powers)) for column in columns]
            parts = (_power(factor, power) for factor, power in zip(factors, powers, strict=True))
            table.setdefault(_shape(values), (reduce(_times, parts), values[0]))
        return _Monomials(table)


@dataclass(frozen=True)
class _Monomials:
    """Products of powers, by the shape of their values over a run, each with its first value."""

    table: dict[tuple[mpq, ...], tuple[Term, mpq]]

    def fitted(self, values: Sequence[mpq]) -> Term | None:
        """The constant multiple of one of them that takes `values`."""
        if _shape(values) not in self.table:
            return None
        term, first = self.table[_shape(values)]
        return _times(_number(values[0] / first), term)


def _exact(value: object) -> Held:
    """A field as rationals. A user's may be a `Value`, or a plain number."""
    if isinstance(value, Value):
        return value.held
    return constant(value, mpq(0)) if isinstance(value, Real) else value


def _shape(values: Sequence[mpq]) -> tuple[mpq, ...]:
    return tuple(value / values[0] for value in values)


def _ratio(one: Held, other: Held) -> mpq:
    """The number by which `other` must be multiplied to give `one`; 0 if there is none."""
    one, other = np.atleast_1d(one), np.atleast_1d(other)
    ratio = next((u / v for u, v in zip(one, other, strict=True) if v), mpq(0))
    return ratio if np.all(ratio * other == one) else mpq(0)


def _number(value: mpq) -> Term:
    return number(Fraction(int(value.numerator), int(value.denominator)))


def _power(factor: Term, power: int) -> Term:
    return reduce(_times, [factor if power > 0 else 1 / factor] * abs(power), ONE)


def _times(one: Term, other: Term) -> Term:
    if one is ONE or other is ONE:
        return other if one is ONE else one
    return one * other
