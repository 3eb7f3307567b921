"""Many inner products of a few vectors, taken where the vectors live."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import array_api_compat as compat
import numpy as np

from cgref.support.errors import InputError
from cgref.validation.watching.arrays import Tensor, Vector, is_complex
from cgref.validation.watching.record import Numbers

Dot = Callable[[Tensor, Tensor], Tensor]
Vectors = Mapping[str, Tensor]
Operands = Sequence[tuple[Tensor, Tensor]]

_BLOCK = 10_000  # entries of each vector that numpy works on together, in the cache and one thread
_SAMPLED = 8  # blocks in a sample, evenly spread


@dataclass(frozen=True)
class InnerProducts:
    """The solver's inner product, for vectors like `model`. The left vector is conjugated."""

    dot: Dot | None  # None for the plain sum
    model: Vector

    @property
    def stride_of_sample(self) -> int:
        """How many blocks lie between those of a sample; 1 if it takes the whole vector."""
        if self._is_whole:
            return 1
        return 1 + len(self.model.entries) // (_SAMPLED * _BLOCK)

    @property
    def _is_whole(self) -> bool:
        return self.dot is not None or not isinstance(self.model.entries, np.ndarray)

    def of(self, left: Tensor, right: Tensor) -> Numbers:
        """One inner product."""
        return self.among(["left.right"], {"left": left, "right": right})["left.right"]

    def among(
        self,
        names: Sequence[str],
        vectors: Vectors,
        derive: Callable[[Vectors], Vectors] | None = None,
        stride: int = 1,
    ) -> dict[str, Numbers]:
        """The products named "a.b" or "|a|.|b|", of the vectors and those derived from them."""
        pairs = _distinct_pairs(names, vectors)
        wanted = sorted(set(pairs.values()))
        absolute = {side for pair in wanted for side in pair if side.startswith("|")}
        totals = np.zeros(len(wanted), np.clongdouble)
        for known in self._blocks(of_one_type(vectors), stride):
            known |= derive(known) if derive else {}
            known |= {side: abs(known[side.strip("|")]) for side in absolute}
            operands = [(known[left], known[right]) for left, right in wanted]
            totals += self._own(self.dot, operands) if self.dot else _plain(operands)
        sums = totals if any(map(is_complex, vectors.values())) else totals.real
        return {name: sums[wanted.index(pair)] for name, pair in pairs.items()}

    def _blocks(self, vectors: Vectors, stride: int) -> Iterator[dict[str, Tensor]]:
        if self._is_whole:
            yield dict(vectors)
            return
        for start in range(0, len(self.model.entries), stride * _BLOCK):
            yield {name: entries[start : start + _BLOCK] for name, entries in vectors.items()}

    def _own(self, dot: Dot, operands: Operands) -> Numbers:
        """By the user's function, whichever of its vectors that conjugates."""
        model = self.model
        xp = compat.array_namespace(model.entries)
        kind = xp.result_type(*(entries.dtype for pair in operands for entries in pair))

        def call(left: Tensor, right: Tensor) -> complex:
            wide = [xp.reshape(xp.astype(v, kind), model.shape) for v in (left, right)]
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

        sums = np.array([call(left, right) for left, right in operands])
        if is_complex(model.entries) and call(1j * model.entries, model.entries).imag > 0:
            return sums.conj()
        return sums


def of_one_type(vectors: Vectors) -> Vectors:
    """The vectors, all complex if one is, and all long doubles if one is."""
    xp = compat.array_namespace(*vectors.values())
    kind = xp.result_type(*(entries.dtype for entries in vectors.values()))
    return {name: xp.astype(entries, kind, copy=False) for name, entries in vectors.items()}


def _distinct_pairs(names: Sequence[str], vectors: Vectors) -> dict[str, tuple[str, str]]:
    """The operands of each product, by one name for each array: with no M, z is r itself."""
    first_names: dict[int, str] = {}
    same = {name: first_names.setdefault(id(entries), name) for name, entries in vectors.items()}
    pairs = {}
    for name in names:
        left, right = (same.get(side, side) for side in name.replace("|", "").split("."))
        is_absolute = "|" in name and left != right
        pairs[name] = (f"|{left}|", f"|{right}|") if is_absolute else (left, right)
    return pairs


def _plain(operands: Operands) -> Numbers:
    """The plain sums, fetched from the device together."""
    first = operands[0][0]
    if isinstance(first, np.ndarray):
        dot = np.vdot if first.dtype.kind == "c" else np.ndarray.dot
        return np.array([dot(left, right) for left, right in operands])
    xp = compat.array_namespace(first)
    sums = [left.conj() @ right for left, right in operands]
    return np.array(xp.stack(sums).tolist())
