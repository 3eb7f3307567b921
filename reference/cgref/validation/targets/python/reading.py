"""How a Python solver is called and watched, found by trial and put in words."""

from dataclasses import dataclass, replace

import numpy as np

from cgref.validation.precisions import SINGLE_BITS
from cgref.validation.targets.places import RESULT, Place
from cgref.validation.targets.python import settling
from cgref.validation.targets.python.arguments import Call
from cgref.validation.targets.python.calling import Returned
from cgref.validation.targets.python.entries import Construction, Stage
from cgref.validation.targets.python.forms import FLAT, Library
from cgref.validation.targets.python.glimpses import (
    WHOLE,
    Caller,
    Glimpse,
    Merit,
    glimpse,
    whole_run,
)
from cgref.validation.targets.python.hints import suggests
from cgref.validation.targets.python.results import Said
from cgref.validation.targets.python.roles import Argument, Constant, Role
from cgref.validation.targets.python.watching import Source
from cgref.validation.targets.solver import (
    JACOBI_TRIAL,
    STARTED_TRIAL,
    TRIAL,
    PythonTraits,
    Traits,
    bits_of,
)
from cgref.validation.yardstick.cases import Array, Case
from cgref.validation.yardstick.sketches import SAME_RUN, is_near, sketch

_MEANINGS = {
    Role.MINUS_B: "-b",
    Role.STEPS: "the step limit",
    Role.TOLERANCE: "a tolerance",
    Role.SIZE: "the dimension",
    Role.ZEROS: "zero",
    Role.IDENTITY: "the identity",
    Role.SOLUTION: "the solution",
    Role.PREPARED: "what the set-up returns",
}
_FLAG_NAMES = "success", "converged"
_STATUS_NAMES = *_FLAG_NAMES, "info", "flag", "status"


@dataclass(frozen=True)
class Reading:
    """How to call a solver, and where to look in what comes back."""

    call: Call
    result: Place | None  # where x is
    source: Source | None  # of the iterates
    source_with_M: Source | None
    status: tuple[Place, Said] | None  # where success is said, and how
    sees_the_start: bool
    yields: bool

    def source_for(self, case: Case) -> Source | None:
        """Where the iterates are seen on this case."""
        return self.source if case.M is None else self.source_with_M


def _meaning(argument: Argument, call: Call) -> str:
    """What an argument is, in words."""
    convention = call.convention
    if isinstance(argument, Constant):
        return repr(argument.value)
    if argument is Role.Q:
        return f"Q as {convention.A.value}"
    if argument is Role.M:
        return f"{'M^-1' if convention.inverse else 'M'} as {convention.M.value}"
    return _MEANINGS.get(argument, argument.value)


def call_in_words(call: Call, limited: bool = True) -> str:
    """A sentence on what each parameter is given."""
    convention = call.convention
    meanings = {p: _meaning(argument, call) for p, argument in call.filled}
    if not limited:  # whatever it is called, no run has shown it to be one
        meanings |= dict.fromkeys(call.named(Role.STEPS), "given a number of steps")
    parts = [f"{p.name} is {words}" for p, words in meanings.items() if p.name != words]
    if convention.library is Library.LISTS:
        parts.append("the data is in lists")
    elif convention.library is not Library.NUMPY:
        parts.append(f"the data is in {convention.library.value} arrays")
    if convention.b != FLAT:
        parts.append(f"b has the shape {str(convention.b).replace('-1', 'n')}")
    return f"{_signature(call)}: {'; '.join(parts)}."


def _in_words(reading: Reading, limited: bool, returns_at_limit: bool) -> str:
    call, entry = reading.call, reading.call.entry
    sentences = [call_in_words(call, limited)]
    if entry.constructor is Construction.SKIPPED:
        sentences.append("The constructor is not run.")
    if call.stepped:
        sentences.append(f"{entry.method} is called once for each step.")
    if reading.result:
        status = f", success from {reading.status[0]}" if reading.status else ""
        sentences.append(f"x is read from {reading.result}{status}.")
    if reading.source:
        sentences.append(f"Iterates are read from {reading.source}.")
    elif returns_at_limit:
        sentences.append("Iterates come from repeated calls with a growing step limit.")
    return " ".join(sentences)


def _signature(call: Call) -> str:
    def listed(stage: Stage) -> str:
        return f"({', '.join(p.name for p, _ in call.filled if p.stage is stage)})"

    entry = call.entry
    text = entry.name + listed(Stage.CONSTRUCTOR if entry.constructor else Stage.CALL)
    for stage, method in ((Stage.SETUP, entry.setup), (Stage.CALL, entry.method)):
        if method:
            text += f".{method}{listed(stage)}"
    return text


def read(caller: Caller, call: Call, bits: int | None) -> tuple[Reading, Traits]:
    """Everything about a solver that `call` works on."""
    call, excess = settling.with_limit(caller, call)
    call = settling.with_tolerances(caller, call, excess is not None)
    if excess is None:  # a wrong tolerance may have hidden it
        call, excess = settling.with_limit(caller, call)
    # What a run confirms comes before what a name suggests.
    call = settling.with_start(caller, call)
    call, preconditioners, M_failure = settling.with_preconditioner(caller, call, excess or 0)
    call, start_failure = settling.with_named_start(caller, call)
    call = settling.with_counting(caller, settling.with_solution(caller, call))

    limited, whole = excess is not None, whole_run(caller, call)
    short = glimpse(caller, call, replace(WHOLE, steps=2)) if limited else whole
    result = short.result if short.result in whole.returned.vectors else whole.result
    if _is_unsigned(caller, call, whole):
        result, short = None, replace(short, result=None)
    returns = limited and short.x is not None
    offset = (excess or 0) if (returns and not call.stepped) or short.source else 0

    def trusted(case: Case) -> Source | None:
        return _trusted(caller, call, case, offset if returns and not call.stepped else None)

    source = trusted(TRIAL)
    if source and source.is_variable and not _follows_the_start(caller, call, source):
        source = None
    reading = Reading(
        call,
        result,
        source,
        trusted(JACOBI_TRIAL) if call.named(Role.M) else None,
        _status(whole.returned),
        whole.sees_the_start,
        whole.returned.yields,
    )
    own_start = whole.own_start is not None if source else returns and _starts_itself(caller, call)
    last = whole.iterates[-1] if whole.iterates else TRIAL.b
    found_bits = bits_of(last if whole.x is None or result is None else whole.x)
    if call.convention.single:  # whatever it returns, cgref gave it no more
        found_bits = min(found_bits, SINGLE_BITS)
    named_limits = [p.name for p in call.named(Role.STEPS) if suggests(p, Role.STEPS)]
    return reading, Traits(
        _in_words(reading, limited, returns),
        bits=bits or found_bits,
        stepwise=source is not None or returns,
        holds_cg=any(map(_is_cg, whole.returned.watched.values())),
        limited=limited,
        returns_at_limit=returns,
        step_offset=offset,
        stoppable=limited or bool(source and not source.comes_at_the_end),
        takes_x0=bool(call.named(Role.START)),
        own_start=own_start and not call.named(Role.START),
        tolerances=tuple(p.name for p in call.named(Role.TOLERANCE)),
        preconditioners=preconditioners,
        python=PythonTraits(
            start_failure,
            M_failure,
            unconfirmed_limit=None if limited else next(iter(named_limits), None),
            returns_no_x=result is None and _has_finished(whole),
            means_complex=call.entry.means_complex,
            means_columns=_means_columns(call),
        ),
    )


def _is_unsigned(caller: Caller, call: Call, whole: Glimpse) -> bool:
    """Whether what was taken for x is the same for −b, as a history of norms is and no x can be."""
    x = whole.x
    if x is None or whole.merit is Merit.CG or not (np.all(x.real >= 0) and np.ptp(x.real) > 0):
        return False
    mirrored = glimpse(caller, call, replace(WHOLE, case=replace(TRIAL, b=-TRIAL.b)))
    return _same(mirrored.x, x)


def _has_finished(whole: Glimpse) -> bool:
    """Whether it ran to its end. None from a run that is not CG's says only that it gave up."""
    returned = whole.returned
    return returned.failure is None and (returned.summary is not None or whole.merit is Merit.CG)


def _is_cg(series: list[Array]) -> bool:
    return all(any(is_near(v, x, SAME_RUN) for v in series) for x in sketch(TRIAL)[1:4])


def _means_columns(call: Call) -> bool:
    """A matrix acts on each column alone. A function may act on an image."""
    said = call.entry.means_columns
    return call.convention.A.is_matrix if said is None else said


def _trusted(caller: Caller, call: Call, case: Case, offset: int | None) -> Source | None:
    """The source of the iterates. Where there is a limit, what is returned at it must agree."""
    whole = whole_run(caller, call, case)
    if whole.source is None or offset is None or whole.own_start is not None or whole.right > 1:
        return whole.source
    second = glimpse(caller, call, replace(WHOLE, case=case, steps=max(1, 2 - offset))).x
    return whole.source if len(whole.iterates) > 1 and _same(second, whole.iterates[1]) else None


def _same(x: Array | None, y: Array) -> bool:
    return x is not None and np.array_equal(x, y, equal_nan=True)


def _follows_the_start(caller: Caller, call: Call, source: Source) -> bool:
    """Whether a variable is still x from another start, and not a correction to be added to it."""
    if not call.named(Role.START):
        return True
    seen = glimpse(caller, call, replace(WHOLE, case=STARTED_TRIAL))
    series, x = seen.returned.watched.get(source, []), seen.x
    corrections = (v + STARTED_TRIAL.x0 for v in series[1:2])
    is_correction = any(is_near(v, sketch(STARTED_TRIAL)[1]) for v in corrections)
    return not is_correction and (x is None or any(_same(x, v) for v in series))


def _starts_itself(caller: Caller, call: Call) -> bool:
    """Whether what it returns after no step is a start of its own, which one step then leaves."""
    start, first = (glimpse(caller, call, replace(WHOLE, steps=k)).x for k in (0, 1))
    if call.named(Role.START) or start is None or not np.any(start):
        return False
    return is_near(first, sketch(replace(TRIAL, x0=start.real.astype(float)))[1])


def _status(converged: Returned) -> tuple[Place, Said] | None:
    """What says "converged" on a run that did: True, a word, or a 0 that is no count."""
    for place, value in converged.said.items():
        worded = isinstance(value, str) and value.lower() in ("converged", "success", "ok")
        flagged = value is True or (type(value) is int and value == 0)
        may_be_status = place == RESULT or not place.name or place.name.endswith(_STATUS_NAMES)
        if worded or (flagged and may_be_status):
            return place, value
    # A flag with such a name is one, even if it is never set.
    unset = (place for place, value in converged.said.items() if value is False)
    return next(((place, True) for place in unset if place.name in _FLAG_NAMES), None)
