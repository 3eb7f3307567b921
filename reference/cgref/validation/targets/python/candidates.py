"""The calls that a solver may want, likeliest first. A cost says how unlikely a choice is."""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import permutations, product

from cgref.validation.targets.python import roles
from cgref.validation.targets.python.arguments import Call
from cgref.validation.targets.python.entries import Entry, Parameter
from cgref.validation.targets.python.forms import (
    COLUMN,
    FLAT,
    FORMS_IN,
    ROW,
    Convention,
    Form,
    Library,
    Shape,
    forms_of_M,
)
from cgref.validation.targets.python.hints import (
    may_try,
    promises_a_start,
    suggests,
    wants_function,
)
from cgref.validation.targets.python.roles import Argument, Role

Arguments = tuple[Argument | None, ...]

# Costs only order the search, and no verdict rests on them.
_UNSUGGESTED: dict[Argument | None, float] = {
    Role.TOLERANCE: 2,
    Role.STEPS: 2,
    Role.ZEROS: 2,
    Role.SIZE: 3,
    roles.ONE: 3,
    Role.IDENTITY: 4,
    roles.ZERO: 4,
    roles.NOTHING: 4,
    roles.HUGE: 5,
}
_NEEDED_AFTER_ALL: dict[Argument | None, float] = {Role.STEPS: 4, Role.IDENTITY: 5}
_SHAPES: dict[tuple[Shape, Shape], float] = {  # of b and of x
    (FLAT, FLAT): 0,
    (COLUMN, COLUMN): 1,
    (ROW, ROW): 2,
    (FLAT, COLUMN): 3,
    (COLUMN, FLAT): 3,
    (ROW, COLUMN): 3,
    ((1, -1, 1), (1, -1, 1)): 3,
    ((1, 1, 1, -1), (1, 1, 1, -1)): 4,
}
_FLOAT32 = {Library.NUMPY: 3, Library.TORCH: 0.75}
_NEXT_LIBRARY, _NEXT_FORM = 1.5, 0.5
# The likeliest roles are tried in every form before unlikely ones are tried in any.
_FORMS_OF_THE_LIKELIEST, _FORMS_OF_THE_REST = 0.3, 1.5
_KEPT_PAIRS, _KEPT_ASSIGNMENTS = 20, 240

# What each suggestion is given, until a trial has shown that it is right. A "solution" may be the
# start, or room for the result.
_SUGGESTIONS: dict[Argument, tuple[Argument, ...]] = {
    Role.START: (Role.ZEROS,),
    Role.M: (Role.IDENTITY,),
    Role.STEPS: (Role.STEPS,),
    Role.TOLERANCE: (Role.TOLERANCE,),
    Role.CALLBACK: (Role.CALLBACK,),
    Role.SIZE: (Role.SIZE,),
    Role.SOLUTION: (Role.ZEROS, Role.SOLUTION),
    Role.PREPARED: (Role.PREPARED,),
    roles.CPU: (roles.CPU,),
    roles.NO_OPTIONS: (roles.NO_OPTIONS,),
    roles.OFF: (roles.OFF,),
}
_ALSO_IF_OPTIONAL = Role.START, Role.STEPS, Role.TOLERANCE, Role.CALLBACK, roles.CPU
# What a plain CG takes.
USUAL_ROLES = Role.Q, Role.B, Role.ZEROS, Role.STEPS, Role.TOLERANCE, Role.IDENTITY


def likely_calls(entry: Entry, single: bool) -> Iterator[Call]:
    """Every call that is worth a trial, cheapest first."""

    def costed(cost: float, arguments: Arguments, weight: float) -> Iterator[tuple[float, Call]]:
        call = Call(entry, arguments, Convention())
        for more, convention in _conventions(call, single):
            yield cost + weight * more, replace(call, convention=convention)

    streams = [
        costed(cost, arguments, _FORMS_OF_THE_REST if rank else _FORMS_OF_THE_LIKELIEST)
        for rank, (cost, arguments) in enumerate(_assignments(entry.parameters))
    ]
    return (call for _, call in heapq.merge(*streams, key=lambda item: item[0]))


def in_other_forms(call: Call, single: bool) -> Iterator[Call]:
    """The same arguments in each other form of the same library and precision."""
    given = call.convention
    for _, convention in _conventions(call, single):
        is_alike = convention.library is given.library and convention.single == given.single
        if is_alike and convention != given:
            yield replace(call, convention=convention)


def whatever_the_names(call: Call) -> Iterator[Call]:
    """Each way to share the usual roles among the parameters that must be given."""
    parameters = call.entry.parameters
    required = [p for p in parameters if p.required]
    forms = dict.fromkeys([call.convention.A, *FORMS_IN[call.convention.library][:2]])
    for form, shared in product(forms, permutations(USUAL_ROLES, len(required))):
        if Role.Q in shared and Role.B in shared:
            given = dict(zip(required, shared, strict=True))
            arguments = tuple(given.get(p) for p in parameters)
            yield Call(call.entry, arguments, replace(call.convention, A=form))


def _suggested(p: Parameter) -> list[Argument]:
    if p.guessed:
        return []
    possible = _SUGGESTIONS if p.required else _ALSO_IF_OPTIONAL
    return [given for role in possible if suggests(p, role) for given in _SUGGESTIONS[role]]


def named_roles(p: Parameter) -> list[Argument]:
    """The arguments that its name asks for."""
    return [*(role for role in (Role.Q, Role.B) if suggests(p, role)), *_suggested(p)]


def _choices(p: Parameter) -> dict[Argument | None, float]:
    """The arguments that a parameter may get, if it is neither Q nor b."""
    if p.is_spare:
        return {roles.NOTHING if p.required else None: 0}
    suggested: dict[Argument | None, float] = {}
    for place, role in enumerate(_suggested(p)):
        suggested.setdefault(role, place / 2)
    if p.required:
        against_the_name = 1 if suggested else 0
        return {role: cost + against_the_name for role, cost in _UNSUGGESTED.items()} | suggested
    may_be_needed = p.default is None and may_try(p) and not p.guessed
    needed = _NEEDED_AFTER_ALL if may_be_needed else {}
    return {**needed, None: 2 if suggested else 0, **suggested}


def _pairs(parameters: tuple[Parameter, ...]) -> list[tuple[float, Parameter, Parameter]]:
    """The likeliest choices of the parameters for Q and for b."""
    free = [p for p in parameters if p.required or (not p.guessed and p.default in (None, ...))]
    unnamed = [p for p in free if not named_roles(p)]

    def cost(p: Parameter, role: Role, usual_place: int) -> float:
        if suggests(p, role):
            return free.index(p) / 100 + (0 if p.required else 1)
        place = unnamed.index(p) if p in unnamed else 3
        return 1 + abs(place - usual_place) / 4 + (0 if p.required else 4)

    # Where the author has said which is which, a call that works otherwise may only hide a fault.
    sides = [p for p in free if p.name in ("b", "rhs") and p.required][:1]
    allowed = [
        (cost(A, Role.Q, 0) + cost(b, Role.B, 1), A, b)
        for A, b in permutations(free, 2)
        if b in (sides or [b]) and not promises_a_start(A) and not promises_a_start(b)
    ]
    return heapq.nsmallest(_KEPT_PAIRS, allowed, key=lambda item: item[0])


def _assignments(parameters: tuple[Parameter, ...]) -> list[tuple[float, Arguments]]:
    """The likeliest arguments for all the parameters: one is Q, and one is b or −b."""
    choices = {p: _choices(p) for p in parameters}
    found: list[tuple[float, Arguments]] = []
    for cost, A, b in _pairs(parameters):
        signs: dict[Argument | None, float] = {Role.B: 0}
        if not suggests(b, Role.B):  # a gradient stands on the other side: Hp = −g
            signs[Role.MINUS_B] = 1
        options = dict(choices)
        options[A], options[b] = {Role.Q: 0}, signs
        begun: list[tuple[float, Arguments]] = [(cost, ())]
        for p in parameters:
            longer = (
                (total + more, (*arguments, argument))
                for (total, arguments), (argument, more) in product(begun, options[p].items())
            )
            begun = heapq.nsmallest(_KEPT_ASSIGNMENTS, longer, key=lambda item: item[0])
        found += begun
    return heapq.nsmallest(_KEPT_ASSIGNMENTS, found, key=lambda item: item[0])


def _conventions(call: Call, single: bool) -> tuple[tuple[float, Convention], ...]:
    functional = wants_function(call.named(Role.Q)[0])
    has_start = bool(call.named(Role.ZEROS, Role.SOLUTION))
    has_M = bool(call.named(Role.IDENTITY))
    return _ranked(call.entry.libraries, functional, has_start, has_M, single)


@cache
def _ranked(
    libraries: tuple[Library, ...], functional: bool, has_start: bool, has_M: bool, single: bool
) -> tuple[tuple[float, Convention], ...]:
    listed = []
    shapes = [(b, x) for b, x in _SHAPES if has_start or b == x]
    for rank, library in enumerate(libraries):
        forms = sorted(FORMS_IN[library], key=lambda form: functional and form is not Form.FUNCTION)
        Ms = [form for form, inverse in forms_of_M(library) if inverse][: None if has_M else 1]
        widths: dict[bool, float] = {single: 0}
        if not single and library in _FLOAT32:
            widths[True] = _FLOAT32[library]
        for (a, A), (m, M), (b, x), narrow in product(
            enumerate(forms), enumerate(Ms), shapes, widths
        ):
            cost = _NEXT_LIBRARY * rank + _NEXT_FORM * (a + m) + _SHAPES[b, x] + widths[narrow]
            listed.append((cost, Convention(A, M, True, library, b, x, narrow)))
    return tuple(sorted(listed, key=lambda item: item[0]))
