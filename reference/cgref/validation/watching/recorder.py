"""Reducing the vectors of each step to a row of the record. cgref.h does the same in C."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations

import array_api_compat as compat
import numpy as np

from cgref.support.errors import InputError
from cgref.validation.watching.arrays import Tensor, Vector, bits_needed
from cgref.validation.watching.inner_products import Dot, InnerProducts, Vectors, of_one_type
from cgref.validation.watching.record import COLUMNS, PRODUCTS, Numbers, Record
from cgref.validation.watching.rounding import quotient

Fits = Mapping[str, complex]

_FIRST_PASS = (
    *("q_old.q_old", "q_old.r", "q_old.r_old", "p_old.p_old", "p_old.x", "p_old.x_old"),
    *("z.z", "p_old.z", "z.p", "p_old.p"),
)
_PARALLEL = 1e-12  # the squared sine below which z is too near to p_old for its share to be found
_NAMES = {"q": "Ap"}


@dataclass
class Recorder:
    """The rows so far, and the vectors that the next one needs."""

    b: Vector | None
    dot: Dot | None
    is_wrapped: bool
    rows: list[Numbers] = field(default_factory=list)
    kept: dict[str, Tensor] = field(default_factory=dict)  # zeros, b, x_first and the last step
    bits: dict[str, int] = field(default_factory=lambda: dict.fromkeys("rzpq", 0))
    facts: Record = field(default_factory=lambda: Record(np.zeros((len(COLUMNS), 1, 0))))

    def copy(self) -> "Recorder":
        """One that can take further steps without changing this."""
        return replace(self, rows=self.rows.copy(), bits=self.bits.copy())

    def record(self) -> Record:
        """The record of the steps so far."""
        if not self.rows:
            return self.facts
        return replace(self.facts, table=np.array(self.rows).T[:, None, :])

    def add(self, given: Mapping[str, Vector]) -> None:
        """Record a step from those of x, r, z, p and q that are known."""
        model = given.get("r") or given["p"]
        inner = InnerProducts(self.dot, model)
        self._require_one_size(given, model)
        now = self._completed(given, inner)
        vectors = {**now, **self.kept}
        # y, the way that x has come, and dx need no arithmetic in the commonest cases.
        if self.kept["x_first"] is self.kept["zeros"]:
            vectors["y"] = now["x"]
        if now["x"] is self.kept["x_old"]:
            vectors["dx"] = self.kept["zeros"]

        fits = _trial_fits(vectors, inner)
        sums = inner.among(PRODUCTS, vectors, partial(_remainders, fit=fits))
        type_bits = min(vector.precision.bits for vector in given.values())
        for name, least in self.bits.items():
            widest = given.get(name, model).precision.bits
            self.bits[name] = max(least, bits_needed(now[name], least, widest))
        row = {
            "n": now["r"].shape[0],
            "wrapped": self.is_wrapped,
            "has_x": "x" in given,
            "has_z": "z" in given,
            "type_bits": type_bits,
            "loop_bits": max(self.bits["r"], self.bits["p"]),
            "z_bits": self.bits["z"],
            "q_bits": self.bits["q"],
            **fits,
            **sums,
        }
        kind = np.clongdouble if np.iscomplexobj(sums["r.r"]) else np.longdouble
        self.rows.append(np.array([row[name] for name in COLUMNS], kind))
        self.facts = replace(
            self.facts,
            recorder_bits=max(53, min(type_bits, np.finfo(np.longdouble).nmant + 1)),
            has_b=self.b is not None,
            has_own_dot=self.dot is not None,
            on_accelerator=not isinstance(model.entries, np.ndarray),
            is_r_inferred="r" not in given,
        )
        if len(self.rows) == 2 and len(model.shape) > 1:
            self.facts = replace(self.facts, batch_axes=_batch_axes(of_one_type(vectors), model))
        self.kept = self.kept | {f"{name}_old": entries for name, entries in now.items()}

    def _require_one_size(self, given: Mapping[str, Vector], model: Vector) -> None:
        size = (self.kept["zeros"] if self.rows else model.entries).shape[0]
        for name, vector in {**given, "b": self.b}.items():
            if vector and vector.entries.shape[0] != size:
                raise InputError(
                    f"{_NAMES.get(name, name)} has {vector.entries.shape[0]:,} entries where "
                    f"{size:,} were expected; give vectors of one size, and a watch to each solve"
                )

    def _completed(self, given: Mapping[str, Vector], inner: InnerProducts) -> dict[str, Tensor]:
        """All five vectors. At the first step, this also sets what is kept."""
        model = inner.model.entries
        now = {name: _like(vector.entries, model) for name, vector in given.items()}
        if not self.rows:
            zeros = compat.array_namespace(model).zeros_like(model)
            self.kept = dict.fromkeys(("zeros", "x_first", *(f"{v}_old" for v in "xrzpq")), zeros)
            self.kept["b"] = model if self.b is None else _like(self.b.entries, model)
            if self.b is None and "x" in now and inner.of(now["x"], now["x"]) != 0:
                self.kept["x_first"] = now["x"]
        if "r" not in now:  # with no M, r is the part of p that is orthogonal to the last p
            old = self.kept["p_old"]
            share = quotient(inner.of(old, now["p"]), inner.of(old, old))
            now["r"] = now["p"] - _rounded(share) * old
        return dict.fromkeys("xpq", self.kept["zeros"]) | {"z": now["r"]} | now


def _like(entries: Tensor, model: Tensor) -> Tensor:
    """`entries` in the library of `model`, and on its device."""
    xp = compat.array_namespace(model)
    if compat.array_namespace(entries) is xp:
        return entries
    return xp.asarray(np.array(entries), device=compat.device(model))


def _trial_fits(vectors: Vectors, inner: InnerProducts) -> Fits:
    """From a sample of a long vector, since the updates hold entry by entry."""
    sums = inner.among(_FIRST_PASS, vectors, stride=inner.stride_of_sample)
    if inner.stride_of_sample > 1 and not (sums["z.z"] and sums["p_old.p_old"]):
        sums = inner.among(_FIRST_PASS, vectors)
    return _fits(sums)


def _fits(sums: Mapping[str, Numbers]) -> Fits:
    """Least-squares coefficients of the updates. The judge corrects them, so rough ones will do."""
    along = quotient(sums["p_old.z"], sums["p_old.p_old"])
    across = (sums["z.z"] - along.conj() * sums["p_old.z"]).real
    of_z = np.ones_like(along)
    if across > _PARALLEL * sums["z.z"].real:
        of_z = (sums["z.p"] - along.conj() * sums["p_old.p"]) / across
    fits = {
        "fit_r": quotient(sums["q_old.r"] - sums["q_old.r_old"], sums["q_old.q_old"]),
        "fit_x": quotient(sums["p_old.x"] - sums["p_old.x_old"], sums["p_old.p_old"]),
        "fit_z": of_z,
        "fit_p": quotient(sums["p_old.p"], sums["p_old.p_old"]) - of_z * along,
    }
    # Rounded now, they are the very numbers that multiply the vectors.
    return {name: _rounded(fit) for name, fit in fits.items()}


def _rounded(value: Numbers) -> complex:
    return complex(value) if np.iscomplexobj(value) else float(value)


def _remainders(v: Vectors, fit: Fits) -> Vectors:
    """Those of dr, dp, dx and y that are not yet among the vectors."""
    made = {"dr": v["r"] - v["r_old"], "dp": v["p"] - fit["fit_z"] * v["z"]}
    made["dr"] -= fit["fit_r"] * v["q_old"]
    made["dp"] -= fit["fit_p"] * v["p_old"]
    if "dx" not in v:
        made["dx"] = v["x"] - v["x_old"]
        made["dx"] -= fit["fit_x"] * v["p_old"]
    if "y" not in v:
        made["y"] = v["x"] - v["x_first"]
    return made


def _batch_axes(v: Vectors, model: Vector) -> tuple[int, ...]:
    """The axes along which r fits its update far better if each slice has an α of its own."""
    xp = compat.array_namespace(v["r"])
    change, base = (xp.reshape(u, model.shape) for u in (v["r"] - v["r_old"], v["q_old"]))
    base = xp.where(change == 0, change, base)  # entries that are held fixed have no alpha
    axes = [axis for axis, length in enumerate(model.shape) if length > 1]

    def defect(batch: tuple[int, ...]) -> float:
        summed = tuple(axis for axis in range(len(model.shape)) if axis not in batch)
        squares = xp.sum(abs(base) ** 2, axis=summed, keepdims=True)
        along = xp.sum(base.conj() * change, axis=summed, keepdims=True)
        fit = along / xp.where(squares == 0, xp.ones_like(squares), squares)
        return float(xp.sum(abs(change - fit * base) ** 2) ** 0.5)

    unit, whole = float(model.precision.unit), defect(())
    if whole <= unit**0.5 * float(xp.sum(abs(change) ** 2) ** 0.5):
        return ()
    choices = (batch for count in range(1, len(axes)) for batch in combinations(axes, count))
    return next((batch for batch in choices if defect(batch) < unit**0.25 * whole), ())
