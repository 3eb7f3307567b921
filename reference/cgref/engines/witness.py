"""The numbers of a trace in the form the checker needs: integer vectors with one scale each."""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import gmpy2
from gmpy2 import mpq, mpz

from cgref.engines.fraction_free import IntegerSystem
from cgref.engines.krylov import Span, krylov_spaces
from cgref.problems.matrix import objects
from cgref.problems.problem import System
from cgref.problems.scalars import exact_value, parse_number
from cgref.problems.trace import Trace
from cgref.problems.vector import RationalVector
from cgref.support.errors import InputError
from cgref.support.progress import track

Term = tuple[Any, RationalVector]  # a rational coefficient and a vector


def dot(u: RationalVector, v: RationalVector) -> mpq:
    """uᵀv."""
    return (u.integers @ v.integers) * u.scale * v.scale


def orthogonal(u: RationalVector, v: RationalVector) -> bool:
    """Whether uᵀv = 0, which takes no gcd to see."""
    return bool(u.integers @ v.integers == 0)


def combination(*terms: Term) -> RationalVector:
    """Σ c·v."""
    scales = [c * v.scale for c, v in terms]
    denominator = gmpy2.lcm(*(scale.denominator for scale in scales))
    parts = [v.integers * mpz(s * denominator) for s, (_, v) in zip(scales, terms, strict=True)]
    return RationalVector(sum(parts[1:], parts[0]), mpz(1), denominator)


def vanishes(*terms: Term) -> bool:
    """Whether Σ c·v = 0."""
    return not any(combination(*terms).integers)


@dataclass(frozen=True)
class Witness:
    """A trace, its problem, and what follows from them directly."""

    system: IntegerSystem
    b: RationalVector
    x0: RationalVector
    numbers: list[int]
    x: list[RationalVector]
    g: list[RationalVector]
    d: list[RationalVector]
    alpha: list[mpq | None]
    beta: list[mpq | None]
    stride: int  # the steps of CG from one entry to the next

    @staticmethod
    def of(trace: Trace, system: System, integers: IntegerSystem) -> "Witness":
        """Read `trace` exactly."""
        if trace.arithmetic == "certified":
            raise InputError("a certified trace holds intervals; check an exact run instead")
        steps = list(trace)
        if not steps:
            raise InputError("the trace has no steps; give it step 0 at least")
        x, g, d = ([_vector(getattr(s, name), system.n) for s in steps] for name in "xgd")
        alpha, beta = ([_scalar(getattr(s, name)) for s in steps] for name in ("alpha", "beta"))
        b, x0 = RationalVector.of(system.b), RationalVector.of(system.x0)
        numbers = [s.k for s in steps]
        return Witness(integers, b, x0, numbers, x, g, d, alpha, beta, trace.steps_per_call)

    def Q(self, v: RationalVector) -> RationalVector:
        """Qv."""
        product = self.system.Q.times(v.integers)
        return RationalVector(product, v.scale.numerator, v.scale.denominator * self.system.q)

    def gradient(self, x: RationalVector) -> RationalVector:
        """Qx − b."""
        return combination((1, self.Q(x)), (-1, self.b))

    @property
    def last(self) -> int:
        """The last k."""
        return len(self.x) - 1

    @property
    def live(self) -> range:
        """The k of which the theorem speaks: all but a last one whose gradient is zero."""
        return range(self.last + any(self.g[-1].integers))

    @cached_property
    def z(self) -> list[RationalVector]:
        """M⁻¹g_k."""
        W, w = self.system.W, self.system.w
        return [RationalVector(W(g.integers), g.numerator, g.denominator * w) for g in self.g]

    @cached_property
    def Qd(self) -> list[RationalVector]:
        """Qd_k."""
        return list(map(self.Q, self.d))

    @cached_property
    def gz(self) -> list[mpq]:
        """g_kᵀM⁻¹g_k."""
        return list(map(dot, self.g, self.z))

    @cached_property
    def dQd(self) -> list[mpq]:
        """d_kᵀQd_k."""
        return list(map(dot, self.d, self.Qd))

    @cached_property
    def krylov(self) -> list[Span]:
        """The problem's Krylov spaces, up to the grade or to one more than the trace has steps."""
        Q, W = self.system.Q, self.system.W
        spaces = krylov_spaces(lambda v: W(Q.times(v)), W(self.system.r))
        steps = self.last * self.stride
        return list(track(islice(spaces, steps + 1), "Krylov spaces", steps))


def _vector(values: Any, n: int) -> RationalVector:
    if values is None:
        raise InputError("the trace did not keep its vectors; solve with keep='all'")
    if len(values) != n:
        raise InputError(f"the trace has a vector of {len(values)} entries; Q needs {n}")
    if isinstance(values, RationalVector):
        return values
    return RationalVector.of(objects(map(_scalar, values)))


def _scalar(value: Any) -> mpq | None:
    if isinstance(value, str):
        return parse_number(value)
    return None if value is None else exact_value(value)
