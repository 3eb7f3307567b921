"""The values that a method's code is run on, to learn what it computes.

They offer only arithmetic. Code that branches on a value, or writes into one, would do something on
real numbers that no equation shows, so it is refused; `unknowns` lets a user's code branch. Every
division is logged, used or not.
"""

from dataclasses import dataclass, field
from dataclasses import replace as changed
from fractions import Fraction
from typing import Any, NoReturn

from cgproofs.kernel.terms import VECTOR, Refused, Term, number, replace, require
from cgproofs.trusted.sets import FIRST, Ahead, Loop, TracedSet, mark
from cgproofs.trusted.sets import given as own_set
from cgproofs.trusted.symbols import Q, b, j, k, m
from cgproofs.trusted.syntax import Family, Sequence, dot, each, equal
from cgref.arithmetic.space import Space
from cgref.methods.state import Gradients, State


@dataclass(frozen=True, eq=False)
class Traced:
    """A term, and the log of the run that it belongs to."""

    term: Term
    tracer: "Tracer"

    def __add__(self, other: Any) -> "Traced":
        return Traced(self.term + _term(other), self.tracer)

    def __sub__(self, other: Any) -> "Traced":
        return Traced(self.term - _term(other), self.tracer)

    def __mul__(self, other: Any) -> "Traced":
        return Traced(self.term * _term(other), self.tracer)

    def __rmul__(self, other: Any) -> "Traced":
        return Traced(_term(other) * self.term, self.tracer)

    def __neg__(self) -> "Traced":
        return Traced(-self.term, self.tracer)

    def __truediv__(self, other: Any) -> "Traced":
        self.tracer.divisors.append(_term(other))
        if self.ndim:
            return Traced(1 / _term(other) * self.term, self.tracer)
        return Traced(self.term / _term(other), self.tracer)

    @property
    def ndim(self) -> int:
        """1 for a vector and 0 for a scalar, as in numpy."""
        return int(self.term.sort == VECTOR)

    def constant(self, value: Fraction) -> "Traced":
        """A plain number, in the same run."""
        return Traced(number(value), self.tracer)

    def sqrt(self) -> Any:
        """No term is a root."""
        return self.tracer.beyond_arithmetic("a square root").held

    def ordered(self) -> Any:
        """What `Value` compares in its place."""
        return self.tracer.beyond_arithmetic("a comparison")

    def _refuse(self, *_: Any) -> NoReturn:
        self.tracer.refuse("the code compares a value, or changes one in place")

    __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = __bool__ = _refuse
    __iadd__ = __isub__ = __imul__ = __itruediv__ = __setitem__ = _refuse


def _term(value: Any) -> Term:
    return value.term if isinstance(value, Traced) else number(value)


@dataclass(frozen=True)
class Fold:
    """A loop over the steps j ≤ k: `values(k, j)` is the vector before step j's turn."""

    values: Sequence
    first: Term
    following: Term  # from values(k, j)
    divisors: list[Term]

    @property
    def equations(self) -> tuple[Term, Term]:
        """Where the loop begins and what each turn does, at every step."""
        turns = each(j, k + 1, equal(self.values(k, j + 1), self.following))
        return each(k, m, equal(self.values(k, 0), self.first)), each(k, m, turns)


@dataclass(frozen=True)
class TracedGradients:
    """Stands for the `Gradients` of the steps before k, or once `complete`, of k too."""

    tracer: "Tracer"
    state: Any  # a State of terms
    complete: bool = False

    def _own(self, index: Term) -> list[Term]:
        return [replace(term, k, index) for term in (self.state.g, self.state.z, self.state.gz)]

    def including(self, s: State) -> "TracedGradients":
        """As `Gradients.including`, for the state that the step was given."""
        given = list(map(_term, (s.g, s.z, s.gz)))
        require(not self.complete and given == self._own(k), "it remembers some other step")
        return TracedGradients(self.tracer, self.state, complete=True)

    def _compare_with_the_real_loop(self) -> None:
        real, first = Gradients(), mark()
        modelled = first
        for g, z, gz in (self._own(FIRST + step) for step in range(3)):
            real = real.including(changed(self.state, g=g, z=z, gz=gz))
            modelled = mark(modelled, g, z, gz)
        require(real.fold(mark, first) is modelled, "`Gradients` is not as modelled")

    def fold(self, update: Any, v: Traced) -> Traced:
        """As `Gradients.fold`: `update` runs once, on an abstract step j."""
        require(self.complete, "it leaves out the latest gradient")
        self._compare_with_the_real_loop()
        tracer, outer = self.tracer, len(self.tracer.divisors)
        values = Sequence("h" + "'" * (1 + len(tracer.folds)), VECTOR)
        following = update(*(Traced(term, tracer) for term in (values(k, j), *self._own(j))))
        tracer.folds.append(Fold(values, v.term, following.term, tracer.divisors[outer:]))
        del tracer.divisors[outer:]
        return Traced(values(k, k + 1), tracer)


@dataclass(frozen=True)
class Tracer:
    """One call of `start`, `step` or a form."""

    precondition: Family
    divisors: list[Term] = field(default_factory=list)
    folds: list[Fold] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    loops: dict[str, Loop] = field(default_factory=dict)  # over a set of directions
    directions: Family = own_set

    def traced(self, term: Term) -> Traced:
        """A term as a value of this call."""
        return Traced(term, self)

    def refuse(self, reason: str) -> NoReturn:
        """Stop the call. The reason is kept, in case the code catches the exception."""
        self.refusals.append(reason)
        raise Refused(reason)

    def beyond_arithmetic(self, cause: str) -> Any:
        """The result of an operation that no term stands for."""
        self.refuse(f"the code uses {cause}")

    def space(self) -> Space:
        """Any problem."""
        directions: Any = TracedSet(self, self.directions)
        return Space(
            b=Traced(b, self),
            Q=lambda v: Traced(Q(_term(v)), self),
            precondition=lambda v: Traced(self.precondition(_term(v)), self),
            dot=lambda u, v: Traced(dot(_term(u), _term(v)), self),
            directions=directions,
        )

    def call(self, function: Any, *arguments: Term | State) -> Any:
        """`function(space, *arguments)` on terms: a term, or a state of them."""
        try:
            result = function(self.space(), *map(self._traced, arguments))
        except (TypeError, AttributeError) as error:
            raise Refused(f"the code does more than arithmetic: {error}") from None
        for reason in self.refusals:
            raise Refused(reason)
        if isinstance(result, TracedSet):
            return result
        if not isinstance(result, State):
            return _term(result)
        from_start = not isinstance(arguments[0], State)
        return type(result)(**{n: _plain(v, from_start) for n, v in vars(result).items()})

    def _traced(self, value: Any, state: Any = None) -> Any:
        if isinstance(value, State):
            return type(value)(**{name: self._traced(v, value) for name, v in vars(value).items()})
        if isinstance(value, Gradients):
            return TracedGradients(self, state)
        if isinstance(value, Ahead):
            return TracedSet(self, value.family, k + 1)
        return None if value is None else Traced(value, self)


def _plain(value: Any, from_start: bool) -> Any:
    """A field of a new state. What it remembers must be the steps before it, no more or less."""
    if isinstance(value, Gradients | TracedGradients):
        empty = isinstance(value, Gradients) and not value.steps
        complete = isinstance(value, TracedGradients) and value.complete
        require(empty if from_start else complete, "it forgets a gradient, or makes one up")
        return Gradients()
    if isinstance(value, TracedSet):
        require(value.offset is (FIRST + 1 if from_start else k + 2), "it loses its place in a set")
        return Ahead(value.family)
    return None if value is None else _term(value)
