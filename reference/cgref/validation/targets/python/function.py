"""A solver that is Python code."""

import math
import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cgref.support.errors import InputError, quoted
from cgref.support.failure import Ending, Failure
from cgref.support.isolation import Worker
from cgref.support.layout import plural
from cgref.validation.checks.findings import Validation
from cgref.validation.precisions import DOUBLE_BITS, scales_for
from cgref.validation.targets.places import RESULT
from cgref.validation.targets.python.arguments import Call, holding_of
from cgref.validation.targets.python.calling import Returned, in_place
from cgref.validation.targets.python.entries import SAYS_CG, Entry
from cgref.validation.targets.python.glimpses import WHOLE
from cgref.validation.targets.python.host import Host, Job
from cgref.validation.targets.python.importing import candidates
from cgref.validation.targets.python.reading import call_in_words, read
from cgref.validation.targets.python.roles import input_name
from cgref.validation.targets.python.search import Found, Search
from cgref.validation.targets.python.snippets import Snippet, snippet_for
from cgref.validation.targets.python.templates import template_for
from cgref.validation.targets.python.watching import Source, Supervision
from cgref.validation.targets.solver import (
    JACOBI_TRIAL,
    TRIAL,
    Display,
    Holding,
    Outcome,
    Request,
    Shown,
    Traits,
    Uncalled,
    Variation,
    follow_by_limit,
)
from cgref.validation.yardstick.black_box import Function
from cgref.validation.yardstick.cases import Array, Case
from cgref.validation.yardstick.sketches import is_near

_PATIENCE = 1_000  # steps beyond those asked for, before a solver is stopped
_SURVEY_EFFORT = 0.2  # of a full search, for each function in a file
_WATCHED_FACTOR = 4  # times as long as a solve takes by itself, it takes through stand-ins
# Once it has hung, a call gets this many seconds, and so many times its slowest answer.
_SHORT_WAIT, _SLOWEST_FACTOR = 0.5, 10


class FunctionSolver:
    """A function or a class, or the name of one. It is ready inside a `with` block.

    `functions` are those of the user's own problem, which the child process must inherit.
    """

    def __init__(
        self,
        target: Any,
        bits: int | None,
        timeout: float | None,
        functions: dict[str, Function] | None = None,
    ) -> None:
        listed = candidates(target) if isinstance(target, str) else None
        self._target, self._targets = target, [target] if listed is None else listed
        self._worker = Worker(Host(self._targets, functions or {}), isolated=timeout is not None)
        self.timeout, self._bits = timeout, bits
        self.traits = Traits("", bits or DOUBLE_BITS)
        self.uncalled: Uncalled | None = None
        self._printed, self._hung, self._slowest = "", False, 0.0

    def __enter__(self) -> "FunctionSolver":
        try:
            self._index = self._chosen() if len(self._targets) != 1 else 0
            entries, search = self._entries(self._index), self._search(self._index)
            found = search.best_of(entries)
            if found and found.is_valid:
                caller = partial(self._call, self._index)
                self._reading, self.traits = read(caller, found.call, self._bits)
            else:
                self.uncalled = _uncalled(entries, found, search.trials)
            self._printed = ""
        except BaseException:
            self._worker.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._worker.close()

    @property
    def printed(self) -> str:
        """The first thing it printed, if anything."""
        return self._printed or self._worker.printed()

    def _entries(self, index: int) -> list[Entry]:
        entries: list[Entry] | Failure = self._worker.ask((index, None), self.timeout)
        return [] if isinstance(entries, Failure) else entries

    def _search(self, index: int, effort: float = 1) -> Search:
        single = scales_for(self._bits or DOUBLE_BITS).is_single
        return Search(partial(self._call, index), single, effort)

    def _solves(self, index: int) -> bool:
        found = self._search(index, _SURVEY_EFFORT).best_of(self._entries(index))
        return found is not None and found.is_confirmed

    def _chosen(self) -> int:
        """The one solver in a file."""
        names = [target.rpartition(":")[2] for target in self._targets]
        named = [k for k, name in enumerate(names) if SAYS_CG.search(name)]
        for indices in (named, range(len(names))):
            solvers = list(filter(self._solves, indices))
            if solvers or len(indices) == 1:
                break
        if len(solvers or indices) == 1:
            return (solvers or indices)[0]
        held = "holds no solver that cgref can find"
        if solvers:
            held = f"holds several solvers ({', '.join(names[k] for k in solvers)})"
        raise InputError(f"{quoted(self._target)} {held}; name one, as in {self._target}:NAME")

    def _call(self, index: int, call: Call, request: Request, supervision: Supervision) -> Returned:
        seconds = self.timeout
        if seconds and self._hung:
            seconds = min(seconds, _SHORT_WAIT + _SLOWEST_FACTOR * self._slowest)
        returned = self._ask(index, Job(call, request, supervision), seconds)
        if returned.ends_in(Ending.HANGS) and seconds != self.timeout:
            return Returned(failure=Failure(Ending.SLOW, "has hung before, and is not waited for"))
        return returned

    def _ask(self, index: int, job: Job, seconds: float | None) -> Returned:
        began = time.monotonic()
        answer: Returned | Failure = self._worker.ask((index, job), seconds)
        if isinstance(answer, Failure):
            self._hung = self._hung or answer.ending is Ending.HANGS
            return Returned(failure=answer)
        self._slowest = max(self._slowest, time.monotonic() - began)
        self._printed = self._printed or answer.printed
        return answer

    def restart(self) -> None:
        """Begin again in a new process, unless it runs in this one."""
        self._worker.restart()

    def can_take(self, case: Case) -> bool:
        """Whether it gives its usual answer to the trial, held as this case must be."""
        holding, call = holding_of(case), self._reading.call
        if holding is Holding.DENSE:
            return True
        if holding is Holding.OPERATOR and case.M is not None and not call.convention.inverse:
            return False
        usual = replace(WHOLE, case=TRIAL if case.M is None else JACOBI_TRIAL)
        expected = self.run(usual).x
        held = self.run(replace(usual, variation=Variation(holding=holding))).x
        return expected is not None and is_near(held, expected)

    def _limited(self, request: Request) -> Request:
        """The request, with the limit at which this solver takes that many steps."""
        steps = request.steps and max(1, request.steps - self.traits.step_offset)
        return replace(request, steps=steps)

    def _supervision(self, steps: int, source: Source | None) -> Supervision:
        """Its passes are counted only if neither a limit nor its products can end the run."""
        seconds = (self.timeout or math.inf) / 2
        is_bounded = self.traits.limited or self._reading.call.products_a_step
        return Supervision(steps, seconds, source, counts_passes=not is_bounded)

    def run(self, request: Request) -> Outcome:
        """One call. It goes on until the solver stops, or plainly never will."""
        watched = request.watched or not self.traits.returns_at_limit
        source = self._reading.source_for(request.case) if watched else None
        return self._run(request, self._supervision(request.steps + _PATIENCE, source))

    def _run(self, request: Request, supervision: Supervision) -> Outcome:
        reading, case, source = self._reading, request.case, supervision.source
        if request.variation.earlier:  # whose products are not counted
            supervision = replace(supervision, counts_passes=not self.traits.limited)
        returned = self._call(self._index, reading.call, self._limited(request), supervision)
        success = None
        if reading.status and reading.status[0] in returned.said:
            success = returned.said[reading.status[0]] == reading.status[1]
        if request.variation.sides is not None:
            solutions = returned.blocks.get(reading.result or RESULT)
            return Outcome(success=success, failure=returned.failure, solutions=solutions)
        seen = returned.watched.get(source, []) if source else []
        first = seen[0] if seen else case.x0
        start = first if seen and self.traits.own_start else None
        from_start = self.traits.own_start or (reading.sees_the_start and case.M is None)
        if from_start or np.array_equal(first, case.x0):
            seen = seen[1:]
        x = self._result(returned, seen[-1] if seen else case.x0)
        if source and source.is_variable and x is not None and not _holds([first, *seen], x):
            if success is False:  # it says that this is no result
                failure = Failure(Ending.REFUSES, "reports failure, and returns no iterate")
                x, returned = None, replace(returned, failure=failure)
            else:
                seen = []
        elif x is not None and source and _is_further(x, seen, case):
            seen = [*seen, x]  # it left its loop before it reported this one
        shared = returned.shared.get(reading.result or RESULT, ())
        return Outcome(
            x,
            dict(enumerate(seen, start=1)),
            start,
            success=success,
            numbers={p: v for p, v in returned.said.items() if not isinstance(v, bool | str)},
            failure=returned.failure or (_no_result(returned, case) if x is None else None),
            changed=tuple(input_name(r) for r in returned.changed if in_place(r) != reading.result),
            shared=tuple(input_name(r) for r in shared if in_place(r) != reading.result),
            work=returned.work,
        )

    def _result(self, returned: Returned, last_seen: Array) -> Array | None:
        result = self._reading.result
        if returned.failure:
            return None
        if result in returned.vectors:
            return returned.vectors[result]
        # An early exit may return a bare x, or leave the start as it is.
        if self._reading.call.stepped or (result and not result.is_returned):
            return last_seen
        return next((x for place, x in returned.vectors.items() if place.is_returned), None)

    def follow(self, case: Case, steps: int) -> Outcome:
        """Watch one call, or else make one for each step."""
        traits = self.traits
        if source := self._reading.source_for(case):
            tolerance: float | None = traits.scales.negligible_tolerance
            most = steps + 2  # the start, and a last look
            if source.comes_at_the_end and not traits.limited:
                tolerance, most = None, steps + _PATIENCE  # it must be let finish
            outcome = self._run(Request(case, steps, tolerance), self._supervision(most, source))
            if outcome.ends_in(Ending.ENDLESS) and len(outcome.iterates) >= steps:
                return replace(outcome, failure=None)
            if outcome.iterates or outcome.failure or not traits.returns_at_limit:
                return outcome
        if not traits.returns_at_limit:
            return Outcome(failure=Failure(Ending.DECLINED, "shows no iterates of it"))
        return follow_by_limit(self, case, range(max(1, traits.step_offset + 1), steps + 1))

    def _as_printed(self, request: Request, display: Display) -> tuple[Snippet, Returned]:
        reading, request = self._reading, self._limited(request)
        snippet = snippet_for(reading.call, request, reading.result, reading.yields, display)
        supervision = Supervision(request.steps + _PATIENCE, counts_passes=not self.traits.limited)
        seconds = self.timeout
        if seconds and display is Display.REPORT:
            seconds *= _WATCHED_FACTOR
        self.restart()
        return snippet, self._ask(
            self._index, Job(reading.call, request, supervision, snippet), seconds
        )

    def watched(self, request: Request) -> tuple[str, Validation] | None:
        """Python that makes this call through stand-ins, and its report, if it gets so far."""
        if request.case.M is not None and not self._reading.call.convention.inverse:
            return None
        snippet, returned = self._as_printed(request, Display.REPORT)
        return None if returned.report is None else (snippet.text, returned.report)

    def show(self, request: Request, display: Display) -> Shown:
        """Python that makes this call, and what it prints. No variable is read."""
        snippet, returned = self._as_printed(request, display)
        x = returned.vectors.get(RESULT)
        if snippet.prints_the_result:
            x = self._result(returned, request.case.x0)
        failure = returned.failure or (_no_result(returned, request.case) if x is None else None)
        return Shown(snippet.text, Outcome(x, failure=failure))


def _no_result(returned: Returned, case: Case) -> Failure:
    """None, like an exception raised on purpose, is a way to say that it has not converged."""
    if returned.summary is None:
        return Failure(Ending.REFUSES, "returns None")
    return returned.misshapen(case.n)


def _holds(seen: list[Array], x: Array) -> bool:
    """Whether the result of this very run is among the values that were watched."""
    return any(np.array_equal(x, v, equal_nan=True) for v in reversed(seen))


def _is_further(x: Array, seen: list[Array], case: Case) -> bool:
    def f(v: Array) -> float:
        return float(np.real(np.vdot(v, case.gradient(v) - case.b))) / 2

    with np.errstate(all="ignore"):
        return not _holds([case.x0, *seen], x) and f(x) < f(seen[-1] if seen else case.x0)


def _uncalled(entries: list[Entry], found: Found | None, trials: int) -> Uncalled:
    template = template_for(entries[0] if entries else None)
    if found is None:
        failure = Failure(Ending.WRONG_SHAPE, "has no two parameters that could be Q and b")
        return Uncalled("No call was tried.", failure, template, is_guess=True)
    returned = found.seen.returned
    failure = returned.failure or returned.misshapen(TRIAL.n)
    if found.seen.merit:
        detail = "returns a vector that is not CG's, but it may be called wrongly"
        failure = Failure(Ending.WRONG_RESULT, detail)
    reading = (
        f"No valid call was found in {plural(trials, 'trial')}. The most promising was "
        f"{call_in_words(found.call)}"
    )
    return Uncalled(reading, failure, template, is_guess=True)
