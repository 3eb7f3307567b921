"""The model of rounding behind every allowance, and what it means for a relation to hold.

Each allowance has two rows. Row USUAL bounds ordinary code, and a pass stays within it. Row WORST
bounds any correct code, and only a defect beyond it is an error. Between them nothing is decided.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cgref.support.errors import unknown
from cgref.validation.watching.record import Flags, Numbers, Record, previous

USUAL, WORST = 0, 1

# One entry of y + a·v: a complex product errs by under three roundings, and the sum by one.
ROUNDINGS = 4

# By Hoeffding's inequality, independent errors add up to more than this many times the root of the
# sum of their squared bounds with a probability below 2·exp(−32), which is 3e-14.
DEVIATIONS = 8


@dataclass(frozen=True)
class Precision:
    """A floating-point format."""

    name: str
    bits: int
    underflow: np.longdouble  # the largest absolute error of a result that underflows
    largest: np.longdouble

    @property
    def unit(self) -> np.longdouble:
        """The unit round-off."""
        return np.longdouble(2) ** -self.bits


def _native(name: str, kind: type[np.floating]) -> Precision:
    # Some devices flush to zero, so the smallest normal number may be lost whole.
    info = np.finfo(kind)
    return Precision(name, info.nmant + 1, np.longdouble(info.tiny), np.longdouble(info.max))


FLOAT32 = _native("float32", np.float32)
PRECISIONS = (
    Precision("bfloat16", 8, FLOAT32.underflow, FLOAT32.largest),
    Precision("float16", 11, np.longdouble(2) ** -24, np.longdouble(65504)),
    FLOAT32,
    _native("float64", np.float64),
    _native("longdouble", np.longdouble),
)


def precision_named(name: str | None) -> Precision | None:
    """The precision that the user has declared, if any."""
    known = {precision.name: precision for precision in PRECISIONS}
    if name is not None and name not in known:
        raise unknown("arithmetic of a solver", name, known)
    return None if name is None else known[name]


def precision_holding(bits: float) -> Precision:
    """The narrowest precision with at least so many significant bits."""
    return next((known for known in PRECISIONS if known.bits >= bits), PRECISIONS[-1])


def rows(usual: Numbers | np.longdouble, worst: Numbers | np.longdouble) -> Numbers:
    """An allowance, as [row, step]."""
    return np.stack(np.broadcast_arrays(np.atleast_1d(usual), np.atleast_1d(worst)))


def quotient(top: Numbers, bottom: Numbers) -> Numbers:
    """top / bottom, and 0 where bottom is 0."""
    return np.where(bottom == 0, 0, top / np.where(bottom == 0, 1, bottom))


@dataclass(frozen=True)
class Check:
    """How far a relation is from holding at each step, and how far it may be. Both are relative."""

    defect: Numbers  # [row, step]: each row may measure from another form of the relation
    allowed: Numbers
    applies: Flags

    @classmethod
    def of(cls, defect: Numbers, allowed: Numbers, scale: Numbers, applies: Flags) -> "Check":
        """The check of an absolute defect against an absolute allowance."""
        shape = (2, len(applies))
        scale = np.where(scale == 0, 1, scale)
        relative = (np.broadcast_to(value / scale, shape) for value in (defect, allowed))
        return cls(next(relative), next(relative), applies)

    @property
    def is_off(self) -> Flags:
        """Where it is not shown to hold."""
        is_within: Flags = self.defect[USUAL] <= self.allowed[USUAL]
        return self.applies & ~is_within

    @property
    def is_wrong(self) -> Flags:
        """Where no correct code could be so far off."""
        is_beyond: Flags = self.defect[WORST] > self.allowed[WORST]
        return self.is_off & is_beyond

    @property
    def holds(self) -> Flags:
        """Where it is shown to hold."""
        return self.applies & ~self.is_off


@dataclass(frozen=True)
class Rounding:
    """What rounding can do in one run. Bounds are relative unless they say otherwise."""

    record: Record
    declared: Precision | None

    def _bits(self, column: str) -> Numbers:
        """A column of bits at each step, from the rank with the most."""
        bits: Numbers = self.record.column(column).real.max(axis=0)
        return bits

    def _narrowed(self, bits: float) -> Precision:
        return precision_holding(min(bits, self.declared.bits) if self.declared else bits)

    @cached_property
    def _precisions(self) -> list[Precision]:
        """At each step: that of the types, or a narrower one that holds all of r and p."""
        types = np.minimum(self._bits("type_bits"), self._bits("loop_bits").max())
        return [self._narrowed(bits) for bits in np.minimum(types, previous(types, np.inf))]

    @property
    def precision(self) -> Precision:
        """That of the loop, at its last step."""
        return self._precisions[-1]

    @cached_property
    def unit(self) -> Numbers:
        """u: the unit round-off at each step, or at the step before if that is larger."""
        return np.array([precision.unit for precision in self._precisions])

    def unit_of(self, result: str) -> Numbers:
        """The unit round-off of the map whose results are "q" or "z"."""
        unit: Numbers = np.maximum(
            self.unit, self._narrowed(self._bits(f"{result}_bits").max()).unit
        )
        return unit

    @cached_property
    def terms(self) -> int:
        """n: the real terms of an inner product."""
        return self.record.n * (2 if self.record.is_complex else 1)

    @cached_property
    def half(self) -> Numbers:
        """Half the digits of the run, or of float32 if the run is narrower."""
        return np.sqrt(np.minimum(self.unit, FLOAT32.unit))

    @cached_property
    def most_excused(self) -> Numbers:
        """The most that a bound in norms may excuse in a pass, since bad scaling inflates it."""
        bound: Numbers = DEVIATIONS * np.sqrt(np.maximum(self.unit, FLOAT32.unit))
        return bound

    @cached_property
    def floor(self) -> Numbers:
        """The least allowance, where the norm or r is not the one that the analysis assumes."""
        if self.record.is_r_inferred:
            return rows(np.sqrt(self.unit), self.unit**0.25)
        least = np.sqrt(self.unit) if self.record.has_own_dot else np.zeros_like(self.unit)
        return rows(least, least)

    @cached_property
    def recorder_sum(self) -> Numbers:
        """The error of one of the record's own inner products."""
        plain = (self.terms + ROUNDINGS) * precision_holding(self.record.recorder_bits).unit
        return self.half if self.record.has_own_dot else np.full_like(self.unit, plain)

    @cached_property
    def update(self) -> Numbers:
        """The error of y + a·v, as the solver and then the recorder form it, against its terms."""
        both = self.unit + precision_holding(self.record.recorder_bits).unit
        bound: Numbers = np.maximum(ROUNDINGS * both, self.floor)
        return bound

    @cached_property
    def sum(self) -> Numbers:
        """The error of the solver's aᵀb and the record's, against |a|ᵀ|b|."""
        any_order = (self.terms + ROUNDINGS) * self.unit
        usual = np.minimum(any_order, ROUNDINGS * self.unit + self.half)
        bound: Numbers = np.maximum(rows(usual, any_order) + self.recorder_sum, self.floor)
        return bound

    @cached_property
    def independent_sum(self) -> Numbers:
        """`sum`, if the roundings of its terms are independent."""
        likely = (DEVIATIONS * np.sqrt(self.terms) + ROUNDINGS) * self.unit + self.recorder_sum
        bound: Numbers = np.minimum(self.sum, np.maximum(likely, self.floor))
        return bound

    def product(self, unit: Numbers) -> Numbers:
        """ε: the error of a product with A or M⁻¹, against the norms of the map and the vector."""
        bound: Numbers = (np.sqrt(self.terms) + ROUNDINGS) * unit
        return bound

    @property
    def underflow_of_sum(self) -> np.longdouble:
        """The absolute error of an inner product whose terms underflow."""
        return self.terms * self.precision.underflow

    @property
    def underflow_of_vector(self) -> np.longdouble:
        """The length of the error of an update whose entries underflow."""
        return np.longdouble(ROUNDINGS * np.sqrt(self.terms) * self.precision.underflow)

    def norm_of_map(self, given: str, result: str) -> np.longdouble:
        """A lower bound on the norm of a definite map, from the vectors that it was applied to."""
        ratios = quotient(self.record.norm(result) ** 2, self.record.absolute(given, result))
        return np.longdouble(ratios.max())
