"""Time and memory, predicted before the work. Every warning and refusal of that kind is made here.

Work is refused only for memory that it is sure to need; what is merely likely gets a warning. Times
come from sizes and short pilot runs, never from a clock. `rates` has the model of time.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import TypeVar

from gmpy2 import mpq

from cgref.arithmetic import arithmetic_named
from cgref.arithmetic.base import Arithmetic
from cgref.arithmetic.multiprecision import Multiprecision
from cgref.engines import plain, rates
from cgref.engines.plan import Plan, Setup
from cgref.engines.recording import Run
from cgref.methods import variant_named
from cgref.problems.matrix import Matrix
from cgref.problems.problem import System
from cgref.problems.trace import Status
from cgref.support import memory
from cgref.support.errors import InputError, SlowRunWarning

T = TypeVar("T")

PATIENCE = 60.0  # seconds
_PILOT_SECONDS, _PILOT_STEPS = 0.4, 8
_PILOT_TOLERANCE = mpq(1, 10**12)
_SMALL = 50e6  # bytes that are not worth asking the system about
_WATCHED_ROWS = 1_000
_LESS = "use a smaller problem, fewer bits or fewer steps"


@dataclass
class Whole:
    """Work of several parts, which gets one warning of time at most."""

    warned: bool = False
    later: Callable[[Matrix, int, float], float] | None = None  # a `cost.StepCost` yet to be paid


_whole: ContextVar[Whole | None] = ContextVar("whole", default=None)


def whole() -> Whole:
    """The work that is under way."""
    return _whole.get() or Whole()


@contextmanager
def as_one(work: Whole) -> Iterator[None]:
    """Make all that is done inside a part of `work`."""
    token = _whole.set(work)
    try:
        yield
    finally:
        _whole.reset(token)


def as_announced() -> AbstractContextManager[None]:
    """Make no warning of time for the parts of work that was predicted as a whole."""
    return as_one(Whole(warned=True))


def warn_once(work: str, seconds: float, remedy: str) -> bool:
    """Warn of `work` if it takes more than a minute, and return whether it does."""
    if seconds > PATIENCE and not whole().warned:
        whole().warned = True
        message = f"{work} may take {_duration(seconds)}; {remedy}"
        warnings.warn(message, SlowRunWarning, stacklevel=4)
    return seconds > PATIENCE


def require_memory(work: str, least: float, likely: float = 0, remedy: str = _LESS) -> None:
    """Refuse `work` if the bytes it is sure to need are not there; warn if the likely are not."""
    if max(least, likely) < _SMALL:
        return
    room = memory.room()
    if least > room.most:
        raise InputError(
            f"{work} needs at least {_size(least)} of memory, and there is room for "
            f"{_size(room.most)}; {remedy}"
        )
    if likely > room.free:
        message = f"{work} may need {_size(likely)} of memory, and {_size(room.free)} is free"
        warnings.warn(f"{message}; {remedy}", SlowRunWarning, stacklevel=4)


def before_run(setup: Setup) -> None:
    """The prediction for one run that rounds."""
    system, plan, numbers = setup.system, setup.plan, setup.numbers
    if numbers.bits is None or not isinstance(system.Q, Matrix):
        return
    steps = plan.steps
    if not isinstance(numbers, Multiprecision):  # it ends when g underflows, if not before
        steps = min(steps, 30 * system.n + 100)
    if plan.tolerance is not None:
        if not rates.is_boxed(numbers):  # a pilot would cost as much as the run
            steps = 0
        elif run_seconds(setup, steps) > PATIENCE or system.n > _WATCHED_ROWS:
            steps = method_steps(setup, likely_steps(system, plan))
    kept = min(steps, max(plan.room, 1))
    vectors = 9 + 3 * kept + 4 * len(system.directions)
    likely = (2 * len(system.Q.rows) + vectors * system.n) * _number_bytes(numbers)
    remedy = "use a smaller problem, fewer bits, or --keep last" if kept > 3 else _LESS
    require_memory("this run", least_bytes(system, numbers, plan), 1.1 * likely, remedy)
    warn_once("this run", run_seconds(setup, steps), "ask for fewer steps or fewer bits")


def within_memory(run: Run[T], setup: Setup) -> Run[T]:
    """`run`, stopped when it keeps growing and has no room for another step. GMP would abort."""
    if setup.system.n < _WATCHED_ROWS or not rates.is_boxed(setup.numbers):
        yield from run
        return
    free: list[float] = []
    for k, (record, status) in enumerate(run):
        free = [*free[-2:], memory.room().free]
        goes_on = status is None and 2 <= k < setup.plan.steps - 1
        if goes_on and free[2] < min(free[0] - free[1], free[1] - free[2]):
            raise InputError(
                f"there is no memory for a step past {k}; ask for fewer steps, or for --keep last"
            )
        yield record, status


def least_bytes(system: System, numbers: Arithmetic, plan: Plan) -> float:
    """What any method holds at once while it multiplies by Q, however soon it ends."""
    if not isinstance(numbers, Multiprecision):  # others may share numbers, or hold them compactly
        return 0
    tolerant = plan.tolerance is not None and plan.tolerance >= 1
    moves = plan.steps > 0 and not tolerant and system.b.any() and not system.x0.any()
    # Q and its products; b and x; and in a step, the old g and Qd and the new x and g.
    count = 2 * len(system.matrix.rows) + (6 if moves else 2) * system.n
    count += len(system.directions) * system.n
    return count * _number_bytes(numbers)


def run_seconds(setup: Setup, steps: float) -> float:
    """For this many steps of any method."""
    Q, effort = setup.system.matrix, setup.method.effort
    on_matrices = effort.matrix_passes * Q.n * rates.on_vector(Q.n, setup.numbers)
    return steps * (effort.cg_steps * rates.rounded_step(Q, setup.numbers) + on_matrices)


def method_steps(setup: Setup, cg_steps: int) -> int:
    """The steps that a method is likely to take, where CG takes `cg_steps`."""
    return min(setup.method.effort.steps(setup.system.n, cg_steps), setup.plan.steps)


def likely_steps(system: System, plan: Plan) -> int:
    """The steps of CG with little round-off: those of a pilot in float64, if that soon ends."""
    most, numbers = min(plan.steps, system.n), arithmetic_named("float64")
    length = max(_PILOT_STEPS, int(_PILOT_SECONDS / rates.rounded_step(system.matrix, numbers)))
    pilot = Plan(min(most, length), max(plan.tolerance or 0, _PILOT_TOLERANCE))
    setup = Setup(variant_named("standard"), numbers, replace(system, directions=()), pilot)
    try:
        endings = [status for _, status in plain.iterate(setup)]
    except InputError:  # float64 cannot hold this preconditioner
        return most
    return len(endings) - 1 if endings[-1] in (Status.SOLVED, Status.TOLERANCE) else most


def _number_bytes(numbers: Arithmetic) -> int:
    """A pointer, an object and its limbs; or a float."""
    return 72 + 8 * math.ceil((numbers.bits or 0) / 64) if rates.is_boxed(numbers) else 8


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{max(count, 0) / 1e6:.0f} MB"


def _duration(seconds: float) -> str:
    if seconds > 1e8:
        return "years"
    for unit, length in (("days", 86_400), ("hours", 3_600)):
        if seconds >= 2 * length:
            return f"about {float(f'{seconds / length:.2g}'):,.0f} {unit}"
    return f"about {max(2, round(seconds / 60))} minutes"
