"""Which reading of a log is meant. Only its beginning decides, never the verdict."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, takewhile

import numpy as np

from cgref.support.errors import InputError
from cgref.validation.logs.digits import values_of
from cgref.validation.logs.readings import Reading, interleaved
from cgref.validation.yardstick.cases import Array, Case

_HEAD = 4  # rows that are looked at
_NEAR = 0.02  # of a step: enough to recognise an iterate, not to judge it
_SEARCHED = 200  # steps among which a stray row is looked for


@dataclass(frozen=True)
class Choice:
    """A reading, the step of each of its rows, and what speaks for it."""

    reading: Reading
    steps: list[int]  # 0 or less for the start
    recognised: int  # how many of the first iterates look like CG's
    aimed: bool  # whether the first lies along CG's first direction
    from_start: bool
    sure: bool = False


def plain_run(case: Case, steps: int) -> Iterator[Array]:
    """x₀ to x_steps of CG in float64. Once it has ended, x stays."""
    return (np.asarray(state.x) for state in islice(case.states(float), steps + 1))


def choose(readings: list[Reading], case: Case) -> Choice:
    """The reading whose first rows look most like CG's; among equals, the one the file suggests."""
    distinct = _distinct(readings)
    tried = [*distinct, *(r for given in distinct[:4] for r in _without_others(given, case))]
    wanted = {k + d for r in tried for k in (r.steps or [])[:_HEAD] for d in (-1, 0, 1)}
    wanted |= set(range(_HEAD + 1))
    run = {
        k: x for k, x in enumerate(plain_run(case, max(wanted))) if k in wanted or k + 1 in wanted
    }
    choices = [choice for reading in tried for choice in _numberings(reading, case, run)]
    best = max(choices, key=_merit)
    if not best.recognised and any(_starts_elsewhere(r, case) for r in distinct):
        raise InputError(
            "the log starts from another x0 than the problem's; give that one with --x0"
        )
    stated = [r for r in distinct if not r.guessed and len(r.cells) > 1]
    starting = {id(c.reading) for c in choices if c.from_start and not c.reading.guessed}
    is_only = not best.reading.guessed and (
        (len(stated) == 1 and not _is_gradient(_head(best.reading)[0], best.reading, case))
        or (best.from_start and len(starting) == 1)
    )
    return replace(best, sure=best.recognised > 0 or best.aimed or is_only)


def _merit(choice: Choice) -> tuple[int, ...]:
    reading = choice.reading
    several = len(reading.cells) > 1
    borne_out = choice.recognised > 0 or choice.aimed
    return choice.recognised, borne_out, several and not reading.guessed, choice.from_start, several


def _distinct(readings: list[Reading]) -> list[Reading]:
    """Of those with the same rows, the first that has step numbers."""
    kept: dict[object, Reading] = {}
    for reading in readings:
        key = reading.cells.shape, *map(str, reading.cells[:: 1 + len(reading.cells) // 4, :8].flat)
        if key not in kept or (reading.steps and not kept[key].steps):
            kept[key] = reading
    return list(kept.values())


def _head(reading: Reading) -> Array:
    return values_of(reading.cells[:_HEAD]).astype(float)


def _part(x: Array, reading: Reading) -> Array:
    return x if reading.shown is None else x[list(reading.shown)]


def _is_near(x: Array, right: Array, length: Array, allowed: float = _NEAR) -> bool:
    return bool(np.linalg.norm(x - right) <= allowed * np.linalg.norm(length))


def _is_gradient(x: Array, reading: Reading, case: Case) -> bool:
    """Whether this is b, or the first residual or direction, with either sign."""
    r = -case.gradient(case.x0)
    known = (_part(v, reading) for v in (case.b, r, -r, case.precondition(r)))
    return any(_is_near(x, v, v, 1e-4) for v in known)


def _without_others(reading: Reading, case: Case) -> Iterator[Reading]:
    if not reading.steps and len(reading.cells) > 2:
        if _is_gradient(_head(reading)[0], reading, case):
            yield replace(
                reading, cells=reading.cells[1:], how=f"{reading.how}, after b", guessed=True
            )
        yield from interleaved(reading)


def _numberings(reading: Reading, case: Case, run: dict[int, Array]) -> Iterator[Choice]:
    """A log may begin with x₀ or later, and count from 0 or from 1."""
    head, x0 = _head(reading), _part(case.x0, reading)
    first = _part(run[1], reading) - x0
    labels = reading.steps or list(range(len(reading.cells)))

    def is_start(x: Array) -> bool:
        return _is_near(x, x0, x0, 1e-6) or (bool(np.any(x0)) and _is_near(x, x0, first, 1e-3))

    starts = len(list(takewhile(is_start, head[:2]))) or int(not np.any(head[0]))
    if starts:
        origin = labels[starts - 1]
        shifts = [-origin, *[1] * (origin == 0 and labels[starts:][:1] > [1])]
    else:
        shifts = [1 - labels[0]] if labels[0] <= 1 else [0, 1, -1]
    for shift in shifts:
        steps = [0 if i < starts else k + shift for i, k in enumerate(labels)]
        pairs = [(k, x) for k, x in zip(steps, head, strict=False) if k in run and k > 0][:3]
        near = (
            _is_near(
                x,
                _part(run[k], reading),
                _part(run[k] - run.get(k - 1, case.x0), reading),
                0.1 if k > 1 else _NEAR,
            )
            for k, x in pairs
        )
        aimed = any(
            k == 1
            and len(head) > 1
            and not _is_gradient(x, reading, case)
            and bool(np.any(x - x0))
            and _is_near(x - x0, (x - x0) @ first / (first @ first) * first, x - x0, 1e-3)
            for k, x in pairs
        )
        yield Choice(reading, steps, len(list(takewhile(bool, near))), aimed, starts > 0)


def _starts_elsewhere(reading: Reading, case: Case) -> bool:
    """Whether the second row is CG's first step from the first row."""
    if (
        reading.shown
        or len(head := _head(reading)) < 2
        or _is_near(head[0], case.x0, case.x0, 1e-6)
    ):
        return False
    _, step = plain_run(replace(case, x0=head[0]), 1)
    return _is_near(head[1], step, step - head[0], 1e-3) and bool(np.any(step - head[0]))


def later_step(case: Case, k: int, x: Array, resolution: float) -> int | None:
    """The step after k whose iterate x is, if it is plainly that one and not x_k."""
    for j, right in enumerate(plain_run(case, k + _SEARCHED)):
        if j == k:
            missed = x - right
        elif j > k and _is_near(x, right, missed) and _is_near(x, right, x, 1e-6 + resolution):
            return j
    return None
