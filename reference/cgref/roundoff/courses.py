"""The course of one run of a study: what is to be run, its states, and where it ends."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from gmpy2 import mpfr

from cgref.arithmetic.base import LostPreconditioner
from cgref.arithmetic.scaling import Powers
from cgref.engines.options import Options
from cgref.engines.plain import Goal, has_wrong_sign, iterate
from cgref.engines.plan import Plan, Setup
from cgref.methods.own import is_own
from cgref.methods.state import State
from cgref.problems.matrix import Entries
from cgref.problems.problem import System
from cgref.problems.trace import Status
from cgref.roundoff.estimates import Parameters
from cgref.roundoff.levelling import Ahead, Bearing, Descent, few_roundings, stays_low
from cgref.roundoff.naming import Names
from cgref.support import limits
from cgref.support.progress import track


class FiniteStates:
    """The states of a run up to the last whose vectors are finite, and then why it ended."""

    def __init__(self, setup: Setup, is_open_ended: bool = False) -> None:
        self._numbers, self._run = setup.numbers, iterate(setup)
        self._label = f"{setup.numbers.name} {setup.method.name}"
        self._total = None if is_open_ended or setup.plan.tolerance else setup.plan.steps
        self.status = Status.STEP_LIMIT
        self.has_ended = False

    def __iter__(self) -> Iterator[State]:
        try:
            for state, reason in track(self._run, self._label, self._total):
                with self._numbers.active():
                    finite = all(map(self._numbers.is_finite, (state.x, state.g, state.d)))
                if not finite:
                    self.status = Status.OVERFLOW
                    return
                self.status, self.has_ended = reason or self.status, reason is not None
                yield state
        except LostPreconditioner:
            self.status = Status.BREAKDOWN


@dataclass(frozen=True)
class Task:
    """One run to make, and the names of its data. Its plan counts CG's steps."""

    options: Options
    system: System
    plan: Plan
    names: Names
    powers: Powers | None = None  # by which `system` has been scaled
    estimating: Parameters = field(default_factory=Parameters)

    @property
    def is_open_ended(self) -> bool:
        """Whether it was not told when to stop, and so goes on until its error levels off."""
        return self.options.steps is None and self.options.tolerance is None

    @property
    def keeps_gap(self) -> bool:
        """Whether it is known to carry its gradient by recurrence alone."""
        variant, gradient = self.options.variant, self.options.gradient
        recomputes = variant == "definition" or gradient == "true" or self.plan.restart
        return not is_own(variant) and not recomputes

    def setup(self) -> Setup:
        """The run, with its random numbers at their start, so that it can be repeated.

        If it is open-ended, the tolerance is left to `Course`.
        """
        method = self.options.recurrence()
        plan = replace(self.plan, tolerance=None) if self.is_open_ended else self.plan
        return Setup(method, self.options.numbers(), self.system, plan.in_calls_of(method))

    def iterates(self) -> Iterator[Entries]:
        """Each x that it computes, in plain numbers, for as long as they are read."""
        setup = self.setup()
        endless = replace(setup, plan=replace(setup.plan, steps=limits.STEPS, tolerance=None))
        for state in FiniteStates(endless, is_open_ended=True):
            yield setup.numbers.plain(state.x)

    def moves(self) -> bool:
        """Whether it takes a step at all."""
        return len(list(islice(FiniteStates(self.setup()), 2))) == 2


class Course:
    """One pass through a task's states, in a multiprecision context, and what is noted on the way.

    An open-ended run ends once it is within its tolerance and its error has stopped falling.
    """

    def __init__(self, task: Task, bearing: Bearing) -> None:
        self.setup = task.setup()
        self.status = Status.STEP_LIMIT
        # Of a user's variant that is not known, nor whether its d has CG's length.
        self.recomputes_gradient = not (task.keeps_gap or is_own(task.options.variant))
        self.waited = False  # whether it went on past its tolerance
        self.wrong_signs: list[int] = []  # the entries from which it went on past a breakdown
        self._task, self._bearing = task, bearing
        self._roundoff = float(self.setup.numbers.unit_roundoff)
        self._ahead = Ahead(map(bearing.yardstick.error, task.iterates()))
        self._seen: list[mpfr] = []
        self._has_stopped = False

    def __iter__(self) -> Iterator[State]:
        numbers = self.setup.numbers
        states, is_over = FiniteStates(self.setup, self._task.is_open_ended), None
        for k, state in enumerate(states):
            self._seen.append(self._bearing.seen(numbers.plain(state.x), numbers.plain(state.g)))
            yield state
            if states.has_ended:
                break
            is_over = is_over or self._end_test(state)
            if is_over(state):
                self.status, self._has_stopped = Status.TOLERANCE, True
                return
            if self.setup.plan.past_breakdown and has_wrong_sign(numbers, state):
                self.wrong_signs.append(k)
        self.status = states.status

    def _end_test(self, first: State) -> Callable[[State], bool]:
        """A function of each state in turn. It measures errors only once the tolerance is met."""
        numbers, descent = self.setup.numbers, self._descent()
        with numbers.active():
            goal = Goal(numbers, self._task.plan.tolerance, first)

        def is_over(state: State) -> bool:
            with numbers.active():
                met = self._task.is_open_ended and goal.is_met(state)
            if not met:
                descent.add()
                return False
            error = self._bearing.yardstick.error(numbers.plain(state.x))
            descent.add(error, self._bearing.share(self._seen[-1], error))
            if descent.has_stopped():
                return True
            self.waited = True
            return False

        return is_over

    def _descent(self, was_at_floor: bool = False) -> Descent:
        return Descent(self._ahead, self._task.keeps_gap, self._roundoff, was_at_floor)

    def shares(self, errors: Sequence[float]) -> list[float]:
        """The share of each of its errors that the run sees."""
        return list(map(self._bearing.share, self._seen, errors))

    def level(self, errors: Sequence[float], reached_floor: bool) -> float | None:
        """The least of the finished run's `errors`, if they levelled off there."""
        if self.status == Status.OVERFLOW or not stays_low(errors, self._roundoff):
            return None
        if self._has_stopped:
            return min(errors)
        if self.status not in (Status.STEP_LIMIT, Status.TOLERANCE):  # it cannot go on
            return min(errors) if reached_floor else None
        descent, least = self._descent(reached_floor), min(errors)
        for error, share in zip(errors, self.shares(errors), strict=True):
            descent.add(error, share)
        is_tiny = errors[-1] <= few_roundings(self._roundoff)
        holds = descent.has_stopped() or (is_tiny and not self._ahead.beats(least, len(errors) - 1))
        return least if holds and not self._ahead.has_risen(max(least, self._roundoff)) else None
