"""The process in which a Python solver runs, and the messages that it answers."""

from dataclasses import dataclass
from typing import Any

from cgref.support.errors import InputError
from cgref.validation.targets.python.arguments import Call
from cgref.validation.targets.python.calling import Returned, perform
from cgref.validation.targets.python.entries import Entry, entries_of
from cgref.validation.targets.python.importing import resolve
from cgref.validation.targets.python.snippets import Snippet, run_snippet
from cgref.validation.targets.python.watching import Supervision
from cgref.validation.targets.solver import Request
from cgref.validation.yardstick.black_box import Function


@dataclass(frozen=True)
class Job:
    """A call to make; by running a `snippet`, if there is one."""

    call: Call
    request: Request
    supervision: Supervision
    snippet: Snippet | None = None


class Host:
    """Loads the solvers, says how each may be called, and calls one."""

    def __init__(self, targets: list[Any], functions: dict[str, Function]) -> None:
        self._targets, self._functions = targets, functions
        self._loaded: list[Any] = []

    def prepare(self) -> None:
        """Load every target."""
        self._loaded = self._loaded or [self._load(target) for target in self._targets]

    def _load(self, target: Any) -> Any:
        try:
            return resolve(target) if isinstance(target, str) else target
        except InputError:
            if len(self._targets) == 1:
                raise
            return None

    def __call__(self, message: tuple[int, Job | None]) -> Returned | list[Entry]:
        """What came of a job for one of the targets; with no job, the ways into that target."""
        self.prepare()
        index, job = message
        target = self._loaded[index]
        if job is None:
            return [] if target is None else entries_of(target)
        for box in job.request.case.black_boxes:
            box.function = self._functions[box.name]
        if job.snippet:
            return run_snippet(target, job.snippet, job.call, job.request, job.supervision)
        return perform(target, job.call, job.request, job.supervision)
