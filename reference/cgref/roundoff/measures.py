"""What round-off did to a run, step by step."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

from cgref.arithmetic.base import Arithmetic, Held
from cgref.methods.state import State
from cgref.problems.matrix import Entries
from cgref.roundoff.gauges import Gauge, Yardstick, is_tolerable, ratio
from cgref.roundoff.gram import Cosines, SplitCosines
from cgref.roundoff.splitting import BeyondFloats, Noisy
from cgref.support.progress import track

_PICTURE = 200  # cells along each side of the heat map, at most

Series = tuple[float, ...]
Gappy = tuple[float | None, ...]  # None where the measure is not defined


@dataclass(frozen=True)
class Measures:
    """Each measure from k = 0, or None if it was left out. docs/round-off.md defines them."""

    error: Series
    conjugacy_loss: Series | None
    orthogonality_loss: Series | None
    true_gradient: Series
    recursive_gradient: Series
    gradient_gap: Series
    alpha_disagreement: Gappy
    beta_disagreement: Gappy
    conjugacy_map: tuple[Series, ...] | None  # for the heat map; not in the JSON
    backward_error: Series | None
    given_error: Series | None
    alpha: Gappy
    beta: Gappy


@dataclass(frozen=True)
class _Step:
    """The vectors of one step as a gauge holds them at some depth, and their inner products."""

    given: tuple[Entries, Entries]  # g and d
    depth: int
    g: Held
    z: Held
    d: Held
    Qd: Held
    gz: Noisy
    gd: Noisy
    dQd: Noisy


class Meter:
    """Takes the states of one run as they come, and keeps only what the measures need.

    Make it and use it in a multiprecision context.
    """

    def __init__(
        self,
        own: Yardstick,
        given: Yardstick | None,
        numbers: Arithmetic,
        norm: float | None,
        light: bool,
    ) -> None:
        assert numbers.bits is not None
        self._own, self._given, self._numbers, self._norm = own, given, numbers, norm
        self._gauge: Gauge = own.gauge
        self._cosines = None if light else self._gauge.cosines(numbers.bits)
        self._columns: dict[str, list[Any]] = defaultdict(list)
        self._previous: _Step | None = None
        # The run's own scalars, unrounded.
        self.alphas: list[mpfr] = []
        self.betas: list[mpfr] = []
        self.gzs: list[mpfr] = []
        zero = np.zeros(own.system.n)
        self._b = self._gauge.norms(zero, zero)[3]
        self._first_gradient = self._gauge.norms(own.system.x0, zero)[3]

    def observe(self, state: State) -> None:
        """Measure the next step. Its vectors must be finite."""
        plain = self._numbers.plain
        if self.gzs:
            self.alphas.append(mpfr(plain(state.alpha)))
            self.betas.append(mpfr(plain(state.beta)))
        self.gzs.append(mpfr(plain(state.gz)))
        x, g, d = (plain(v) for v in (state.x, state.g, state.d))
        error, size, recursive, true, gap = self._gauge.norms(x, g)
        row = {
            "error": ratio(error, self._own.first),
            "true_gradient": ratio(true, self._first_gradient),
            "recursive_gradient": ratio(recursive, self._first_gradient),
            "gradient_gap": ratio(gap, self._first_gradient),
        }
        if self._norm is not None:
            row["backward_error"] = ratio(true, self._norm * size + self._b)
        if self._given is not None:
            row["given_error"] = row["error"] if self._given is self._own else self._given.error(x)
        for name, value in row.items():
            self._columns[name].append(value)
        self._compare_forms(g, d)

    def _compare_forms(self, g: Entries, d: Entries) -> None:
        s, spreads = _compared_forms(self._gauge, g, d, self._previous)
        for name, spread in spreads.items():
            self._columns[name].append(None if spread is None else _finite(spread.value))
        if self._cosines is not None:
            self._cosines[0].add(d, s.Qd, s.dQd.value)
            self._cosines[1].add(g, s.z, s.gz.value)
        self._previous = s

    def measures(self) -> Measures:
        """The measures of the steps observed."""
        columns: dict[str, Any] = {name: tuple(values) for name, values in self._columns.items()}
        if not self.gzs:  # not even g₀ was finite: the run never left x₀
            ones = ("error", "given_error", "true_gradient", "recursive_gradient")
            columns = dict.fromkeys(ones, (1.0,))
            columns |= {"gradient_gap": (0.0,), "alpha_disagreement": (None,)}
        columns["beta_disagreement"] = (*self._columns["beta_disagreement"], None)
        conjugacy_loss = orthogonality_loss = picture = None
        if self._cosines is not None:
            conjugacy_loss, picture = _row_maxima(self._cosines[0], len(self.gzs))
            orthogonality_loss, _ = _row_maxima(self._cosines[1], len(self.gzs))
        return Measures(
            conjugacy_loss=conjugacy_loss,
            orthogonality_loss=orthogonality_loss,
            conjugacy_map=picture,
            alpha=(*map(_finite, self.alphas), None),
            beta=(*map(_finite, self.betas), None),
            backward_error=columns.pop("backward_error", None),
            given_error=columns.pop("given_error", None),
            **columns,
        )


def _finite(value: mpfr) -> float | None:
    return float(value) if math.isfinite(value) else None


def _compared_forms(
    gauge: Gauge, g: Entries, d: Entries, last: _Step | None
) -> tuple[_Step, dict[str, Noisy | None]]:
    """A step, and the disagreements that it settles, at the least depth that gets them right."""
    for depth in gauge.depths:
        s = _step(gauge, g, d, depth)
        # Both forms of α are over dᵀQd.
        spreads = {"alpha_disagreement": _spread([s.gz, -s.gd]) if s.dQd.value else None}
        if last is not None:
            last = last if last.depth >= depth else _step(gauge, *last.given, depth)
            spreads["beta_disagreement"] = _spread(_betas(gauge, last, s))
        known = [v for v in spreads.values() if v is not None]
        squares = all(v.noise <= gauge.tolerance * abs(v.value) for v in (s.gz, s.dQd))
        if squares and all(is_tolerable(v.noise, v.value, gauge) for v in known):
            return s, spreads
    raise BeyondFloats


def _step(gauge: Gauge, g: Entries, d: Entries, depth: int) -> _Step:
    given, dot = (g, d), gauge.dot
    g, z, d, Qd = gauge.vectors(g, d, depth)
    return _Step(given, depth, g, z, d, Qd, gz=dot(g, z), gd=dot(g, d), dQd=dot(d, Qd))


def _betas(gauge: Gauge, last: _Step, s: _Step) -> list[Noisy]:
    """The four forms of β, the standard one first. y is the change in g."""
    zy, dy = s.gz - gauge.dot(s.z, last.g), gauge.dot(last.d, s.g) - last.gd
    return [s.gz / last.gz, gauge.dot(s.z, last.Qd) / last.dQd, zy / last.gz, zy / dy]


def _spread(forms: list[Noisy]) -> Noisy | None:
    """The range of some forms of one number, over the first; None where that divides by zero."""
    values = [form.value for form in forms]
    if not (values[0] and all(map(gmpy2.is_finite, values))):
        return None
    extent = Noisy(max(values) - min(values), 2 * max(form.noise for form in forms))
    return extent / (forms[0] if values[0] > 0 else -forms[0])


def _row_maxima(cosines: Cosines | SplitCosines, size: int) -> tuple[Series, tuple[Series, ...]]:
    """The largest cosine in each row, and in each cell of a coarse picture of them all."""
    if size == 0:
        return (0.0,), ((0.0,),)
    cells = min(size, _PICTURE)
    edges = -(-np.arange(cells) * size // cells)
    picture, maxima = np.zeros((cells, cells)), []
    rows = (row for block in cosines.row_blocks() for row in block)
    for k, row in enumerate(track(rows, "inner products", size)):
        maxima.append(float(row.max()))
        cell = k * cells // size
        picture[cell] = np.maximum(picture[cell], np.maximum.reduceat(row, edges))
    return tuple(maxima), tuple(map(tuple, picture.tolist()))
