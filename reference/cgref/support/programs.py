"""Running a program that may hang, crash or flood its output."""

import io
import os
import subprocess
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from threading import Thread
from typing import IO

from cgref.support.errors import InputError, printable, quoted
from cgref.support.failure import Ending, Failure
from cgref.support.lifeline import Group

_MOST_OUTPUT = 512 * 2**20
_MOST_OF_A_FLOOD = 2**16
_MOST_COMPLAINT = 200
_CHUNK = 2**16
_GRACE = 2  # seconds, since a process that left the group may hold a pipe open for ever


@dataclass(frozen=True)
class Finished:
    """One run: the start of its stdout, the end of its stderr as one line, and any failure."""

    output: bytes
    complaint: str
    failure: Failure | None


def run_program(words: list[str], stdin: bytes, seconds: float | None) -> Finished:
    """Run a program to its end, or for `seconds`, and then end whatever it started."""
    out, err = io.BytesIO(), bytearray()
    with closing(Group()) as group:
        process = _start(words, group)
        try:
            pumps = [
                _background(_feed, process.stdin, stdin),
                _background(_keep_start, process.stdout, out),
                _background(_keep_end, process.stderr, err),
            ]
            waiter = _background(process.wait)  # with a timeout, `wait` would poll
            waiter.join(seconds)
            hung = waiter.is_alive()
        finally:
            process.kill()
            process.wait()
    for pump in pumps:
        pump.join(_GRACE)
    said = " ".join(printable(err.decode(errors="replace")).split())
    failure = _failure(process.returncode, said, seconds if hung else None)
    if failure and out.tell() >= _MOST_OUTPUT:
        out.truncate(_MOST_OF_A_FLOOD)  # not worth the caller's parsing
    return Finished(out.getvalue(), said, failure)


def _start(words: list[str], group: Group) -> "subprocess.Popen[bytes]":
    pipe = subprocess.PIPE
    try:
        return subprocess.Popen(words, stdin=pipe, stdout=pipe, stderr=pipe, process_group=group.id)
    except OSError as error:
        raise InputError(
            f"cannot run {quoted(words[0])}: {error.strerror}; check the command"
        ) from None


def _failure(status: int, said: str, waited: float | None) -> Failure | None:
    if waited is not None:
        return Failure(Ending.HANGS, f"does not finish within {waited:.3g} s")
    if status:
        return Failure(
            Ending.CRASHES, f"exits with status {status}" + (f": {said}" if said else "")
        )
    return None


def _background(work: Callable[..., object], *arguments: object) -> Thread:
    thread = Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def _feed(pipe: IO[bytes], data: bytes) -> None:
    with suppress(OSError), pipe:  # it need not read its input
        pipe.write(data)


def _keep_start(pipe: IO[bytes], kept: io.BytesIO) -> None:
    with pipe:
        while chunk := os.read(pipe.fileno(), _CHUNK):
            kept.write(chunk[: _MOST_OUTPUT - kept.tell()])


def _keep_end(pipe: IO[bytes], kept: bytearray) -> None:
    with pipe:
        while chunk := os.read(pipe.fileno(), _CHUNK):
            kept[:] = (kept + chunk)[-_MOST_COMPLAINT:]
