"""The recurrences of a user's variant, for every way in which its conditions can go.

A field that is F one way and G another is given as c·F + (1 − c)·G. Nothing is assumed of the
scalar c, which in a real run is 1 or 0 at each step. So what is proved holds for any choice.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields, replace
from itertools import chain, count
from numbers import Real
from types import SimpleNamespace
from typing import Any

from cgproofs.kernel.terms import SCALAR, VECTOR, Refused, Term, require
from cgproofs.trusted.extraction import OPENING, Recurrence, Stage, field_at, folded
from cgproofs.trusted.sets import FIRST
from cgproofs.trusted.symbols import k
from cgproofs.trusted.syntax import Family, Sequence, equal, subterms
from cgproofs.trusted.tracing import Traced
from cgproofs.trusted.unknowns import Unknown, Way, cause_in, every_way
from cgproofs.trusted.vocabulary import Program
from cgref.methods import cg
from cgref.methods.own import CORE, Code, changed, lifted_space, lowered
from cgref.methods.state import State
from cgref.methods.values import Value, constant

MARK = "'"  # ends the name of each of the variant's sequences
X0 = field_at("x", VECTOR, FIRST, MARK)


@dataclass(frozen=True)
class _Kind:
    """What a field holds: a formula of some sort, one constant, or something unknown."""

    sort: str  # empty for a field that is None
    constant: tuple[type, object] | None = None
    cause: str | None = None  # why it is unknown
    is_plain: bool = False  # it may be a plain Python number
    least: int | None = None  # if it is a counter

    @property
    def is_formula(self) -> bool:
        return self.constant is None and self.cause is None


def _kind(name: str, value: Any) -> _Kind:
    if isinstance(value, Unknown):
        return _Kind(SCALAR, None, cause_in(value.held.term), is_plain=True, least=value.least)
    if isinstance(value, Value):
        return _Kind(value.held.term.sort, None, cause_in(value.held.term))
    if value is None:
        return _Kind("", (type(None), None))
    require(isinstance(value, Real), f"its field {name} is neither a scalar nor a vector")
    cause = None if -math.inf < value < math.inf else f"the {value} in {name}"
    least = value if type(value) is int else None
    return _Kind(SCALAR, (type(value), value), cause, is_plain=True, least=least)


def _either(name: str, one: _Kind, other: _Kind) -> _Kind:
    """The kind that covers both."""
    require(one.sort == other.sort, f"its field {name} changes in kind")
    if one == other:
        return one
    cause = one.cause or other.cause
    if one.constant and other.constant:
        cause = f"the counter {name}"
    least = None if one.least is None or other.least is None else min(one.least, other.least)
    return _Kind(one.sort, None, cause, one.is_plain or other.is_plain, least)


@dataclass(frozen=True)
class _Call:
    """The state that `start` or `step` returns, for each way through it."""

    ways: list[tuple[Way, Any]]  # a State of Values

    def kinds(self) -> dict[str, _Kind]:
        """The kind of each field, over all the ways."""
        states = [s for _, s in self.ways]
        require(len(set(map(type, states))) == 1, "it returns states of different classes")
        kinds: dict[str, _Kind] = {}
        for name, value in (item for s in states for item in vars(s).items()):
            kind = _kind(name, value)
            kinds[name] = _either(name, kinds.get(name, kind), kind)
            if name in CORE and kind.cause:
                raise Refused(f"its {name} depends on {kind.cause}, which a proof does not follow")
        return kinds

    def outcome(self, kinds: dict[str, _Kind], index: Term) -> "_Outcome":
        """The formulas of the state at `index`, with the fields of `State` called by name."""
        formulas: dict[str, list[Term]] = {name: [] for name in kinds if kinds[name].is_formula}
        divisors = []
        for way, s in self.ways:
            values = {name: _term(getattr(s, name), s.x) for name in formulas}
            names = {name: field_at(name, v.sort, index, MARK) for name, v in values.items()}
            computed = [n for n in values if n in CORE and values[n].op not in ("symbol", "number")]
            owners = {values[name]: names[name] for name in reversed(computed)}
            for name, value in values.items():
                formulas[name].append(folded(value, owners, names[name]))
            divisors += [folded(divisor, owners) for divisor in way.divisors]
        return _Outcome(formulas, divisors)


@dataclass(frozen=True)
class _Outcome:
    """What the ways through one call make of each field, and what they divide by."""

    formulas: dict[str, list[Term]]  # one for each way
    divisors: list[Term]

    def within(self, names: set[str]) -> "_Outcome":
        """Only these fields, and their divisors too."""
        formulas = {name: terms for name, terms in self.formulas.items() if name in names}
        parts = (
            part for terms in formulas.values() for t in _distinct(terms) for part in subterms(t)
        )
        divisors = [*self.divisors, *(part.args[1] for part in parts if part.op == "/")]
        unsafe = (v for v in divisors if v.op != "number" or v.label == 0)
        return _Outcome(formulas, _distinct(unsafe))

    def reads(self) -> set[str]:
        """The fields that occur in it."""
        terms = set(chain(self.divisors, *self.formulas.values()))
        labels = {part.label for term in terms for part in subterms(term) if part.op == "symbol"}
        return {label.removesuffix(MARK) for label in labels if label.endswith(MARK)}

    def covers(self, other: "_Outcome") -> bool:
        """Whether each way through `other`, and each divisor, is one of its own."""
        ways = [
            zip(*map(each.formulas.__getitem__, self.formulas), strict=True)
            for each in (other, self)
        ]
        return set(ways[0]) <= set(ways[1]) and {*other.divisors} <= {*self.divisors}

    def equations(self, index: Term, selectors: Iterator[Term]) -> dict[str, Term]:
        """One equation for each field. Fields that part company on the same ways share their c."""
        shared: dict[tuple[int, ...], list[Term]] = {}
        equations = {}
        for name, terms in self.formulas.items():
            value, *others = distinct = _distinct(terms)
            choices = tuple(map(distinct.index, terms))
            if choices not in shared:
                shared[choices] = [next(selectors) for _ in others]
            for c, other in zip(shared[choices], others, strict=True):
                value = c * value + (1 - c) * other
            equations[name] = equal(field_at(name, value.sort, index, MARK), value)
        return equations


@dataclass(frozen=True)
class Reading:
    """A variant's recurrences. What only steers it is left out of them."""

    apart: Recurrence  # with equations of their own for the first step
    uniform: Recurrence | None  # if the equations of the later steps cover the first
    is_steered: bool  # it computes something that a proof does not follow
    conditions: list[int]  # their lines


def read(program: Program, precondition: Family) -> Reading:
    """Run `start`, the first step, and any later step, on terms."""
    module = program.loaded()

    def call(name: str, function: Code, argument: Callable[[Way], object]) -> _Call:
        def returned(way: Way) -> State:
            space = way.space()
            s = lowered(function(lifted_space(space), argument(way)), name, space.b)
            require({f.name for f in fields(s)} == set(vars(s)), "its state hides a field")
            return raised(s)

        return _Call(list(every_way(returned, precondition, program.files)))

    def step_after(earlier: _Call) -> _Call:
        like, kinds = earlier.ways[0][1], earlier.kinds()
        return call("step", module.step, lambda way: changed(like, _abstract(kinds, way)))

    start = getattr(module, "start", None) or cg.start
    starting = call("start", start, lambda way: Value(way.traced(X0)))
    require(all(s.x.held.term is X0 for _, s in starting.ways), "its start moves x")
    opening = reached = step_after(starting)
    # A later step is given a state that covers all that the first step, or a later one, returns.
    while True:
        later = step_after(reached)
        wider = _Call(reached.ways + later.ways)
        if wider.kinds() == reached.kinds():
            return _reading(precondition, starting, opening, later, wider.kinds())
        reached = wider


def raised(s: State) -> State:
    """A state of traced terms, as a user's code takes it."""
    return changed(s, {n: Value(v) for n, v in vars(s).items() if isinstance(v, Traced)})


def _abstract(kinds: dict[str, _Kind], way: Way) -> dict[str, Any]:
    """The fields of any state of these kinds, at step k."""

    def value(name: str, kind: _Kind) -> object:
        if kind.constant is not None:
            return kind.constant[1]
        if kind.cause is not None:
            return way.unknown(kind.cause, kind.sort, kind.least)
        held = way.traced(field_at(name, kind.sort, k, MARK))
        return Unknown(held) if kind.is_plain else Value(held)

    return {name: value(name, kind) for name, kind in kinds.items()}


def _reading(
    precondition: Family, starting: _Call, opening: _Call, later: _Call, kinds: dict[str, _Kind]
) -> Reading:
    ways = [way for call in (starting, opening, later) for way, _ in call.ways]
    is_steered = any(way.causes for way in ways)
    outcomes = [
        starting.outcome(starting.kinds(), FIRST),
        *(call.outcome(kinds, k + 1) for call in (opening, later)),
    ]
    if is_steered:  # only the divisions of the recurrence itself are then obligations
        outcomes = [replace(outcome, divisors=[]) for outcome in outcomes]
    start, first, step = _needed(outcomes)
    require(not start.divisors, "its start divides")
    selectors = (Sequence(f"c{number}", SCALAR) for number in count(1))
    at_first, at_k = (c(FIRST) for c in selectors), (c(k) for c in selectors)
    equations = step.equations(k + 1, at_k)
    own = {name: field_at(name, kinds[name].sort, k, MARK) for name in equations}
    begun = {name: e for name, e in start.equations(FIRST, at_first).items() if name != "x"}
    uniform = Recurrence(precondition, SimpleNamespace(**own), begun, equations, step.divisors)
    apart = replace(uniform, opening=Stage(OPENING, first.equations(k + 1, at_k), first.divisors))
    lines = sorted({line for way in ways for line in way.lines})
    return Reading(apart, uniform if step.covers(first) else None, is_steered, lines)


def _needed(outcomes: list[_Outcome]) -> list[_Outcome]:
    """The outcomes, cut down to the fields of `State` and those that they come from."""
    names = set(CORE)
    while True:
        kept = [outcome.within(names) for outcome in outcomes]
        read = set().union(*(outcome.reads() for outcome in kept))
        if read <= names:
            return kept
        names |= read


def _term(value: object, like: Value) -> Term:
    held = value.held if isinstance(value, Value) else constant(value, like.held)
    term: Term = held.term
    return term


def _distinct(terms: Iterable[Term]) -> list[Term]:
    return list(dict.fromkeys(terms))
