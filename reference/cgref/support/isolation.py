"""Running code that may hang or crash in a child process, so that cgref does neither."""

import os
import sys
import tempfile
from typing import Any

from cgref.support.children import Child, Handler, prepare
from cgref.support.errors import InputError, printable
from cgref.support.failure import Failure
from cgref.support.programs import Finished, run_program

__all__ = ["Failure", "Finished", "Handler", "Worker", "run_program"]

_LOADING_SECONDS = 120
# Their threads or devices do not survive a fork. Others are found out by a hang or a crash.
_FORK_SHY = ("torch", "jax", "numba", "tensorflow", "cupy", "taichi", "warp")


def _fork_hazard() -> str | None:
    """What is known to make a fork of this process unsafe."""
    if sys.platform == "darwin":
        return "macOS"
    return next((name for name in _FORK_SHY if name in sys.modules), None)


class Worker:
    """Answers messages with `handler`, in a child that is replaced if it dies.

    The child is a fork, which is quick, until there is reason to doubt one; from then on it is a
    fresh interpreter. Each first calls `handler.prepare()`, if there is one, off the clock.
    If not `isolated`, or on Windows, the handler runs in this process instead.
    """

    def __init__(self, handler: Handler, isolated: bool) -> None:
        self._handler = handler
        self._isolated = isolated and hasattr(os, "fork")
        self._child: Child | None = None
        self._prepared = False
        self._parcel: bytes | None = None  # the handler, once forks are given up
        self._must_fork = False  # because the handler cannot be sent
        self._output = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (closed by `close`)

    def ask(self, message: Any, seconds: float | None) -> Any:
        """The handler's answer, or a Failure. Its bugs are raised as RuntimeError."""
        if not self._isolated:
            return self._ask_here(message)
        if self._running() is None and _fork_hazard():
            self._give_up_forks()
        answer = self._ask_child(message, seconds)
        if self._running() is None and self._give_up_forks():
            answer = self._ask_child(message, seconds)
        if self._running() is None:
            self._require_solvers_fault(answer)
        return answer

    def printed(self) -> str:
        """The start of what has been written to the child's stdout or stderr."""
        if not self._isolated:
            return ""
        return printable(os.pread(self._output.fileno(), 200, 0).decode(errors="replace"))

    def restart(self) -> None:
        """End the child, so that the next message goes to one that remembers nothing."""
        if self._child:
            self._child.end()

    def close(self) -> None:
        """End the child, and whatever it started."""
        self.restart()
        self._output.close()

    def _running(self) -> Child | None:
        return None if self._child is None or self._child.has_ended else self._child

    def _ask_here(self, message: Any) -> Any:
        if not self._prepared:
            prepare(self._handler)
            self._prepared = True
        return self._handler(message)

    def _ask_child(self, message: Any, seconds: float | None) -> Any:
        child = self._running() or self._start(self._parcel)
        if isinstance(child, Failure):
            return child
        if not self._prepared:
            if failure := child.request("prepare", None, _LOADING_SECONDS):
                return failure
            self._prepared = True
        return child.request("handle", message, seconds)

    def _start(self, parcel: bytes | None) -> Child | Failure:
        self._prepared = False
        self._child = Child(None if parcel else self._handler, self._output.fileno())
        failure = self._child.request("receive", parcel, _LOADING_SECONDS) if parcel else None
        return failure or self._child

    def _give_up_forks(self) -> bool:
        """Move to a fresh interpreter, unless that is done already or cannot be."""
        if self._parcel or self._must_fork:
            return False
        from cgref.support.parcels import pack  # most runs never need it

        try:
            parcel = pack(self._handler)
            self._must_fork = isinstance(self._start(parcel), Failure)
        except Exception:  # pickling runs the user's code, on both sides
            self._must_fork = True
        if not self._must_fork:
            self._parcel = parcel
            self._output.truncate(self._output.seek(0))  # a dying fork's words are not the solver's
        elif self._child:
            self._child.end()
        return not self._must_fork

    def _require_solvers_fault(self, failure: Failure) -> None:
        if self._must_fork and (hazard := _fork_hazard()):
            raise InputError(
                f"the solver {failure.detail} in a forked process, for which {hazard} may be to "
                "blame, and cannot be pickled for a fresh one; name it as 'file.py:function', "
                "or pass timeout=None"
            )
        if not self._prepared:
            raise InputError(f"loading the solver {failure.detail}; check what runs on import")
