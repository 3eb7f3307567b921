"""What one trial call shows: which vector is x, which series is its iterates, and are they CG's."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from itertools import takewhile

import numpy as np

from cgref.support.failure import Ending
from cgref.validation.targets.places import LAST, RESULT, Origin, Place
from cgref.validation.targets.python.arguments import Call
from cgref.validation.targets.python.calling import Returned, in_place
from cgref.validation.targets.python.roles import Role
from cgref.validation.targets.python.watching import Source, Supervision
from cgref.validation.targets.solver import EASY_TOLERANCE, TRIAL, Request
from cgref.validation.yardstick.cases import Array, Case
from cgref.validation.yardstick.sketches import (
    SAME_RUN,
    is_line_search,
    is_near,
    is_parallel,
    sketch,
)

Caller = Callable[[Call, Request, Supervision], Returned]

WHOLE = Request(TRIAL, 12, EASY_TOLERANCE)  # more steps than CG needs, even counted twice
_PATIENT_STEPS = 200  # in which steepest descent converges too
_EVERYTHING = Supervision(_PATIENT_STEPS + 50, reads_everything=True)
_SOLVED = 0.02  # a result this near the solution is no accident, though a tolerance may be loose
_ROUGHLY = 0.3  # within this, a vector is more likely x than r or p
_COMPARED = 3  # iterates, which tell two runs apart


class Merit(IntEnum):
    """How far a call has shown itself to be the right one."""

    NOTHING = 0
    VECTOR = 1  # it gives some vector
    SETS_OUT = 2  # along the right direction
    VALID = 3  # one step is CG's for some M, or it ends at the solution
    CG = 4  # two steps are


@dataclass(frozen=True)
class Glimpse:
    """A trial call, read as favourably as it can be."""

    case: Case
    returned: Returned
    result: Place | None = None  # where x is
    source: Source | None = None
    iterates: tuple[Array, ...] = ()  # from x₁
    own_start: Array | None = None
    right: int = 0  # how many of them are CG's, with no preconditioner or the one it may use

    @property
    def x(self) -> Array | None:
        """What it returned."""
        return self.returned.vectors.get(self.result) if self.result else None

    @property
    def first(self) -> Array | None:
        """Its first iterate; failing that, what it returned."""
        return self.iterates[0] if self.iterates else self.x

    @property
    def sees_the_start(self) -> bool:
        """Whether its source is a variable that holds x₀ before it holds x₁."""
        source = self.source
        if source is None or not source.is_variable:
            return False
        return len(self.returned.watched[source]) > len(self.iterates)

    @property
    def taken(self) -> int | None:
        """The number of steps, where that can be told."""
        return len(self.iterates) if self.source else _step_of(self.x, self.case)

    @cached_property
    def merit(self) -> Merit:
        """How far it has shown the call to be right."""
        right = self.right if self.source else self.taken or 0
        if right > 1:
            return Merit.CG
        if right or is_near(self.x, self.case.solution, _SOLVED):
            return Merit.VALID
        if self.first is None:
            return Merit.NOTHING
        if is_line_search(self.case, self.first):
            return Merit.VALID
        return Merit.SETS_OUT if is_parallel(self.first, self.case.b) else Merit.VECTOR

    @property
    def score(self) -> tuple[int, ...]:
        """The larger, the likelier it is that this is how the solver is meant to be used.

        What it returns is what its user gets, so to find x there counts for more than being CG.
        Among calls that fail, the one whose exception is worth showing got furthest.
        """
        returned = self.returned
        returns_a_vector = any(place.is_returned for place in returned.vectors)
        returns_x = self.result is not None and self.result.is_returned
        progress = max(map(len, returned.watched.values()), default=0)
        return (
            self.merit >= Merit.VALID,
            self.x is not None,
            returns_x or not returns_a_vector,
            self.merit,
            not returned.ends_in(Ending.DECLINED),
            0 if self.merit else progress,
        )

    def continues(self, other: "Glimpse") -> bool:
        """Whether the two are parts of one run, as far as can be seen."""
        pairs = zip(self.iterates[:_COMPARED], other.iterates, strict=False)
        return self.own_start is not None or all(is_near(x, y, SAME_RUN) for x, y in pairs)


BEST_SCORE = True, True, True, Merit.CG, True, 0


def glimpse(caller: Caller, call: Call, request: Request = WHOLE) -> Glimpse:
    """Make a trial call, watching everything."""
    returned = caller(call, request, _EVERYTHING)
    places = _results(returned, request, call)
    bare = [Glimpse(request.case, returned, place) for place in places]
    bare = bare or [Glimpse(request.case, returned)]
    readings = [_read(b, source, seen) for b in bare for source, seen in returned.watched.items()]
    trusted = [reading for reading in readings if reading.iterates and _is_tied(reading)]
    return max(trusted, key=_directness, default=bare[0])


def whole_run(caller: Caller, call: Call, case: Case = TRIAL) -> Glimpse:
    """A trial call, made again with many more steps if the solver only wants to converge."""
    seen = glimpse(caller, call, replace(WHOLE, case=case))
    returned = seen.returned
    has_run = returned.ends_in(Ending.REFUSES) if returned.failure else bool(returned.watched)
    if seen.x is not None or not has_run:
        return seen
    longer = glimpse(caller, call, replace(WHOLE, case=case, steps=_PATIENT_STEPS))
    return max(seen, longer, key=lambda trial: trial.score)


def _step_of(x: Array | None, case: Case) -> int | None:
    return next((k for k, right in enumerate(sketch(case)) if is_near(x, right)), None)


def _results(returned: Returned, request: Request, call: Call) -> list[Place]:
    """Where x may be, likeliest first: in what it returns, or else what it kept or overwrote."""
    case = request.case

    def progress(place: Place) -> int:
        """The step that is there. One far past the limit is a solution found in another way."""
        step = _step_of(returned.vectors[place], case) or 0
        return step if step <= request.steps + 1 else 0

    vectors = dict(sorted(returned.vectors.items(), key=lambda item: _depth(item[0])))
    vectors = {p: x for p, x in vectors.items() if not _is_an_earlier_row(p, returned)}
    if call.named(Role.SOLUTION):
        vectors = {p: x for p, x in vectors.items() if not np.array_equal(x, case.solution)}
    handed = [place for place in vectors if place.is_returned]
    kept = [p for p in vectors if p.origin is Origin.ARGUMENT or not returned.shared.get(p)]
    for places in (handed, kept):
        iterates = [place for place in places if _step_of(vectors[place], case)]
        rough = [place for place in places if is_near(vectors[place], case.solution, _ROUGHLY)]
        if likely := sorted(iterates, key=progress, reverse=True) or rough[:1]:
            return likely
    # What is left in b is more often a residual than a wrong x.
    starts = in_place(Role.ZEROS), in_place(Role.START)
    named = [p for p in kept if p in starts or (p.way and p.name.lower() in ("x", "solution"))]
    handed.sort(key=lambda place: place == RESULT.then(LAST))
    return (handed + named)[:1]


def _is_an_earlier_row(place: Place, returned: Returned) -> bool:
    """Whether it is in a history, and not its last. The result itself may be a list of results."""
    whole = replace(place, way=place.way[:-1])
    return bool(whole.way) and Source(whole) in returned.watched and place.way[-1] != LAST


def _depth(place: Place) -> int:
    """How many names lead to a place. An item of a tuple is as near at hand as the tuple."""
    return sum(isinstance(part.key, str) for part in place.way)


def _read(bare: Glimpse, source: Source, seen: list[Array]) -> Glimpse:
    """A series as iterates from x₀; or from its own first member, if that makes more sense."""
    case = bare.case
    given = seen[1:] if np.array_equal(seen[0], case.x0) else seen
    plain = replace(bare, source=source, iterates=tuple(given), right=_right(given, case))
    if plain.right or given is not seen or np.any(case.x0) or len(seen) < 2:
        return plain
    right = _right(seen[1:], replace(case, x0=seen[0].real.astype(float)))
    if not right:
        return plain
    return replace(plain, iterates=tuple(seen[1:]), own_start=seen[0], right=right)


def _right(iterates: list[Array], case: Case) -> int:
    def count(problem: Case) -> int:
        pairs = zip(iterates, sketch(problem)[1:], strict=False)
        return len(list(takewhile(lambda pair: is_near(*pair), pairs)))

    return count(case) or (count(case.with_jacobi) if case.M is None else 0)


def _is_tied(reading: Glimpse) -> bool:
    """Whether a series can be trusted to be what the result is made from."""
    source, x, seen = reading.source, reading.x, reading.iterates
    assert source is not None
    if reading.right and not source.is_variable:
        return True
    if x is None:
        b = reading.case.b
        is_residual = np.array_equal(abs(seen[0]), abs(b))
        sets_out = reading.right or (is_parallel(seen[0], b) and not is_residual)
        return bool(sets_out) and source.returned and source.loop is not None
    is_outermost = source.loop is not None and source.loop.outermost
    if source.is_variable and not is_outermost and reading.right < 2:
        return False
    if reading.right == len(seen):
        return any(np.array_equal(x, v) for v in seen)
    if len(seen) < 2:
        return False
    # A last jump is a change made after the loop, such as undoing a scaling.
    is_rescaled = is_parallel(seen[-2], x) and not is_near(seen[-2], x, _ROUGHLY)
    return bool(reading.right or not is_rescaled) and np.array_equal(x, seen[-1], equal_nan=True)


def _directness(reading: Glimpse) -> tuple[int, ...]:
    """Of two series that end in the result, the larger is the surer way to watch it."""
    source = reading.source
    assert source is not None
    return (
        reading.right,
        reading.right > 1 and not source.comes_at_the_end,  # a history may hold only the last few
        not source.is_variable,
        source.loop is not None,
        source.returned,
        reading.sees_the_start,
    )
