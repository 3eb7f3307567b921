"""The record of a run."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, overload

import sympy

from cgref.problems.display import steps_html
from cgref.problems.problem import Problem
from cgref.problems.scalars import brief_text, exact_value


class Status(StrEnum):
    """Why a run ended. Each member equals its text."""

    SOLVED = "solved"  # the gradient is exactly zero, as this arithmetic computes it
    TOLERANCE = "tolerance met"
    STEP_LIMIT = "step limit"
    CURVATURE = "non-positive curvature"
    OVERFLOW = "overflow"
    UNDERFLOW = "underflow"
    BREAKDOWN = "breakdown"  # round-off made some other divisor zero, or gᵀM⁻¹g negative
    NO_DIRECTION = "no direction left"  # x already minimises f over the directions given
    NEGLIGIBLE = "gradient negligible"  # provably tiny: balls cannot show that it is zero

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True, repr=False)
class Step:
    """Step k: x_{k+1} = x + alpha·d, and d_{k+1} = −M⁻¹g_{k+1} + beta·d.

    alpha and beta are None where the run ended before needing them. x, g and d are None where a
    long run did not keep them. A variant that takes several steps a call shows no alpha or beta.
    """

    k: int
    x: Any
    g: Any
    d: Any
    alpha: Any
    beta: Any

    def __repr__(self) -> str:
        alpha, beta = (
            brief_text(exact_value(v)) if isinstance(v, sympy.Rational) else v
            for v in (self.alpha, self.beta)
        )
        return f"Step(k={self.k}, x={self.x}, g={self.g}, d={self.d}, {alpha=!s}, {beta=!s})"


class LazySteps(Sequence[Step]):
    """Steps that are converted to the user's number types only when read."""

    def __init__(self, length: int, make: Callable[[int], Step]) -> None:
        self._indices = range(length)
        self._make = make

    def __len__(self) -> int:
        return len(self._indices)

    @overload
    def __getitem__(self, index: int) -> Step: ...
    @overload
    def __getitem__(self, index: slice) -> list[Step]: ...
    def __getitem__(self, index: int | slice) -> Step | list[Step]:
        if isinstance(index, slice):
            return [self._make(k) for k in self._indices[index]]
        if not -len(self) <= index < len(self):
            raise IndexError(f"no step {index}: the run has steps 0 to {len(self) - 1}")
        return self._make(self._indices[index])

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (list(self),)


@dataclass(frozen=True, eq=False)
class Trace:
    """A run of CG: `trace[k]` is step k, from 0 to `trace.steps`.

    If a call of the variant takes several steps, `trace[i]` is what i calls gave, and its `k` is
    the number of CG's steps that they took.
    """

    problem: Problem
    history: Sequence[Step] = field(repr=False)
    status: Status
    arithmetic: str = "exact"
    variant: str = "standard"
    preconditioner: Any = field(default=None, repr=False)
    restart: int | None = None
    conditions: tuple[Any, ...] = ()  # sympy relations that the symbols must satisfy, if any
    method: str = "cg"
    seed: int | None = None  # of stochastic rounding
    mixed: Mapping[str, str] | None = None  # the parts that had an arithmetic of their own
    scale: Mapping[str, int] | None = None  # the powers of two that multiplied Q, b and M
    scaling_helps: bool = False  # it left its range, and a scaled run gets further
    preconditioner_note: str | None = None  # which M a name stood for
    steps_per_call: int = 1  # of CG, from one entry to the next

    @property
    def x(self) -> Any:
        """The last iterate."""
        return self.history[-1].x

    @property
    def steps(self) -> int:
        """The number of CG's steps taken."""
        return (len(self.history) - 1) * self.steps_per_call

    def __getitem__(self, k: int) -> Step:
        return self.history[k]

    def __iter__(self) -> Iterator[Step]:
        return iter(self.history)

    def __len__(self) -> int:
        return len(self.history)

    def __repr__(self) -> str:
        return f"<Trace of {self.method} in {self.arithmetic}, {self.steps} steps: {self.status}>"

    def _repr_html_(self) -> str:
        form = "; vectors are [real; imaginary]" if self.problem.is_complex else ""
        return steps_html(repr(self)[1:-1] + form, self.history)
