"""The recurrences of a method, obtained by running its real `start` and `step` on terms."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from cgproofs.kernel.rules import implies
from cgproofs.kernel.terms import VECTOR, Term, replace, require
from cgproofs.trusted.sets import FIRST, Loop
from cgproofs.trusted.symbols import alpha, d, g, j, k, m, x
from cgproofs.trusted.syntax import Family, Sequence, both, each, equal, less, no, nonzero, subterms
from cgproofs.trusted.tracing import Fold, Tracer
from cgref.methods.method import Method
from cgref.methods.state import State

Table = dict[Any, Any]

COEFFICIENTS = ("alpha", "beta")  # the state at k + 1 holds α_k and β_k
_NEVER_ABBREVIATED = ("x", "g", "d", *COEFFICIENTS)
LATER = less(0, k)
OPENING = no(LATER)


@dataclass(frozen=True)
class Stage:
    """The equations and divisors of the steps k of which `when` holds, or of every step."""

    when: Term | None
    equations: dict[str, Term]  # each field at k + 1
    divisors: list[Term]

    def then(self, formula: Term) -> Term:
        """That `formula` holds if step k is one of these."""
        return formula if self.when is None else implies(self.when, formula)


@dataclass(frozen=True)
class Recurrence:
    """What a method computes, as equations between sequences named after its state's fields."""

    precondition: Family
    state: Any  # each field at step k, as an attribute
    start: dict[str, Term]  # each field at 0
    step: dict[str, Term]  # each field at k + 1, for any 0 ≤ k < m
    divisors: list[Term]  # of that step
    folds: Collection[Fold] = ()  # its loops over the earlier steps
    loops: dict[str, Loop] = field(default_factory=dict)  # those of `start`, over directions
    opening: Stage | None = None  # if there is one, it takes the place of `step` at k = 0

    @property
    def stages(self) -> list[Stage]:
        """Between them they cover every step."""
        if self.opening is None:
            return [Stage(None, self.step, self.divisors)]
        return [self.opening, Stage(LATER, self.step, self.divisors)]

    @property
    def equations(self) -> set[Term]:
        """Those of `start` and of every step, as a proof is given them."""
        steps = (each(k, m, s.then(e)) for s in self.stages for e in s.equations.values())
        loops: list[Loop | Fold] = [*self.loops.values(), *self.folds]
        return {*self.start.values(), *steps, *(e for loop in loops for e in loop.equations)}

    @property
    def obligation(self) -> Term:
        """That no step divides by zero. No theorem about the method stands without it."""
        require(bool(self.divisors), "its step has no quotient for a step length")
        stepped = (s.then(nonzero(v)) for s in self.stages for v in s.divisors)
        looped = (each(j, k + 1, nonzero(v)) for fold in self.folds for v in fold.divisors)
        return each(k, m, both(*stepped, *looped))

    def value_of(self, form: Any, *more: Term) -> Term:
        """What one of the code's forms computes from the state at k."""
        value: Term = Tracer(self.precondition).call(form, self.state, *more)
        return value


def field_at(name: str, sort: str, index: Term, mark: str = "") -> Term:
    """The symbol for a field of the state at `index`."""
    return Sequence(name + mark, sort)(index - 1 if name in COEFFICIENTS else index)


def extract(method: Method, precondition: Family, mark: str = "") -> Recurrence:
    """Run `method` from an abstract x₀, and from an abstract state k. `mark` ends each name.

    A field that `start` and `step` both compute by one formula from the rest of the new state, as
    Qd is computed from d, is an abbreviation: the formula stands in for it everywhere.
    """
    x0, starting = Sequence("x" + mark, VECTOR)(0), Tracer(precondition)
    first = starting.call(method.start, x0)
    require(first.x is x0, "start does not begin at the x it is given")
    require(not starting.divisors, "start divides")
    second = Tracer(precondition).call(method.step, first)
    sorts = {name: value.sort for name, value in vars(second).items() if type(value) is Term}

    def alike(state: State) -> State:
        """Code can see which fields are set, and the class, so every step must leave the same."""
        filled = {name: v.sort for name, v in vars(state).items() if type(v) is Term}
        require(type(state) is type(first) and filled == sorts, "its state changes in kind")
        others = all(v == getattr(first, n) for n, v in vars(state).items() if n not in sorts)
        require(others, "its state changes in kind")
        return state

    kept = all(sorts.get(n) == v.sort for n, v in vars(first).items() if type(v) is Term)
    require(kept and type(second) is type(first), "its state changes in kind")

    def named(name: str, index: Term) -> Term:
        return field_at(name, sorts[name], index, mark)

    def formulas(state: State, index: Term, tracer: Tracer) -> Table:
        """Each field, and what was logged, with the fields they come from called by their names."""
        values = {name: v for name in sorts if (v := getattr(state, name)) is not None}
        owners = {value: named(name, index) for name, value in reversed(values.items())}
        table: Table = {n: folded(value, owners, named(n, index)) for n, value in values.items()}
        logged = [*tracer.divisors]
        logged += [t for f in tracer.folds for t in (f.first, f.following, *f.divisors)]
        return table | {term: folded(term, owners) for term in logged}

    def stepped(state: Table) -> tuple[Table, Tracer]:
        tracer = Tracer(precondition)
        following = alike(tracer.call(method.step, type(first)(**state)))
        require(not tracer.loops, "its step loops over a set")
        return formulas(following, k + 1, tracer), tracer

    state = vars(first) | {name: named(name, k) for name in sorts}
    start, (step, log) = formulas(first, FIRST, starting), stepped(state)
    unset = {name: None for name, value in vars(first).items() if value is None}
    require(stepped(state | unset)[0] == step, "the first step differs from the others")
    for name in [name for name in start if name not in _NEVER_ABBREVIATED]:
        own, formula = named(name, k), replace(step[name], k, k - 1)
        local = all(t.args in ((), (k,)) for t in subterms(formula) if t.op == "symbol")
        if local and own not in subterms(formula) and replace(formula, k, FIRST) is start[name]:
            del start[name], step[name]
            for table in (start, step, state):
                _inline(table, own, formula)
    return Recurrence(
        precondition,
        type(first)(**state),
        {n: equal(named(n, FIRST), value) for n, value in start.items() if n != "x"},
        {n: equal(named(n, k + 1), value) for n, value in step.items() if n in sorts},
        list(dict.fromkeys(map(step.__getitem__, log.divisors))),
        [
            Fold(f.values, step[f.first], step[f.following], [step[v] for v in f.divisors])
            for f in log.folds
        ],
        starting.loops,
    )


def loops_of(function: Any, precondition: Family, directions: Family) -> dict[str, Loop]:
    """The loops by which `function(space)` makes one set from the set `directions`."""
    tracer = Tracer(precondition, directions=directions)
    tracer.call(function)
    require(not tracer.divisors, "it divides outside its loop")
    return tracer.loops


@dataclass(frozen=True)
class Leap:
    """One step of a method that starts afresh at each: g₀, d₀, α₀ and x₁."""

    equations: list[Term]
    divisors: list[Term]
    loops: dict[str, Loop]


def leap(method: Method, precondition: Family) -> Leap:
    """Run `start` and one `step`, which must end in the state that `start` gives at x₁."""
    starting, stepping, again = (Tracer(precondition) for _ in range(3))
    first = starting.call(method.start, x(0))
    require(first.x is x(0) and not starting.divisors, "start moves x, or divides")
    second = stepping.call(method.step, first)
    afresh = vars(again.call(method.start, second.x)) | {"alpha": second.alpha}
    same = vars(second) == afresh and stepping.loops == again.loops
    require(same and second.alpha is not None, "its step does not start afresh")
    names = {first.g: g(0), first.d: d(0), second.alpha: alpha(0), second.x: x(1)}
    loops = {
        name: Loop(tuple(folded(e, {first.g: g(0)}) for e in loop.equations), loop.obligation)
        for name, loop in starting.loops.items()
    }
    equations = [equal(name, folded(value, names, name)) for value, name in names.items()]
    require(len(equations) == 4, "two fields of its state are one")
    return Leap(equations, [folded(v, names) for v in stepping.divisors], loops)


def folded(term: Term, names: dict[Term, Term], own_name: Term | None = None) -> Term:
    """`term`, with each part that has a name other than `own_name` called by it."""
    if term in names and names[term] is not own_name:
        return names[term]
    args = (folded(arg, names) for arg in term.args)
    return Term(term.op, *args, sort=term.sort, label=term.label)


def _inline(table: Table, symbol: Term, formula: Term) -> None:
    for name, value in table.items():
        if type(value) is Term:
            for index in (FIRST, j, k, k + 1):
                value = replace(value, replace(symbol, k, index), replace(formula, k, index))
            table[name] = value
