"""Deciding equations by rewriting to a normal form. The kernel checks each result.

Vector equations say what to put for a vector, wherever it stands in an inner product. Scalar
equations say what to put for a monomial. *Units* are scalars known not to be zero; with their
inverses they act as coefficients. *Others* are known not to be zero too, but may be sums: an
equation is multiplied through by them. A quotient is resolved when its divisor is a product of
units and of a few others.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import reduce
from itertools import combinations_with_replacement
from operator import add, mul

from cgproofs.kernel import rules
from cgproofs.kernel.rules import Theorem
from cgproofs.kernel.terms import FALSE, VECTOR, Term, number
from cgproofs.tactics.derived import ONE, PROBE, Stuck, dotted
from cgproofs.tactics.search import ATOMS, Monomial, Polynomial, gap, partners, polynomial
from cgproofs.trusted.notation import plain
from cgproofs.trusted.syntax import dot, equal, subterms

_MOST_REWRITES = 20_000
_MOST_FACTORS = 2  # others in one divisor

Parts = list[tuple[Term, Theorem]]


def _product(monomial: Iterable[int], c: Fraction) -> Term:
    return reduce(mul, (ATOMS[place] for place in monomial), number(c))


def _sum(value: Polynomial) -> Term:
    return reduce(add, (_product(*item) for item in value.items()), number(0))


def _only(scalar: Term) -> Monomial:
    (monomial,) = polynomial(scalar)
    return monomial


def _without(monomial: Monomial, place: int) -> Monomial:
    at = monomial.index(place)
    return monomial[:at] + monomial[at + 1 :]


class Simplifier:
    """What is known at one place in a proof. `others` gives more scalars that are not zero."""

    def __init__(
        self,
        vectors: Sequence[Theorem],
        units: Sequence[Theorem] = (),
        others: Callable[[], Iterable[Theorem]] = tuple,
    ) -> None:
        self._vectors, self._others = list(vectors), others
        self._rules: dict[Monomial, Theorem] = {}
        self._inverse: dict[int, int] = {}
        self._seen: set[int] = set()
        self._inverted: dict[Term, Theorem] = {}  # each *other* in use, and (1/it)·it = 1
        for unit in units:
            a = unit.conclusion.args[0].args[0]
            (own,), (inverse,) = _only(a), _only(1 / a)
            self._inverse |= {own: inverse, inverse: own}
            self._rules[_only(1 / a * a)] = rules.divide(ONE, unit)
            self._seen |= {own, inverse}

    def _define(self, place: int) -> None:
        """A rule for an inner product, if it holds a vector that has an equation."""
        self._seen.add(place)
        for fact in self._vectors:
            for w in partners(ATOMS[place], equal(fact.conclusion.args[0], 0)):
                self._rules[place,] = dotted(w, fact)
                return

    def _reduced(self, scalar: Term) -> tuple[Polynomial, Parts]:
        """The normal form, and the multiples of equations by which `scalar` exceeds it."""
        pending, rest = dict(polynomial(scalar)), Polynomial()
        used: dict[Theorem, Polynomial] = {}
        for _ in range(_MOST_REWRITES):
            if not pending:
                parts = [(_sum(c), theorem) for theorem, c in used.items()]
                return {monomial: c for monomial, c in rest.items() if c}, parts
            c = pending.pop(monomial := next(iter(pending)))
            if not c:
                continue
            for place in sorted(set(monomial) - self._seen):
                self._define(place)
            have = Counter(monomial)
            left = next((m for m in self._rules if m[0] in have and Counter(m) <= have), None)
            if left is None:
                rest[monomial] = rest.get(monomial, 0) + c
                continue
            row = polynomial(gap(self._rules[left].conclusion))
            factor, c = tuple((have - Counter(left)).elements()), c / row[left]
            multiple = used.setdefault(self._rules[left], {})
            multiple[factor] = multiple.get(factor, 0) + c
            for part in (part for part in row if part != left):
                key = tuple(sorted(part + factor))
                pending[key] = pending.get(key, 0) - c * row[part]
        raise Stuck("the expressions grow too long")

    def _lead(self, value: Polynomial) -> tuple[Monomial, Term] | None:
        """The greatest monomial, units apart, and the inverse of its coefficient, if it has one."""
        bare = {m: tuple(p for p in m if p not in self._inverse) for m in value}
        top = max(bare.values(), key=lambda m: (len(m), m[::-1]), default=None)
        leading = [m for m in value if bare[m] == top]
        if top is None or len(leading) > 1:
            return None
        inverses = (self._inverse[p] for p in leading[0] if p in self._inverse)
        return top, _product(inverses, 1 / value[leading[0]])

    def put_for_a_vector(self, equation: Theorem) -> None:
        """Use an equation from now on, for a vector that has not been met yet."""
        self._vectors.append(equation)

    def learn(self, fact: Theorem) -> None:
        """Use a scalar equation from now on, to remove its greatest monomial."""
        lead = self._lead(self._reduced(gap(fact.conclusion))[0])
        if lead is not None and lead[0]:
            left, factor = lead
            rest, parts = self._reduced(factor * gap(fact.conclusion))
            self._rules[left] = rules.combine(equal(_sum(rest), 0), [(-factor, fact), *parts])

    def solve_for(self, atom: Term, fact: Theorem) -> None:
        """Use atom · coefficient = something, or atom = something, to remove `atom` from now on."""
        left, something = fact.conclusion.args
        if left is not atom:
            inverse, cancels = self._reciprocal(left.args[1])
            parts = [(inverse, fact), (-atom, cancels)]
            fact = rules.combine(equal(atom, inverse * something), parts)
        self._rules[_only(atom)] = fact

    def _cleared(self, scalar: Term) -> tuple[Polynomial, list[Term], Parts]:
        """A normal form with no inverse of an *other* in it, and the divisors that it is over.

        `scalar` exceeds that fraction by the multiples of equations.
        """
        rest, parts = self._reduced(scalar)
        divisors: list[Term] = []
        outside = ONE
        for divisor, cancels in self._inverted.items():
            (inverse,) = _only(1 / divisor)
            while over := {_without(m, inverse): c for m, c in rest.items() if inverse in m}:
                whole = _sum({m: c for m, c in rest.items() if inverse not in m})
                parts.append((outside * whole, cancels))
                divisors.append(divisor)
                outside = outside * (1 / divisor)
                rest, more = self._reduced(whole * divisor + _sum(over))
                parts += [(outside * c, theorem) for c, theorem in more]
        return rest, divisors, parts

    def _unit_between(self, value: Polynomial, target: Polynomial) -> Term | None:
        """The product of units that takes one normal form to the other, if there is one."""
        if not value or len(value) != len(target):
            return None
        first = next(iter(value))
        inverses = [self._inverse[place] for place in first if place in self._inverse]
        for monomial, c in target.items():
            units = [place for place in monomial if place in self._inverse]
            unit = _product(units + inverses, c / value[first])
            if self._reduced(unit * _sum(value))[0] == target:
                return unit
        return None

    def _products(self) -> Iterator[tuple[Theorem, ...]]:
        """Each choice of a few *others*, fewest first."""
        yield ()
        for count in range(1, _MOST_FACTORS + 1):
            yield from combinations_with_replacement(self._others(), count)

    def _reciprocal(self, value: Term) -> tuple[Term, Theorem]:
        """A term, and the theorem that its product with `value` is 1."""
        self._resolve(value)
        rest, divisors, _ = self._cleared(value)
        for chosen in self._products():
            factors = [known.conclusion.args[0].args[0] for known in chosen]
            unit = self._unit_between(rest, self._reduced(reduce(mul, factors, ONE))[0])
            if unit is not None:
                for factor, known in zip(factors, chosen, strict=True):
                    self._inverted.setdefault(factor, rules.divide(ONE, known))
                inverse = reduce(mul, [*divisors, *(1 / factor for factor in factors)], unit)
                parts = self._cleared(1 - inverse * value)[2]
                return inverse, rules.combine(equal(inverse * value, 1), parts)
        raise Stuck(f"found no reason why the divisor {plain(value)} is not zero")

    def _resolve(self, term: Term) -> None:
        for quotient in (t for t in subterms(term) if t.op == "/"):
            top, bottom = quotient.args
            atom = _only(quotient)
            if atom not in self._rules and atom[0] not in self._inverse:
                nonzero = self.not_zero(bottom)
                if not (top is ONE and bottom in self._inverted):
                    self.solve_for(quotient, rules.divide(top, nonzero))

    def not_zero(self, value: Term) -> Theorem:
        """value ≠ 0."""
        (inverse, cancels), zero = self._reciprocal(value), rules.assume(equal(value, 0))
        absurd = rules.combine(FALSE, [(inverse, zero), (-ONE, cancels)], [(ONE, [])])
        return rules.discharge(zero.conclusion, absurd)

    def prove(self, goal: Term, given: Theorem | None = None) -> Theorem:
        """u = v; with `given`, which is u = w, by showing that w = v."""
        u, v = goal.args
        w = u if given is None else given.conclusion.args[1]
        probe = PROBE if u.sort == VECTOR else None
        difference = gap(equal(w, v), probe)
        self._resolve(difference)
        rest, _, parts = self._cleared(difference)
        if rest:
            raise Stuck(f"found no derivation of {plain(equal(w, v))}")
        if given is not None:
            parts.append((ONE, given if probe is None else dotted(probe, given)))
        if probe is None:
            return rules.combine(goal, parts)
        alike = rules.combine(equal(dot(probe, u), dot(probe, v)), parts)
        axiom = rules.instantiate(rules.instantiate(rules.extensionality(), u), v)
        return rules.modus_ponens(axiom, rules.generalise(probe, alike))
