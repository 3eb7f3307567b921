"""One child process that answers messages: a fork of this one, or a fresh interpreter."""

import os
import signal
import subprocess
import sys
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn

from cgref.support.errors import InputError, printable
from cgref.support.failure import Ending, Failure
from cgref.support.lifeline import Group, join

Handler = Callable[[Any], Any]

_BOOT = (
    "import sys; pipe, sys.path[:], sys.argv[1:] = int(sys.argv[1]), sys.argv[2:], []\n"
    "from cgref.support.children import Connection, serve; serve(Connection(pipe), None)"
)


@dataclass(frozen=True)
class _Bug:
    traceback: str


class Child:
    """A fork that holds `handler`; or with None, a fresh interpreter that waits to be sent one."""

    def __init__(self, handler: Handler | None, output: int) -> None:
        self._group = Group()
        self._pipe, theirs = Pipe()
        self._process: subprocess.Popen[bytes] | None = None
        self._status: int | None = None
        try:
            with theirs:
                self._pid = (
                    self._spawn(theirs, output)
                    if handler is None
                    else self._fork(theirs, output, handler)
                )
        except BaseException:
            self._group.close()
            raise

    def _spawn(self, pipe: Connection, output: int) -> int:
        self._process = subprocess.Popen(
            [sys.executable, "-u", "-c", _BOOT, str(pipe.fileno()), *map(str, sys.path)],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            pass_fds=[pipe.fileno()],
            process_group=self._group.id,
        )
        return self._process.pid

    def _fork(self, pipe: Connection, output: int, handler: Handler) -> int:
        parent = os.getpid()
        sys.stdout.flush()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of threads: BLAS has them, and survives a fork
            pid = os.fork()
        if pid:
            return pid
        try:
            join(self._group.id, parent)
            self._pipe.close()
            for stream in (1, 2):
                os.dup2(output, stream)
            serve(pipe, handler)
        finally:
            os._exit(1)

    def request(self, verb: str, content: Any, seconds: float | None) -> Any:
        """The answer to `receive`, `prepare` or `handle`; or a Failure, if that ends the child."""
        try:
            self._pipe.send((verb, content))
            if not self._pipe.poll(seconds):
                self.end()
                return Failure(Ending.HANGS, f"does not return within {seconds:.3g} s")
            answer = self._pipe.recv()
        except (EOFError, OSError):
            return Failure(Ending.CRASHES, f"ends the process with status {self.end()}")
        except BaseException:
            self.end()  # or its late answer would be taken for that of the next message
            raise
        if isinstance(answer, InputError):
            raise InputError(printable(str(answer)))
        if isinstance(answer, _Bug):
            raise RuntimeError(f"cgref failed in a child process:\n{printable(answer.traceback)}")
        return answer

    @property
    def has_ended(self) -> bool:
        """Whether `end` was called, here or by the caller."""
        return self._status is not None

    def end(self) -> int:
        """Kill it and whatever it started, and give its exit status."""
        if self._status is None:
            with suppress(OSError):
                os.kill(self._pid, signal.SIGKILL)
            self._group.close()
            self._pipe.close()
            self._status = (
                self._process.wait()
                if self._process
                else os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
            )
        return self._status


def prepare(handler: Handler | None) -> None:
    """Let a handler load what it needs."""
    getattr(handler, "prepare", lambda: None)()


def serve(pipe: Connection, handler: Handler | None) -> NoReturn:
    """The child's side of `Child.request`."""
    status = 1
    try:
        os.set_inheritable(pipe.fileno(), False)
        _go_unattended()
        while True:
            pipe.poll(None)
            handler = _answer(pipe, handler)
    except SystemExit as stop:
        status = stop.code & 0xFF if isinstance(stop.code, int) else int(stop.code is not None)
    finally:
        os._exit(status)


def _answer(pipe: Connection, handler: Any) -> Any:
    """Answer one message, and give the handler for the next."""
    try:
        verb, content = pipe.recv()
        if verb == "receive":
            from cgref.support.parcels import unpack  # a fork has no need of it

            handler = unpack(content)
        elif verb == "prepare":
            prepare(handler)
        pipe.send(handler(content) if verb == "handle" else None)
    except InputError as error:
        pipe.send(InputError(str(error)))
    except Exception:
        pipe.send(_Bug(traceback.format_exc()))
    return handler


def _go_unattended() -> None:
    """Nobody is there to type, or to close a window."""
    import fcntl  # Windows has neither
    import termios

    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    sys.stdin = open(0, closefd=False)  # noqa: SIM115
    with suppress(OSError, AttributeError), open("/dev/tty", "rb", buffering=0) as terminal:
        fcntl.ioctl(terminal, termios.TIOCNOTTY)
    os.environ.update(MPLBACKEND="Agg", PYTHONBREAKPOINT="0")
    sys.breakpointhook = lambda *_, **__: None
    if matplotlib := sys.modules.get("matplotlib"):  # it has read the environment already
        with suppress(Exception):
            matplotlib.use("Agg")
