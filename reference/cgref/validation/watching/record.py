"""What is kept of a run: a few dozen inner products for each step. docs/records.md defines them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Long doubles, real or complex, whose last axis is the step.
Numbers = NDArray[Any]
Flags = NDArray[np.bool_]

FACTS = ("n", "wrapped", "has_x", "has_z", "type_bits", "loop_bits", "z_bits", "q_bits")
FITS = ("fit_r", "fit_x", "fit_z", "fit_p")
PRODUCTS = (
    *("x.x", "r.r", "z.z", "p.p", "q.q", "r.z", "p.q", "p.r", "z.q", "p.b", "q.y"),
    *("z.r_old", "r.z_old", "p.q_old", "q.p_old", "z.q_old", "z.p_old", "r.p_old", "p.r_old"),
    *("dr.dr", "q_old.dr", "dx.dx", "p_old.dx", "q_old.dx", "q.dx", "b.dx"),
    *("dp.dp", "z.dp", "p_old.dp"),
    *("|r|.|z|", "|p|.|q|", "|p|.|r|", "|z|.|q|", "|z|.|r_old|", "|r|.|z_old|"),
)
COLUMNS = (*FACTS, *FITS, *PRODUCTS)


def previous(values: Numbers, first: float = 0) -> Numbers:
    """At each step the value of the step before, and `first` at step 0."""
    return np.concatenate([np.full_like(values[..., :1], first), values[..., :-1]], axis=-1)


def first_step(flags: Flags) -> int | None:
    """The first step at which a flag is set."""
    return int(np.argmax(flags)) if flags.any() else None


@dataclass(frozen=True)
class Record:
    """The columns of every rank, and what else the recorder knew."""

    table: Numbers  # [column, rank, step], in the order of COLUMNS
    is_cut_short: bool = False
    # Only a Watch knows the rest.
    recorder_bits: int = 53
    has_b: bool = False
    has_own_dot: bool = False
    is_r_inferred: bool = False  # only A was watched, and r was worked out from p
    first_x: float = 0  # the length of x₀, if only its product with A was seen
    on_accelerator: bool = False  # in a library whose products may silently be narrower
    batch_axes: tuple[int, ...] = ()  # along which each slice seems to have an alpha of its own

    @property
    def steps(self) -> int:
        """How many steps were recorded."""
        return int(self.table.shape[2])

    @property
    def ranks(self) -> int:
        """How many ranks were joined."""
        return int(self.table.shape[1])

    @property
    def n(self) -> int:
        """The entries of a vector, over all ranks."""
        return int(self.column("n")[:, 0].real.sum())

    @property
    def is_complex(self) -> bool:
        """Whether the vectors are complex."""
        return bool(np.iscomplexobj(self.table))

    @property
    def is_wrapped(self) -> bool:
        """Whether the vectors are only what passed through A and M."""
        return bool(self.column("wrapped").any())

    @property
    def has_x(self) -> bool:
        """Whether x was given at every step, by every rank that owns any of it."""
        return bool(np.all((self.column("has_x") != 0) | (self.column("n") == 0)))

    @property
    def has_p(self) -> Flags:
        """The steps that have p and Ap. A wrapped solver may end by applying M and not A."""
        has_p: Flags = (self.norm("p") != 0) | (not self.is_wrapped)
        return has_p

    @property
    def is_preconditioned(self) -> bool:
        """Whether z was given, and differs from r."""
        squares = self.column("r.r")
        is_r = all(np.array_equal(self.column(v), squares, equal_nan=True) for v in ("z.z", "r.z"))
        return bool(self.column("has_z").any()) and not is_r

    def until(self, steps: int) -> "Record":
        """Its first steps."""
        return replace(self, table=self.table[:, :, :steps])

    def column(self, name: str) -> Numbers:
        """One column, as [rank, step]."""
        column: Numbers = self.table[COLUMNS.index(name)]
        return column

    def shares(self, left: str, right: str) -> Numbers:
        """Each rank's share of the inner product of two vectors, as [rank, step]."""
        if left.endswith("_old") and right.endswith("_old"):
            return previous(self.shares(left.removesuffix("_old"), right.removesuffix("_old")))
        if (left, right) == ("b", "p_old"):  # b does not change
            return previous(self.shares("b", "p"))
        if f"{left}.{right}" in PRODUCTS:
            return self.column(f"{left}.{right}")
        return self.column(f"{right}.{left}").conj()

    def dot(self, left: str, right: str) -> Numbers:
        """The inner product of two vectors at each step; the left one is conjugated."""
        total: Numbers = self.shares(left, right).sum(axis=0)
        return total

    def moved_along(self, name: str) -> Numbers:
        """The inner product of a vector with x − x_old."""
        shares = self.shares(name, "dx") + self.column("fit_x") * self.shares(name, "p_old")
        total: Numbers = shares.sum(axis=0)
        return total

    def absolute(self, left: str, right: str) -> Numbers:
        """|left|ᵀ|right| at each step, which bounds the rounding of their inner product."""
        return np.abs(self.dot(f"|{left}|", f"|{right}|"))

    def norm(self, name: str) -> Numbers:
        """The length of a vector at each step."""
        length: Numbers = np.sqrt(np.abs(self.dot(name, name)))
        return length
