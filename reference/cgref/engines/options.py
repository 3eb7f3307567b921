"""The choices that describe a run, as a user gives them, and their checking."""

from dataclasses import dataclass, replace
from typing import Any

from cgref.arithmetic import arithmetic_mixed, is_stochastic
from cgref.arithmetic.base import Arithmetic
from cgref.arithmetic.mixed import mix_of, parts_in
from cgref.arithmetic.rational_functions import RationalFunctions
from cgref.arithmetic.scaling import Powers, powers_for, scaled
from cgref.engines.directions import directions_for
from cgref.engines.plan import Plan, Setup
from cgref.methods import variant_named
from cgref.methods.family import method_named
from cgref.methods.method import Method, Needs
from cgref.problems.coerce import as_tolerance
from cgref.problems.problem import Problem, System, system_of
from cgref.support import limits
from cgref.support.errors import InputError, unknown

_A_FEW, _MANY = 5, 100_000
# The largest n·steps for which each choice of `keep` holds on to every vector.
_ROOM = {"auto": 4_000_000, "all": float("inf"), "last": 0}


@dataclass(frozen=True)
class Options:
    """Each means what it does in `solve`."""

    arithmetic: str = "exact"
    variant: Any = "standard"
    method: str = "cg"
    directions: Any = None
    steps: int | None = None
    tolerance: Any = None
    preconditioner: Any = None
    restart: int | str | None = None
    alpha: str | None = None
    beta: str | None = None
    gradient: str | None = None
    keep: str = "auto"
    seed: int = 0
    mixed: Any = None
    scale: bool = False
    past_breakdown: bool = False

    @staticmethod
    def among(arguments: dict[str, Any]) -> "Options":
        """The options among the arguments of a public function."""
        return Options(**{name: v for name, v in arguments.items() if name in vars(Options())})

    def numbers(self) -> Arithmetic:
        """The arithmetic."""
        if self.scale and self.method != "cg":
            raise InputError(f"--scale belongs to cg, not to {self.method}; leave it out")
        return arithmetic_mixed(self.arithmetic, parts_in(self.mixed), self.seed, bool(self.scale))

    def is_random(self) -> bool:
        """Whether the seed matters."""
        numbers = self.numbers()
        return any(map(is_stochastic, [numbers.name, *(mix_of(numbers) or {}).values()]))

    def fitted(self, system: System) -> tuple[System, Powers | None]:
        """`system` as a run that rounds is given it, and the powers of two that made it so."""
        if system.M is None and "preconditioner" in parts_in(self.mixed):
            raise InputError(
                "--mixed gives the preconditioner an arithmetic, but there is none; "
                "add --preconditioner"
            )
        if not self.scale:
            return system, None
        powers = powers_for(system)
        return scaled(system, powers), powers

    def recurrence(self) -> Method:
        """The variant of CG."""
        return variant_named(self.variant, self.alpha, self.beta, self.gradient)

    def plan(self, numbers: Arithmetic, system: System) -> Plan:
        """When to stop and to restart, with the defaults filled in."""
        n = system.n
        unknowns = n // 2 if system.is_complex else n
        restart = unknowns if self.restart is True or self.restart == "n" else self.restart
        never = restart is None or restart is False
        period = None if never else limits.count("restart", restart, 1, limits.STEPS)
        goal = None if self.tolerance is None else as_tolerance(self.tolerance)
        if self.steps is not None:
            steps = limits.count("steps", self.steps, 0, limits.STEPS)
        elif numbers.bits is None:
            steps = n
        else:
            steps, goal = 30 * n + 100, numbers.unit_roundoff if goal is None else goal
        return Plan(steps, goal, period, past_breakdown=bool(self.past_breakdown))

    def setup(self, problem: Problem) -> Setup:
        """The run that these options ask for."""
        numbers, method, is_cg = self.numbers(), self.recurrence(), self.method == "cg"
        system = system_of(
            problem,
            self.preconditioner,
            matrix_free=numbers.matrix_free and is_cg and not self.scale,
            symbolic=numbers.takes_symbols,
        )
        size = system.n * (numbers.bits or 0)
        limits.require_within("n x BITS", size, limits.VECTOR_BITS, "use fewer bits")
        plan = self.plan(numbers, system)
        if not is_cg or self.directions is not None:
            method = method_named(self.method)
            system = self._supplied(method, numbers, system)
        if self.steps is None:
            plan = replace(plan, steps=_usual_steps(Setup(method, numbers, system, plan)))
        plan = plan.in_calls_of(method)
        numbers = RationalFunctions(problem.symbols) if problem.symbols else numbers
        fitted, powers = self.fitted(system) if numbers.bits else (system, None)
        plan = replace(plan, room=self._room(numbers, system, plan))
        return Setup(method, numbers, fitted, plan, powers, system)

    def _supplied(self, method: Method, numbers: Arithmetic, system: System) -> System:
        """`system`, with what one of CG's relatives needs."""
        name, follows_a_set = method.name, Needs.DIRECTIONS in method.needs
        if self.directions is not None and not follows_a_set:
            raise InputError(f"{name} makes its own directions; leave out --directions")
        if not self.recurrence().is_textbook_cg:
            raise InputError(f"variants and forms belong to cg, not to {name}; leave them out")
        if system.M is not None and (follows_a_set or Needs.Q_AS_M in method.needs):
            raise InputError(f"{name} takes no preconditioner; leave it out")
        if system.is_complex and (follows_a_set or Needs.AXES in method.needs):
            raise InputError(
                f"{name} is only for real problems, and this one is complex; use the method cg"
            )
        if follows_a_set and not numbers.recognises_zero:
            raise InputError(f"balls cannot follow {name}, whose steps may be zero; use exact")
        if follows_a_set or Needs.AXES in method.needs:
            directions = directions_for(method, self.directions, system, numbers.bits)
            return replace(system, directions=directions)
        return replace(system, M=system.matrix) if Needs.Q_AS_M in method.needs else system

    def _room(self, numbers: Arithmetic, system: System, plan: Plan) -> float:
        if self.keep not in _ROOM:
            raise unknown("value of keep", self.keep, _ROOM)
        room = _ROOM[self.keep] / system.n
        return 0 if plan.tolerance is None and numbers.bits and plan.steps > room else room


def _usual_steps(setup: Setup) -> int:
    length = setup.method.length(len(setup.system.directions) or setup.system.n)
    if length is None:  # a few steps to look at, or enough to meet a tolerance
        return _A_FEW if setup.plan.tolerance is None else _MANY
    fixed = setup.numbers.bits is None or Needs.DIRECTIONS in setup.method.needs
    if setup.numbers.recognises_zero:  # balls could not tell that a call past the end breaks down
        length += -length % setup.method.steps_per_call
    return length if fixed else setup.plan.steps
