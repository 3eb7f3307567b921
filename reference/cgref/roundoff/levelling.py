"""Where a run meets its floor, and whether its error has stopped falling.

With e = x − x*, write Qe = g + f, where g is the gradient that the run computes and f is the gap.
The run steers by g and is blind to f. The *share* of its error that it sees is eᵀg / eᵀQe, which no
diagonal scaling changes. Two facts make it the thing to watch, and neither needs an eigenvalue:

- eᵀg − eᵀf = gᵀQ⁻¹g − fᵀQ⁻¹f, so the share is at most ½ just when the gap outweighs the gradient.
- ‖Q⁻¹f‖_Q ≥ (1 − share)·‖e‖_Q, by Cauchy and Schwarz, and that error remains once g is gone.

Use all of this in a multiprecision context.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from gmpy2 import mpfr

from cgref.problems.matrix import Entries
from cgref.roundoff.gauges import Fine, Yardstick, widened

_AT_FLOOR = 0.5  # the share at which the gap is as large as the gradient
_SPENT = 0.1  # the share at which nine tenths of the error will outlast the gradient
_ADRIFT = 0.1  # the disagreement at which the forms of α share no digit
_STALL = 1.5  # an error that fell by less in the last third of a run has stalled
_AHEAD = 3  # a level is tried against this many times the steps,
_BEATEN = 3  # and falls if they gain this factor, which the noise at a floor seldom does
_RISEN = 10  # a run that ends this far above its least error did not stay there
_SAFE = 1e250  # within this factor of 1, an inner product in float64 lost no term that matters


@dataclass(frozen=True)
class Bearing:
    """How the gradients of a run point towards the x* of a yardstick."""

    yardstick: Yardstick
    target: Fine

    def seen(self, x: Entries, g: Entries) -> mpfr:
        """eᵀg, which is eᵀQe in exact arithmetic."""
        if isinstance(self.target, tuple) and x.dtype != object:
            e = x - self.target[0]
            e -= self.target[1]
            if 1 / _SAFE < abs(product := float(e @ g)) < _SAFE:
                return mpfr(product)
        return mpfr(np.dot(widened(x) - widened(self.target), g.astype(object)))

    def share(self, seen: mpfr, error: float) -> float:
        """eᵀg / eᵀQe, from `seen` and the relative error. Of no error, nothing is seen."""
        energy = (error * (self.yardstick.first or mpfr(1))) ** 2
        return float(seen / energy) if energy else 0.0


def few_roundings(roundoff: float) -> float:
    """An error that is as good as none: four roundings, or fewer where that would be over 2%."""
    return min(4 * roundoff, max(roundoff, 0.02))


def floor_index(
    errors: Sequence[float], shares: Sequence[float], roundoff: float, last: int
) -> int | None:
    """The first entry at which the gap outweighs the gradient, or the error is one rounding.

    At entry `last`, where exact CG has ended, a few roundings count as one.
    """
    few = few_roundings(roundoff)
    for k, (error, share) in enumerate(zip(errors, shares, strict=False)):
        if share <= _AT_FLOOR or error <= (few if k == last else roundoff):
            return k
    return None


def adrift_index(errors: Sequence[float], disagreements: Sequence[float | None]) -> int | None:
    """The floor of a run whose two forms of α disagree throughout its last third.

    It is the first entry at which they disagree near the least error. Once x is too coarse to
    follow the steps, a true gradient opens no gap, but is not orthogonal to the last direction.
    """
    adrift = [(spread or 0) >= _ADRIFT for spread in disagreements]
    if not all(adrift[2 * (len(adrift) - 1) // 3 :]):
        return None
    near = _RISEN * min(errors)
    return next((k for k, error in enumerate(errors) if adrift[k] and error <= near), None)


class Ahead:
    """The errors of the same run made again, and taken only as far as they are asked for."""

    def __init__(self, errors: Iterable[float]) -> None:
        self._errors: Iterator[float] = iter(errors)
        self._taken, self._least, self._last = 0, math.inf, 0.0

    def beats(self, least: float, k: int) -> bool:
        """Whether going on well past entry k gains much on `least`. k may only grow."""
        wanted = _AHEAD * k + 1
        for error in islice(self._errors, wanted - self._taken):
            self._least, self._last = min(self._least, error), error
        self._taken = wanted
        return _BEATEN * self._least < least

    def has_risen(self, least: float) -> bool:
        """Whether, as far as it was taken, it ends far above `least`."""
        return self._last > _RISEN * least


@dataclass
class Descent:
    """The errors of a run as they come, and whether they have stopped falling."""

    ahead: Ahead
    keeps_gap: bool  # whether the method is known never to put the true gradient back
    roundoff: float
    was_at_floor: bool = False
    _least: list[float] = field(default_factory=list)  # up to each entry
    _is_spent: bool = False

    def add(self, error: float = math.inf, share: float = 1) -> None:
        """Take the next entry; with no arguments, one that was not measured."""
        self._least.append(min([error, *self._least[-1:]]))
        self.was_at_floor |= share <= _AT_FLOOR or error <= self.roundoff
        self._is_spent = abs(share) <= _SPENT

    def has_stopped(self) -> bool:
        """Whether the run shows that more steps would gain little.

        A spent gradient settles it if the gap is kept. Any other sign is tried by going on.
        """
        k, least = len(self._least) - 1, self._least[-1]
        if least == 0 or (self._is_spent and self.keeps_gap):
            return True
        stalled = self.was_at_floor and self._least[2 * k // 3] <= _STALL * least
        return (self._is_spent or stalled) and not self.ahead.beats(least, k)


def stays_low(errors: Sequence[float], roundoff: float) -> bool:
    """Whether a run gained something, and ends near its least error."""
    return errors[-1] < 1 and errors[-1] <= _RISEN * max(min(errors), roundoff)
