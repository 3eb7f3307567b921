"""Watching a solver's variables as it runs: each is read whenever a loop comes round."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from types import FrameType
from typing import Any

import numpy as np

from cgref.support.failure import Ending
from cgref.validation.targets.places import Origin, Place
from cgref.validation.targets.python.bytecode import Loop, loops_of, returned_names
from cgref.validation.targets.python.counting import StopSolver, require_time
from cgref.validation.targets.python.results import members, vectors_among
from cgref.validation.yardstick.cases import Array

_INNER_PASSES = 100  # that an inner loop may make, for each row and each step
_MOST_READINGS = 10_000  # of all the variables at once, on the trial problem
_LIBRARIES = ("numpy.", "torch.", "jax.", "scipy._", "scipy.sparse._", "tqdm", "cgref.", "sympy.")


@dataclass(frozen=True)
class Source:
    """Where a series of vectors was seen."""

    place: Place
    function: tuple[str, int] | None = None  # the file and first line, if it is a variable
    loop: Loop | None = None  # None for its value on entry
    returned: bool = False  # whether a return statement names it

    @property
    def is_variable(self) -> bool:
        """Whether cgref looked it up. Any other series is handed over by the solver itself."""
        return self.place.origin is Origin.VARIABLE

    @property
    def comes_at_the_end(self) -> bool:
        """Whether it is a history, which shows nothing of a run that never ends."""
        return self.place.origin in (Origin.RESULT, Origin.INSTANCE)

    def __str__(self) -> str:
        return f"its variable {self.place}, as it runs" if self.is_variable else str(self.place)


@dataclass(frozen=True)
class Supervision:
    """When cgref stops a call, and what it watches until then."""

    steps: int  # passes of its loop, or calls of its callback
    seconds: float = math.inf
    source: Source | None = None
    reads_everything: bool = False
    counts_passes: bool = False  # even if no variable is read

    @property
    def is_traced(self) -> bool:
        """Whether the solver's lines must be followed, which slows it."""
        reads_one = self.source is not None and self.source.is_variable
        return self.reads_everything or self.counts_passes or reads_one


def _is_library(frame: FrameType) -> bool:
    module = str(frame.f_globals.get("__name__"))
    if frame.f_code.co_name in ("while_loop", "scan"):  # JAX runs a solver's loop for it
        return False
    return module.startswith(_LIBRARIES) or module.partition(".")[0] in sys.stdlib_module_names


class Watcher:
    """Gathers the vectors of length n that a supervision asks for, and enforces its limits."""

    def __init__(self, n: int, supervision: Supervision) -> None:
        self._n, self._supervision = n, supervision
        source = supervision.source
        self._variable = source if source and source.is_variable else None
        self._readings, self._reports = 0, 0
        self.deadline = time.monotonic() + supervision.seconds
        self.series: dict[Source, list[Array]] = {}

    def note(self, source: Source, vector: Array) -> None:
        """Add to a series, unless nothing has changed."""
        seen = self.series.setdefault(source, [])
        if not seen or not np.array_equal(seen[-1], vector, equal_nan=True):
            seen.append(vector.copy())

    def count_report(self) -> None:
        """Take note that the solver has called back."""
        self._reports += 1
        self._require_within(self._reports, self._supervision.steps)

    def _require_within(self, count: int, most: int) -> None:
        if count > most:
            raise StopSolver(Ending.ENDLESS, "does not stop")
        require_time(self.deadline)

    @contextmanager
    def tracing(self) -> Iterator[None]:
        """Watch whatever Python runs inside, if the supervision needs that."""
        if not self._supervision.is_traced:
            yield
            return
        jax = sys.modules.get("jax")  # without its compiler, its loops are Python's
        previous = sys.gettrace()
        with jax.disable_jit() if jax else nullcontext():
            sys.settrace(self._entered)
            try:
                yield
            finally:
                sys.settrace(previous)

    def _is_wanted(self, frame: FrameType) -> bool:
        code = frame.f_code
        if code.co_name.endswith(("comp>", "expr>")):
            return False
        if self._variable:
            return (code.co_filename, code.co_firstlineno) == self._variable.function
        return not _is_library(frame)

    def _entered(self, frame: FrameType, event: str, argument: Any) -> Any:
        if not self._is_wanted(frame):
            return None
        self._read(frame, None)
        loops = loops_of(frame.f_code)
        if self._variable:  # an inner loop may run a million times, and its lines must be cheap
            wanted = self._variable.loop
            loops = {top: loop for top, loop in loops.items() if loop.outermost or loop == wanted}
        # Nothing is reported at a `for` loop's own offset until its first pass is over.
        unreached: dict[int, list[Loop]] = {}
        for loop in loops.values():
            unreached.setdefault(loop.line, []).append(loop)
        passes: dict[Loop, int] = {}
        running: set[Loop] = set()

        def inside(frame: FrameType, event: str, argument: Any) -> Any:
            if event == "return":
                for loop in passes:
                    self._read(frame, loop)
            if event != "line":
                return inside
            offset = frame.f_lasti
            # As a loop ends, too: what is done to x after that is no step.
            for loop in [loop for loop in running if not loop.offset <= offset <= loop.end]:
                running.remove(loop)
                self._read(frame, loop)
            for loop in unreached.pop(frame.f_lineno, ()):
                passes[loop] = 0
                self._read(frame, loop)
            if begun := loops.get(offset):
                running.add(begun)
                passes[begun] += 1
                self._read(frame, begun)
                self._require_within(passes[begun], self._most_passes(begun))
            return inside

        return inside if loops else None

    def _most_passes(self, loop: Loop) -> int:
        steps = self._supervision.steps
        if self._variable and loop == self._variable.loop:
            return steps
        if loop.outermost and not self._variable:
            return steps + self._n
        return (steps + self._n) * self._n * _INNER_PASSES

    def _read(self, frame: FrameType, loop: Loop | None) -> None:
        if self._supervision.reads_everything:
            self._read_all(frame, loop)
        elif self._variable and loop == self._variable.loop:
            self._read_one(frame, self._variable)

    def _read_all(self, frame: FrameType, loop: Loop | None) -> None:
        self._readings += 1
        self._require_within(self._readings, _MOST_READINGS)
        code = frame.f_code
        function = code.co_filename, code.co_firstlineno
        for name, value in frame.f_locals.items():
            found = members(value, Place(Origin.VARIABLE, name), 1)
            for place, vector in vectors_among(found, self._n):
                self.note(Source(place, function, loop, place.name in returned_names(code)), vector)

    def _read_one(self, frame: FrameType, source: Source) -> None:
        root = Place(Origin.VARIABLE, source.place.root)
        found = members(frame.f_locals.get(root.root), root, len(source.place.way))
        for _, vector in vectors_among((m for m in found if m[0] == source.place), self._n):
            self.note(source, vector)
            self._require_within(len(self.series[source]), self._supervision.steps)
