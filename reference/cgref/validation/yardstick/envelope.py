"""How far a correct solver may stray from exact CG. docs/validation.md explains the method."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cgref.validation.yardstick.cases import Array, Case
from cgref.validation.yardstick.noise import FINEST_NOISE, LEAST_NOISE, noisy_runs
from cgref.validation.yardstick.reference import reference_run

ALLOWED = 32  # envelopes
_SMALL = 1e-3  # past this, an envelope no longer separates right from wrong
_SOLVED = 1e-12  # a relative gradient at which the reference has ended, for all that float64 shows


@dataclass(frozen=True)
class Envelope:
    """Exact CG on a case's real form, for as many steps as it can be compared with."""

    exact: list[Array]  # in long double, from k = 0 to the horizon
    scale: Array  # the largest ‖x_j‖ for j ≤ k
    width: Array  # the envelope, relative to `scale`
    solved: bool  # whether exact CG ends at the horizon

    @property
    def horizon(self) -> int:
        """The last step that can be compared."""
        return len(self.exact) - 1

    def distance(self, k: int, x: Array) -> float:
        """How far x is from the exact iterate, relative to the size of the iterates."""
        with np.errstate(all="ignore"):
            return float(np.linalg.norm(x - self.exact[k]) / self.scale[k])

    def allowed(self, k: int, resolution: float = 0) -> float:
        """The distance that round-off, and the `resolution` of printed digits, explain."""
        return ALLOWED * float(self.width[k]) + resolution

    def holds(self, x: Array, resolution: float = 0) -> bool:
        """Whether x is right for any step."""
        steps = range(self.horizon + 1)
        return any(self.distance(k, x) <= self.allowed(k, resolution) for k in steps)

    def envelopes(self, k: int, x: Array, resolution: float = 0) -> float:
        """The distance in envelopes, less what the `resolution` of printed digits explains."""
        return max(self.distance(k, x) - resolution, 0) / float(self.width[k])


@lru_cache(maxsize=256)
def envelope_of(case: Case, bits: int) -> Envelope:
    """The envelope for a solver with this many significand bits."""
    roundoff = 2.0**-bits
    size = max(roundoff, LEAST_NOISE)
    exact: list[Array] = []
    scales, widths, whole = [0.0], [size], True
    with np.errstate(all="ignore"):
        for x, runs in zip(reference_run(case, bits), noisy_runs(case.real, size), strict=False):
            scale = max(scales[-1], float(np.linalg.norm(x)))
            strayed = np.max(np.linalg.norm(runs - x[:, None].astype(float), axis=0)) / (scale or 1)
            if not (whole := bool(strayed <= _SMALL)):
                break
            exact.append(x)
            scales.append(scale)
            widths.append(max(float(strayed), widths[-1]))
    first, last = (np.abs(case.real.gradient(exact[k])).max() for k in (0, -1))
    scale_by_step = np.array([scale or 1 for scale in scales[1:]])
    width = np.array(widths[1:]) * (roundoff / size)
    return Envelope(exact, scale_by_step, width, solved=whole and last <= _SOLVED * first)


class Accuracy:
    """Relative Q-norm errors on one case, and the worst that a correct solver has at each step."""

    def __init__(self, case: Case, bits: int) -> None:
        self._real = real = case.real
        self._solution = real.solution
        self._first = self._energy(real.x0[:, None])[0] or 1.0
        with np.errstate(all="ignore"):
            runs = noisy_runs(real, max(2.0**-bits, FINEST_NOISE))
            best = np.fmin.accumulate([self._errors(x) for x in runs])
        self._worst = best.max(axis=1)
        # The error that a relative change of 1 in each entry of x can make.
        size = np.maximum(np.abs(self._solution), np.abs(real.x0))
        self.sensitivity = float(np.sqrt(size @ real.exposure(size[:, None])[:, 0] / self._first))
        # The least stable correct forms of CG stall near the square root of the unit round-off.
        self.floor = 2.0 ** (-bits / 2) * self.sensitivity

    def _energy(self, x: Array) -> Array:
        e = x - self._solution[:, None]
        return np.asarray(np.abs(np.sum(e * (self._real.Q @ e), axis=0)))

    def _errors(self, x: Array) -> Array:
        return np.asarray(np.sqrt(self._energy(x) / self._first))

    def expected(self, steps: int) -> float:
        """The error that every correct run has reached with a third of `steps` to spare."""
        return float(self._worst[steps * 2 // 3])

    def error(self, x: Array) -> float:
        """The error of one iterate."""
        with np.errstate(all="ignore"):
            return float(self._errors(x.astype(float)[:, None])[0])
