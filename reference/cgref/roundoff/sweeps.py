"""Running independent pieces of work on every core, or on any executor."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import closing, contextmanager
from typing import Any, TypeVar

from cgref.support.lifeline import Group, join
from cgref.support.progress import track

T = TypeVar("T")


@contextmanager
def workers(executor: Executor | None, tasks: int, worthwhile: bool) -> Iterator[Executor | None]:
    """`executor`; or without one, a process for each core if that pays. None means this process."""
    # A daemon, such as a worker of multiprocessing.Pool, may have no children.
    is_daemon = multiprocessing.current_process().daemon
    if executor is not None or tasks < 2 or not worthwhile or is_daemon:
        yield executor
        return
    import loky  # unlike the standard pool, it needs no __main__ guard in the caller's script

    with closing(Group()) as group:
        pool = loky.ProcessPoolExecutor(
            min(tasks, loky.cpu_count()),
            initializer=_enlist,
            initargs=(group.id, os.getpid()),
            env=dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
        )
        try:
            yield pool
        finally:
            pool.shutdown(kill_workers=True)


def _enlist(group: int | None, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    join(group, parent)


def results(
    executor: Executor | None,
    function: Callable[..., T],
    calls: Sequence[tuple[Any, ...]],
    label: str,
) -> list[T]:
    """`function` on each tuple of arguments, in their order."""
    if executor is None:
        return [function(*arguments) for arguments in track(calls, label, len(calls))]
    futures = [executor.submit(function, *arguments) for arguments in calls]
    for future in track(as_completed(futures), label, len(futures)):
        future.result()
    return [future.result() for future in futures]
