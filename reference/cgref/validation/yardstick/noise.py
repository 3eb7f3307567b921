"""Correct CGs with random rounding errors, several at once: each column is one run."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cgref.arithmetic.base import Held
from cgref.arithmetic.space import Space
from cgref.methods import variant_named
from cgref.methods.method import Method
from cgref.validation.yardstick.black_box import BlackBox
from cgref.validation.yardstick.cases import Array, Case

_RUNS = 4  # of each method; a large problem has errors enough in one
_LARGE = 20_000
_POOL = 4096  # rows of random numbers, drawn once and reused at random offsets


def _methods() -> list[Method]:
    """Two stable forms of CG, then two that are less so: a correct solver may be any of them."""
    return [
        variant_named("standard"),
        variant_named("standard", gradient="true"),
        variant_named("three-term"),
        variant_named("pipelined"),
    ]


LEAST_NOISE = 2.0**-48  # that float64 can simulate; the effect of less is scaled down from it
FINEST_NOISE = 2.0**-52  # that still moves a float64, for measures that cannot be scaled


class _Noise:
    def __init__(self, size: float, n: int) -> None:
        self._random = np.random.RandomState(0)  # the one generator whose stream is frozen
        self.runs = _RUNS if n < _LARGE else 1
        self._pool = size * self._random.uniform(-1, 1, (_POOL + n, self.runs))
        self._offsets: list[int] = []

    def rounded(self, values: Array, scale: Array | None = None) -> "_Noisy":
        """`values`, each off by a random part of `scale`, or of itself."""
        if not self._offsets:
            self._offsets = self._random.randint(_POOL, size=1000).tolist()
        start = self._offsets.pop()
        errors = self._pool[start : start + len(values)]
        return _Noisy(values + errors * (values if scale is None else scale), self)


@dataclass(slots=True)
class _Noisy:
    values: Array
    noise: _Noise

    def __add__(self, other: "_Noisy") -> "_Noisy":
        return self.noise.rounded(self.values + other.values)

    def __sub__(self, other: "_Noisy") -> "_Noisy":
        return self.noise.rounded(self.values - other.values)

    def __mul__(self, other: "_Noisy") -> "_Noisy":
        return self.noise.rounded(self.values * other.values)

    def __truediv__(self, other: "_Noisy") -> "_Noisy":
        return self.noise.rounded(self.values / other.values)

    def __neg__(self) -> "_Noisy":
        return _Noisy(-self.values, self.noise)


def noisy_runs(case: Case, size: float) -> Iterator[Array]:
    """For k = 0 to `case.steps`, the iterates of every run, with relative errors up to `size`.

    The first half of the columns are of the stable forms.
    """
    for states in _noisy_states(case, size):
        yield np.hstack([state.x.values for state in states])


def noisy_gradients(case: Case, size: float) -> Iterator[list[tuple[Array, Array, Array]]]:
    """The same runs, form by form: x, and the g and z that the form itself holds."""
    for states in _noisy_states(case, size):
        yield [(state.x.values, state.g.values, state.z.values) for state in states]


def _noisy_states(case: Case, size: float) -> Iterator[list[Held]]:
    noise = _Noise(size, case.n)

    def dot(u: Held, v: Held) -> Held:
        terms = u.values * v.values
        return noise.rounded(terms.sum(axis=0, keepdims=True), np.abs(terms).sum(axis=0))

    def columns(vector: Array) -> Held:
        return _Noisy(np.tile(vector[:, None], noise.runs), noise)

    def multiply(v: Held) -> Held:
        return noise.rounded(case.Q @ v.values, case.exposure(np.abs(v.values)))

    def precondition(g: Held) -> Held:
        if case.M is None:
            return g
        # A solve, unlike a division, answers a slightly different question.
        z = case.precondition(g.values)
        if isinstance(case.M, BlackBox):
            return noise.rounded(z, case.M.exposure(np.abs(g.values)))
        if case.M.nnz > case.n:
            z = case.precondition(noise.rounded(g.values, abs(case.M) @ np.abs(z)).values)
        return noise.rounded(z)

    space = Space(columns(case.b), multiply, precondition, dot)
    methods = _methods()
    states: list[Held] = [method.start(space, columns(case.x0)) for method in methods]
    for _ in range(case.steps + 1):
        yield states
        states = [method.step(space, s) for method, s in zip(methods, states, strict=True)]
