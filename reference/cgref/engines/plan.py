"""What every engine is given, and the rules for stopping and restarting that they all share."""

import math
from dataclasses import dataclass, replace

from gmpy2 import mpq

from cgref.arithmetic.base import Arithmetic
from cgref.arithmetic.scaling import Powers
from cgref.arithmetic.space import Space
from cgref.methods.method import Method
from cgref.methods.state import State
from cgref.problems.problem import System
from cgref.problems.trace import Status
from cgref.support.errors import InputError


@dataclass(frozen=True)
class Plan:
    """When to stop, and when to start afresh from the current iterate."""

    steps: int
    tolerance: mpq | None = None  # on ‖g_k‖ / ‖g_0‖
    restart: int | None = None
    room: float = math.inf  # the most steps whose vectors are all kept
    past_breakdown: bool = False  # whether a run that rounds goes on past a negative divisor

    def in_calls_of(self, method: Method) -> "Plan":
        """A plan in CG's steps as the engines take it: in whole calls of `method`."""
        stride = method.steps_per_call
        if self.restart and self.restart % stride:
            raise InputError(
                f"{method.name} takes {stride} steps a call, so it cannot restart every "
                f"{self.restart:,}; give a multiple of {stride}"
            )
        restart = self.restart and self.restart // stride
        return replace(self, steps=self.steps // stride, restart=restart)

    def ending(self, k: int, vanished: Status | None, within_tolerance: bool) -> Status | None:
        """Why a run is over at step k, given how its gradient `vanished`, if it has."""
        if vanished:
            return vanished
        if within_tolerance:
            return Status.TOLERANCE
        return Status.STEP_LIMIT if k == self.steps else None

    def restarts_within(self, steps: int) -> bool:
        """Whether a run of this length is restarted."""
        return self.restart is not None and self.restart < steps


@dataclass(frozen=True)
class Setup:
    """One run, checked and ready."""

    method: Method
    numbers: Arithmetic
    system: System
    plan: Plan
    powers: Powers | None = None  # by which `system` has been scaled
    given: System | None = None  # `system` before that

    def advance(self, space: Space, state: State, k: int) -> State:
        """The state at step k, from the one before."""
        state = self.method.step(space, state)
        if self.plan.restart and k % self.plan.restart == 0:
            assert state.alpha is not None
            return replace(
                self.method.start(space, state.x), alpha=state.alpha, beta=0 * state.alpha
            )
        return state
