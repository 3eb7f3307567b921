"""A problem and its x*, held finely enough to measure a run: in split floats, or in mpfr."""

import sys
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Protocol

import gmpy2
import numpy as np
from gmpy2 import mpfr

from cgref.arithmetic.base import Held
from cgref.arithmetic.multiprecision import Multiprecision
from cgref.problems.factors import Factored, Inverted
from cgref.problems.matrix import Entries, Matrix
from cgref.problems.problem import System
from cgref.problems.scalars import wide
from cgref.roundoff.gram import Cosines, SplitCosines
from cgref.roundoff.splitting import (
    DEEPEST,
    ROUNDOFF,
    BeyondFloats,
    Floats,
    Image,
    Noisy,
    Pair,
    Split,
    SplitInverse,
    SplitMatrix,
    norm,
    pair_of,
    scaled,
    two_sum,
)

Fine = Entries | Pair  # plain numbers, or a pair of float arrays

_LONG = 5_000  # entries; below this the finest measuring costs little
# The noise that a measure may have, relative to itself. Noise is reckoned as if every rounding
# had the same sign, which over a long vector makes it many times the error.
_NOISE, _LONG_NOISE = 1e-7, 5e-4
_NEGLIGIBLE = 1e-24  # noise that any relative measure may have, since some are exactly zero


class Gauge(Protocol):
    """What measuring asks of a problem. Call it in a multiprecision context."""

    depths: tuple[int, ...]  # to try in turn, until the noise is tolerable
    tolerance: float

    def energy_norm(self, x: Fine) -> mpfr:
        """‖x − x*‖_Q."""

    def apart(self, u: Fine, v: Fine) -> mpfr:
        """‖u − v‖."""

    def norms(self, x: Entries, g: Entries) -> tuple[mpfr, ...]:
        """‖x − x*‖_Q, ‖x‖, ‖g‖, ‖Qx − b‖ and ‖Qx − b − g‖."""

    def vectors(self, g: Entries, d: Entries, depth: int) -> tuple[Held, ...]:
        """g, M⁻¹g, d and Qd, as `dot` takes them."""

    def dot(self, u: Held, v: Held) -> Noisy:
        """uᵀv, for one of g and Qd with one of M⁻¹g and d."""

    def cosines(self, bits: int) -> tuple[Any, Any]:
        """What collects the directions, and the gradients, of a run of `bits` bits."""


def is_tolerable(noise: Any, value: Any, gauge: Gauge, whole: float = 1) -> bool:
    """Whether `value`, which is reported relative to `whole`, is known well enough."""
    return bool(noise <= gauge.tolerance * abs(value) + _NEGLIGIBLE * whole)


def ratio(size: mpfr, first: mpfr) -> float:
    """A norm relative to its value at the start, or absolute if that was zero."""
    return min(float(size / (first or 1)), sys.float_info.max)


class Yardstick:
    """The relative Q-norm error in one problem. Use it in a multiprecision context."""

    def __init__(self, system: System, target: Fine, bits: int, floats: bool = False) -> None:
        self.system = system
        self.gauge: Gauge = (
            FloatGauge(system, target) if floats else WideGauge(system, target, bits)
        )
        self.first = self.gauge.energy_norm(pair_of(system.x0) if floats else system.x0)

    def error(self, x: Fine) -> float:
        """‖x − x*‖_Q / ‖x₀ − x*‖_Q."""
        return ratio(self.gauge.energy_norm(x), self.first)


def widened(v: Fine) -> Entries:
    """Plain numbers as mpfr. Adding to an mpfr converts ten times sooner than calling mpfr does."""
    if isinstance(v, tuple):
        return np.asarray(widened(v[0]) + v[1])
    return np.asarray(v.astype(object) + mpfr(0))


class WideGauge:
    """In mpfr: any range and precision, at one Python object an entry."""

    depths: tuple[int, ...] = (0,)
    tolerance = _NOISE

    def __init__(self, system: System, target: Fine, bits: int) -> None:
        self._system = system
        with wide(bits):
            self._space, self._target = Multiprecision(bits).space(system), widened(target)

    def _norm(self, v: Held) -> mpfr:
        return gmpy2.sqrt(self._space.dot(v, v))

    def energy_norm(self, x: Fine) -> mpfr:
        e: Held = widened(x) - self._target
        return gmpy2.sqrt(abs(self.dot(e, self._space.Q(e)).value))

    def apart(self, u: Fine, v: Fine) -> mpfr:
        return self._norm(widened(u) - widened(v))

    def norms(self, x: Entries, g: Entries) -> tuple[mpfr, ...]:
        at, computed = widened(x), widened(g)
        true = self._space.Q(at) - self._space.b
        return self.energy_norm(x), *map(self._norm, (at, computed, true, true - computed))

    def vectors(self, g: Entries, d: Entries, depth: int) -> tuple[Held, ...]:
        g, d = widened(g), widened(d)
        return g, self._space.precondition(g), d, self._space.Q(d)

    def dot(self, u: Held, v: Held) -> Noisy:
        return Noisy(self._space.dot(u, v), mpfr(0))

    def cosines(self, bits: int) -> tuple[Any, Any]:
        Q, M = self._system.matrix, self._system.M
        inverse = None if M is None else _about_inverse_diagonal(M)
        return Cosines(bits, Q.diagonal()), Cosines(bits, inverse)


def _about_inverse_diagonal(M: Matrix) -> Entries:
    """Numbers that scale as the diagonal of M⁻¹ does."""
    if isinstance(M, Inverted):
        return M.W.diagonal()
    return 1 / widened((M.factors if isinstance(M, Factored) else M).diagonal())


class FloatGauge:
    """In vectorised float64, for runs whose numbers are floats. It may raise BeyondFloats."""

    def __init__(self, system: System, target: Fine) -> None:
        self._Q, self._target = SplitMatrix(system.matrix), _pair(target)
        high, low = pair_of(system.b)
        self._minus_b, self._b_low, self._b_norm = -high, low if low.any() else None, norm(high)
        self._inverse: SplitMatrix | SplitInverse | None = None
        if isinstance(system.M, Inverted):
            self._inverse = SplitMatrix(system.M.W)
        elif system.M is not None:
            self._inverse = SplitInverse(system.M)
        self._is_long = system.n > _LONG
        self.depths: tuple[int, ...] = (1, DEEPEST) if self._is_long else (DEEPEST,)
        self.tolerance = _LONG_NOISE if self._is_long else _NOISE

    def _error(self, x: Fine) -> Floats:
        high, low = self._target
        if isinstance(x, tuple):
            x, low = x[0], low - x[1]
        e = _floats(x) - high
        e -= low
        return e

    def energy_norm(self, x: Fine) -> mpfr:
        return mpfr(self._Q.measured(self._error(x))[0])

    def apart(self, u: Fine, v: Fine) -> mpfr:
        (high, low), (other, lower) = _pair(u), _pair(v)
        return mpfr(norm((high - other) + (low - lower)))

    def norms(self, x: Entries, g: Entries) -> tuple[mpfr, ...]:
        x, g = _floats(x), _floats(g)
        energy, Qe, plain_noise = self._Q.measured(self._error(x))
        for true, gap, noise in self._gradient_norms(x, g, Qe, plain_noise):
            if is_tolerable(noise, min(true, gap), self, max(true, self._b_norm)):
                return tuple(map(mpfr, (energy, norm(x), norm(g), true, gap)))
        raise BeyondFloats

    def _gradient_norms(
        self, x: Floats, g: Floats, Qe: Floats, noise: float
    ) -> Iterator[tuple[float, float, float]]:
        """‖Qx − b‖, ‖Qx − b − g‖ and their noise, each time more finely."""
        if self._is_long:
            # Near x*, little is left to cancel in Q(x − x*) + (Qx* − b).
            at_target, lost = self._at_target
            Qe += at_target
            true = norm(Qe)
            Qe -= g
            yield true, norm(Qe), noise + lost + ROUNDOFF * true
        for depth in self.depths:
            found = self._gradient(x, depth)
            true = norm(found.high + found.low)
            gap = np.subtract(found.high, g, out=found.high)
            gap += found.low
            yield true, norm(gap), found.noise

    def _gradient(self, x: Floats, depth: int) -> Image:
        """Qx − b."""
        Q = self._Q
        Qx = Q.times(Split.of(scaled(x, Q.unscale), depth)).scaled(Q.unscale)
        high, low = two_sum(Qx.high, self._minus_b)
        low += Qx.low
        if self._b_low is not None:
            low -= self._b_low
        return Image(high, low, Qx.noise)

    @cached_property
    def _at_target(self) -> tuple[Floats, float]:
        """Qx* − b, and its noise."""
        high, low = self._target
        found, (_, rest, _) = self._gradient(high, DEEPEST), self._Q.measured(low)
        return found.high + found.low + rest, found.noise + ROUNDOFF * norm(found.high)

    def vectors(self, g: Entries, d: Entries, depth: int) -> tuple[Held, ...]:
        """They are scaled as M⁻¹ is, which changes none of their inner products."""
        Q, inverse = self._Q, self._inverse
        scale, unscale = (None, None) if inverse is None else (inverse.scale, inverse.unscale)
        gradient = Split.of(scaled(_floats(g), unscale), depth)
        z = gradient if inverse is None else inverse.times(gradient).split(depth)
        direction = for_Q = Split.of(scaled(_floats(d), scale), depth)
        if Q.unscale is not scale:
            for_Q = Split.of(scaled(_floats(d), Q.unscale), depth)
        back = unscale if Q.unscale is None else scaled(Q.unscale, unscale)
        return gradient, z, direction, Q.times(for_Q).scaled(back).split(depth)

    def dot(self, u: Split, v: Split) -> Noisy:
        return u.dot(v)

    def cosines(self, bits: int) -> tuple[Any, Any]:
        return SplitCosines(self._Q), SplitCosines(self._inverse)


def _floats(v: Entries) -> Floats:
    floats = v.astype(float, copy=False)
    if v.dtype == object and (floats != v).any():  # decimal, or out of range
        raise BeyondFloats
    return floats


def _pair(v: Fine) -> Pair:
    return v if isinstance(v, tuple) else (_floats(v), np.zeros(len(v)))
