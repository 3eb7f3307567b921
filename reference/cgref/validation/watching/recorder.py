"""Reducing the vectors of each step to a row of the record. cgref.h does the same in C."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import array_api_compat as compat
import numpy as np

from cgref.support.errors import InputError
from cgref.validation.watching.arrays import Tensor, Vector, bits_needed, is_complex
from cgref.validation.watching.record import COLUMNS, PRODUCTS, Numbers, Record
from cgref.validation.watching.rounding import quotient

Dot = Callable[[Tensor, Tensor], Tensor]
Vectors = Mapping[str, Tensor]
Fits = Mapping[str, complex]

_BLOCK = 10_000  # entries of each vector that numpy works on together, in the cache and one thread
_SAMPLED = 16  # blocks that the first pass looks at, evenly spread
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
    kept: dict[str, Tensor] = field(default_factory=dict)  # b, x_first, and those of the last step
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
        now = self._completed(given, model)
        xp = compat.array_namespace(now["r"])
        if not self.rows:
            zeros = xp.zeros_like(now["r"])
            self.kept = dict.fromkeys((f"{name}_old" for name in now), zeros)
            self.kept["b"] = now["r"] if self.b is None else self._like(self.b.entries, zeros)
            self.kept["x_first"] = now["x"] if self.b is None else zeros
        vectors = _of_one_type({**now, **self.kept})

        fits = self._trial_fits(vectors, model)
        sums = self._sums(PRODUCTS, vectors, fits, model)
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
        kind = np.clongdouble if is_complex(vectors["r"]) else np.longdouble
        self.rows.append(np.array([row[name] for name in COLUMNS], kind))
        self.facts = replace(
            self.facts,
            recorder_bits=max(53, min(type_bits, np.finfo(np.longdouble).nmant + 1)),
            has_b=self.b is not None,
            has_own_dot=self.dot is not None,
            is_r_inferred="r" not in given,
        )
        if len(self.rows) == 2 and len(model.shape) > 1:
            self.facts = replace(self.facts, batch_axes=_batch_axes(vectors, model))
        self.kept = self.kept | {f"{name}_old": entries for name, entries in now.items()}

    def _completed(self, given: Mapping[str, Vector], model: Vector) -> dict[str, Tensor]:
        """All five vectors, checked to be alike."""
        size = (self.kept["b"] if self.rows else model.entries).shape[0]
        for name, vector in {**given, **({"b": self.b} if self.b else {})}.items():
            if vector.entries.shape[0] != size:
                raise InputError(
                    f"{_NAMES.get(name, name)} has {vector.entries.shape[0]:,} entries where "
                    f"{size:,} were expected; give vectors of one size, and a watch to each solve"
                )
        now = {name: self._like(vector.entries, model.entries) for name, vector in given.items()}
        if "r" not in now:
            now["r"] = self._residual_behind(now["p"], model)
        now.setdefault("z", now["r"])
        if absent := [name for name in "xpq" if name not in now]:
            now |= dict.fromkeys(absent, compat.array_namespace(now["r"]).zeros_like(now["r"]))
        return now

    @staticmethod
    def _like(entries: Tensor, model: Tensor) -> Tensor:
        """`entries` in the library of `model`, and on its device."""
        xp = compat.array_namespace(model)
        if compat.array_namespace(entries) is xp:
            return entries
        return xp.asarray(np.array(entries), device=compat.device(model))

    def _residual_behind(self, p: Tensor, model: Vector) -> Tensor:
        """With no M, r is the part of p that is orthogonal to the last p."""
        if not self.rows:
            return p
        vectors = _of_one_type({"p": p, "p_old": self.kept["p_old"]})
        sums = self._sums(("p_old.p", "p_old.p_old"), vectors, None, model)
        return p - _rounded(quotient(sums["p_old.p"], sums["p_old.p_old"])) * vectors["p_old"]

    def _trial_fits(self, vectors: Vectors, model: Vector) -> Fits:
        """From a sample of a long vector, since the updates hold entry by entry."""
        stride = 1 + vectors["r"].shape[0] // (_SAMPLED * _BLOCK)
        sums = self._sums(_FIRST_PASS, vectors, None, model, stride)
        if stride > 1 and not (sums["z.z"] and sums["p_old.p_old"] and sums["q_old.q_old"]):
            sums = self._sums(_FIRST_PASS, vectors, None, model)
        return _fits(sums)

    def _sums(
        self,
        names: Sequence[str],
        vectors: Vectors,
        fits: Fits | None,
        model: Vector,
        stride: int = 1,
    ) -> dict[str, Numbers]:
        """The inner products of those names, among the vectors and what the `fits` leave over."""
        # With no M, z is the very array that r is; with no x, several are the same zeros.
        first_names = {id(entries): name for name, entries in reversed(list(vectors.items()))}
        same = {name: first_names[id(entries)] for name, entries in vectors.items()}
        same |= {f"|{name}|": f"|{first}|" for name, first in same.items()}
        pairs = {name: tuple(same.get(side, side) for side in name.split(".")) for name in names}
        wanted = list(dict.fromkeys(pairs.values()))
        absolute = {side for pair in wanted for side in pair if side.startswith("|")}

        totals = np.zeros(len(wanted), np.clongdouble)
        for known in _blocks(vectors, stride, is_whole=self.dot is not None):
            known |= _remainders(known, fits) if fits else {}
            known |= {side: abs(known[side.strip("|")]) for side in absolute}
            operands = [(known[left], known[right]) for left, right in wanted]
            totals += _own_dots(self.dot, operands, model) if self.dot else _plain_dots(operands)
        sums = totals if any(map(is_complex, vectors.values())) else totals.real
        return {name: sums[wanted.index(pair)] for name, pair in pairs.items()}


def _of_one_type(vectors: Vectors) -> Vectors:
    xp = compat.array_namespace(*vectors.values())
    kind = xp.result_type(*(entries.dtype for entries in vectors.values()))
    return {name: xp.astype(entries, kind, copy=False) for name, entries in vectors.items()}


def _blocks(vectors: Vectors, stride: int, is_whole: bool) -> Iterator[dict[str, Tensor]]:
    any_vector = next(iter(vectors.values()))
    if is_whole or not isinstance(any_vector, np.ndarray):
        yield dict(vectors)
        return
    for start in range(0, len(any_vector), stride * _BLOCK):
        yield {name: entries[start : start + _BLOCK] for name, entries in vectors.items()}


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
    dr, dx, dp = v["r"] - v["r_old"], v["x"] - v["x_old"], v["p"] - fit["fit_z"] * v["z"]
    dr -= fit["fit_r"] * v["q_old"]
    dx -= fit["fit_x"] * v["p_old"]
    dp -= fit["fit_p"] * v["p_old"]
    return {"y": v["x"] - v["x_first"], "dr": dr, "dx": dx, "dp": dp}


def _plain_dots(operands: Sequence[tuple[Tensor, Tensor]]) -> Numbers:
    """The inner products, fetched from the device together."""
    first = operands[0][0]
    if isinstance(first, np.ndarray):
        dot = np.vdot if is_complex(first) else np.ndarray.dot
        return np.array([dot(left, right) for left, right in operands])
    xp = compat.array_namespace(first)
    sums = [xp.astype(left.conj() @ right, first.dtype) for left, right in operands]
    return np.array(xp.stack(sums).tolist())


def _own_dots(dot: Dot, operands: Sequence[tuple[Tensor, Tensor]], model: Vector) -> Numbers:
    """The inner products by the user's function, made conjugate in the left vector."""
    xp = compat.array_namespace(model.entries)

    def call(left: Tensor, right: Tensor) -> complex:
        wide = [xp.reshape(xp.astype(v, first.dtype), model.shape) for v in (left, right)]
        try:
            value = dot(*wide)
        except (TypeError, RuntimeError):  # torch will not mix its types in a matrix product
            value = dot(*(xp.astype(v, model.dtype) for v in wide))
        try:
            return complex(value.item() if hasattr(value, "item") else value)
        except (TypeError, ValueError, RuntimeError):
            raise InputError(
                "`dot` must return one number; for a batch of systems, watch one of them"
            ) from None

    first = operands[0][0]
    sums = np.array([call(left, right) for left, right in operands])
    if is_complex(first) and call(1j * model.entries, model.entries).imag > 0:
        return sums.conj()
    return sums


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
