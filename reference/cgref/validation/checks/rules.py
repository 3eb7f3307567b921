"""The stopping tests that solvers use, rightly or not, and the step at which each ends a run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache
from itertools import product

import numpy as np

from cgref.validation.checks.probes import Path, Stop
from cgref.validation.yardstick.cases import Array, Case

_SLACK = 1.03  # for a value that round-off may put on either side of the tolerance
_FAR_LOOSER = 100  # a factor on the tolerance that no choice of norm explains


def _norm(rows: Array, order: float = 2) -> Array:
    return np.asarray(np.linalg.norm(rows, order, axis=1))


# Each is of rows of vectors, and its name has a place for theirs.
_NORMS: dict[str, Callable[[Case, Array], Array]] = {
    "||{0}||": lambda _, v: _norm(v),
    "sqrt({0}'M^-1 {0})": lambda c, v: np.sqrt(np.sum(v * c.precondition(v.T).T, axis=1)),
    "||M^-1 {0}||": lambda c, v: _norm(c.precondition(v.T).T),
    "||{0}||_inf": lambda _, v: _norm(v, np.inf),
    "||{0}||_1": lambda _, v: _norm(v, 1),
    "rms({0})": lambda c, v: _norm(v) / np.sqrt(c.n),
    "mean(|{0}|)": lambda c, v: _norm(v, 1) / c.n,
}
_NO_NORMS: dict[str, Callable[[Case, Array], Array]] = {
    "min(|{0}|)": lambda _, v: np.abs(v).min(axis=1),
    "|sum({0})|": lambda _, v: np.abs(v.sum(axis=1)),
    "|{0}[0]|": lambda _, v: np.abs(v[:, 0]),
    "|{0}[1]|": lambda _, v: np.abs(v[:, 1]),
    "|{0}[n/2]|": lambda c, v: np.abs(v[:, c.n // 2]),
    "|{0}[n-1]|": lambda _, v: np.abs(v[:, -1]),
}
PLAIN, *WEIGHTED = list(_NORMS)[:3]


class Of(Enum):
    """A vector that a test may measure."""

    R = "r"
    R0 = "r0"
    B = "b"
    X = "x"
    STEP = "x_k - x_(k-1)"


class Guard(Enum):
    """What keeps a scale from being zero."""

    NONE = "{}"
    AT_LEAST_ONE = "max(1, {})"
    ONE_MORE = "(1 + {})"


@dataclass(frozen=True)
class Size:
    """A norm of r, b, r0, x or the step."""

    norm: str
    of: Of

    def __str__(self) -> str:
        return self.norm.format(self.of.value)


@lru_cache(maxsize=4096)
def _sizes(size: Size, path: Path) -> Array:
    rows = {Of.R: path.r, Of.R0: path.r[:1], Of.B: path.case.b[None], Of.X: path.x}
    with np.errstate(all="ignore"):
        vectors = np.diff(path.x, axis=0, prepend=np.nan) if size.of is Of.STEP else rows[size.of]
        return (_NORMS | _NO_NORMS)[size.norm](path.case, vectors)


@dataclass(frozen=True)
class Rule:
    """size^power <= factor * tolerance * scale^scale_power, acted on `lag` steps later."""

    size: Size
    scale: Size | None = None
    power: int = 1
    scale_power: int = 1
    guard: Guard = Guard.NONE
    lag: int = 0
    factor: float = 1

    def values(self, path: Path) -> Array:
        """What is held against the tolerance, at each step."""
        scale = np.ones(1) if self.scale is None else _sizes(self.scale, path)
        if self.guard is not Guard.NONE:
            scale = 1 + scale if self.guard is Guard.ONE_MORE else np.maximum(1, scale)
        with np.errstate(all="ignore"):
            values = _sizes(self.size, path) ** self.power / scale**self.scale_power / self.factor
        return np.where(np.isnan(values), np.inf, values)

    def thresholds(self, stop: Stop) -> tuple[float, float]:
        """The range of tolerances at which it would end the run where that ended."""
        assert stop.step is not None
        values, k = self.values(stop.path), max(0, stop.step - self.lag)
        high = values[1:k].min(initial=np.inf)  # many do not test x0
        return (values[k] / _SLACK, high * _SLACK) if stop.is_clear else (0, 4**self.power * high)

    @property
    def is_of_residual(self) -> bool:
        """Whether it looks at r, and not at the step."""
        return self.size.of is Of.R

    @property
    def flaw(self) -> str | None:
        """Why this is no convention, if it is none."""
        if self.size.norm in _NO_NORMS:
            return "that is no norm of r, and can be small while r is not"
        if self.scale and self.power != self.scale_power:
            return "one side is squared and the other is not, so the accuracy depends on b's units"
        if self.scale and self.size.norm != self.scale.norm and self.is_weighted:
            return "M is not on both sides alike, so the accuracy depends on M's units"
        return "that is far looser than was asked for" if self.factor > _FAR_LOOSER else None

    @property
    def is_weighted(self) -> bool:
        """Whether M has a part in it."""
        return any(size.norm in WEIGHTED for size in (self.size, self.scale) if size)

    @property
    def quantity(self) -> str:
        """The values, in words."""
        size, scale = self._sides
        return f"{size} / {scale}" if scale else size

    @property
    def _sides(self) -> tuple[str, str]:
        powers = {1: "", 2: "^2"}
        scale = self.guard.value.format(self.scale) + powers[self.scale_power] if self.scale else ""
        return f"{self.size}{powers[self.power]}", scale

    def text(self, tolerance: str) -> str:
        """The test, in words."""
        size, scale = self._sides
        factor = f"about {self.factor:.1g} * " if self.factor != 1 else ""
        kinds = [f"relative to {self.scale}" if self.scale else "absolute"]
        if self.power == 2:
            kinds.append("squared")
        if not self.is_of_residual:
            kinds.append("on the step size")
        if self.lag:
            kinds.append("on a stale value, so it takes one more step")
        return f"{size} <= {factor}{tolerance}{scale and ' * '}{scale} ({', '.join(kinds)})"


def _all_rules() -> Iterator[Rule]:
    for norm, power in product(_NORMS, (1, 2)):
        for scale in (Size(norm, Of.B), Size(norm, Of.R0), None):
            yield Rule(Size(norm, Of.R), scale, power, power)
    for norm, power in product((PLAIN, "||{0}||_inf", "||{0}||_1"), (1, 2)):
        for scale in (None, Size(norm, Of.X)):
            yield Rule(Size(norm, Of.STEP), scale, power, power)
    for guard, of in product((Guard.AT_LEAST_ONE, Guard.ONE_MORE), (Of.B, Of.R0)):
        yield Rule(Size(PLAIN, Of.R), Size(PLAIN, of), guard=guard)
    for norm, of in product((*_NORMS, *_NO_NORMS), (Of.B, Of.R0)):
        for other, (power, scale_power) in product((PLAIN, norm), product((1, 2), repeat=2)):
            yield Rule(Size(norm, Of.R), Size(other, of), power, scale_power)
    for norm, of, power in product(WEIGHTED, (Of.B, Of.R0), (1, 2)):
        yield Rule(Size(PLAIN, Of.R), Size(norm, of), power, power)
    yield from (Rule(Size(norm, Of.R)) for norm in _NO_NORMS)


# The usual ones come first, so that a flaw is the last explanation to be tried.
RULES = tuple(sorted(dict.fromkeys(_all_rules()), key=lambda rule: rule.flaw is not None))
