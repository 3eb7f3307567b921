"""What a minimisation gives back."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Ending(StrEnum):
    """Why a minimisation ended. Each member equals its text, and only the first is a success."""

    CONVERGED = "converged"
    STEP_LIMIT = "step limit"
    LINE_SEARCH = "line search failed"
    NOT_FINITE = "not finite"
    ZERO_DENOMINATOR = "zero denominator"
    UNBOUNDED = "unbounded"
    GRADIENT_MISMATCH = "gradient mismatch"
    NOT_A_MINIMUM = "not a minimum"
    STOPPED = "stopped"

    def __repr__(self) -> str:
        return repr(self.value)


class Shown(StrEnum):
    """What is known of the point where a minimisation converged."""

    STRICT_MINIMUM = "strict local minimum"
    SMALL_GRADIENT = "small gradient"

    def __repr__(self) -> str:
        return repr(self.value)


class Ended(Exception):
    """Ends a minimisation from wherever the reason is found."""

    def __init__(self, status: Ending, message: str) -> None:
        self.status, self.message = status, message


@dataclass(frozen=True)
class Iterate:
    """Step k: d = −g + beta·(the d before), and the next x is x + alpha·d.

    `restart` says why beta was set to 0. x and d are None in a run too large to keep them.
    """

    k: int
    x: Any
    f: Any
    gradient_norm: Any
    d: Any = None
    alpha: Any = None
    beta: Any = None
    restart: str | None = None


@dataclass(frozen=True)
class Minimum:
    """Where a minimisation ended, and why. `gradient` and `f` are those at x.

    `shown` says what a success amounts to, and is None for any other ending.
    """

    status: Ending
    message: str
    x: Any
    f: Any
    gradient: Any
    function_evaluations: int
    gradient_evaluations: int
    variables: tuple[str, ...]
    arithmetic: str
    trace: tuple[Iterate, ...] = field(repr=False)
    shown: Shown | None = None
    _formula: Any = field(default=None, repr=False, compare=False)  # None for a Python function

    @property
    def success(self) -> bool:
        """Whether it converged."""
        return self.status == Ending.CONVERGED

    @property
    def steps(self) -> int:
        """The number of steps taken."""
        return len(self.trace) - 1

    def figure(self) -> "Figure":
        """The matplotlib figure that `--plot` draws. A Python function is not called for it."""
        from cgref.nonlinear.plots import minimum_figure

        return minimum_figure(self, self._formula)
