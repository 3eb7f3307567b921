"""What a method is: two functions, and what it says of its own needs and costs."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, Flag, auto
from typing import Any

from cgref.arithmetic.space import Space, Vector
from cgref.methods.state import State


class Needs(Flag):
    """What a method needs besides Q, b and x₀."""

    NOTHING = 0
    Q_AS_M = auto()
    AXES = auto()  # the unit vectors, unless it is given directions
    DIRECTIONS = auto()  # it follows a set of the user's
    CONJUGATE = auto()  # which must be conjugate,
    BASIS = auto()  # or must number n,
    SPAN = auto()  # or counts only by what it spans


class Digits(Enum):
    """How the fractions of an exact run grow."""

    AS_CG = auto()
    GEOMETRICALLY = auto()
    SLOWLY = auto()


@dataclass(frozen=True)
class Effort:
    """What a method is likely to cost in an arithmetic that rounds."""

    cg_steps: int = 1  # the work of a step is that of so many of CG's,
    matrix_passes: int = 0  # and of so many passes over an n × n matrix
    # It takes factor · n^power_of_n · k^power_of_cg steps where CG takes k.
    factor: int = 1
    power_of_n: int = 0
    power_of_cg: int = 1

    def steps(self, n: int, k: int) -> int:
        """The steps that it takes where CG takes `k`."""
        return int(self.factor * n**self.power_of_n * k**self.power_of_cg)


@dataclass(frozen=True)
class Method:
    """Two pure functions. `step` may assume that gz and dQd are positive."""

    name: str
    start: Callable[[Space, Vector], State]
    step: Callable[[Space, Any], State]  # it takes the kind of State that `start` gives
    title: str = "CG"
    needs: Needs = Needs.NOTHING
    digits: Digits = Digits.AS_CG
    order: int | None = 1  # an exact run ends within n to this power steps; None if it never ends
    storage: tuple[int, int] = (0, 4)  # the n × n matrices and vectors it keeps, as usually written
    is_textbook_cg: bool = False  # so that another recurrence may stand in for it
    steps_per_call: int = 1  # how many steps of CG one `step` takes
    effort: Effort = Effort()

    def length(self, directions: int) -> int | None:
        """The most steps of an exact run."""
        return None if self.order is None else int(directions**self.order)
