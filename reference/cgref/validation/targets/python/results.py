"""Finding the vectors, histories and numbers in whatever a solver gives back."""

import dataclasses
import inspect
import numbers
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from cgref.validation.targets.places import LAST, Attribute, Item, Place
from cgref.validation.yardstick.cases import Array

Members = Iterable[tuple[Place, Any]]
Said = bool | int | float | str

_MOST_ITEMS = 12  # of a tuple of results; a longer list is a history
_MOST_KEYS = 48  # of a dict of results or of settings
_PROPERTIES = "x", "solution", "success", "converged"


def members(value: Any, place: Place, depth: int) -> Iterator[tuple[Place, Any]]:
    """`value`, and its items and attributes down to some depth."""
    yield place, value
    if depth and not hasattr(type(value), "shape") and not _is_row(value):
        for part, item in _parts(value):
            yield from members(item, place.then(part), depth - 1)


def _is_row(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(v, numbers.Number) for v in value)


def _parts(value: Any) -> list[tuple[Item | Attribute, Any]]:
    """Only plain keys and names are taken, since a place is written out as Python."""
    if isinstance(value, Mapping):
        keys = [key for key in islice(value, _MOST_KEYS) if type(key) in (int, str)]
        return [(Item(key), value[key]) for key in keys]
    if isinstance(value, tuple | list) and not hasattr(value, "_fields"):
        items = enumerate(value) if len(value) <= _MOST_ITEMS else ()
        last = [(LAST, value[-1])] if isinstance(value, list) else []
        return [*last, *((Item(k), item) for k, item in items)]
    if inspect.ismodule(value) or inspect.isclass(value) or inspect.isroutine(value):
        return []
    names = [*getattr(value, "_fields" if isinstance(value, tuple) else "__dict__", ())]
    if dataclasses.is_dataclass(value):
        names += [field.name for field in dataclasses.fields(value)]
    names += [name for name in _PROPERTIES if hasattr(type(value), name)]
    plain = (name for name in dict.fromkeys(names) if type(name) is str and name.isidentifier())
    return [(Attribute(name), _attribute(value, name)) for name in plain]


def _attribute(value: Any, name: str) -> Any:
    try:
        return getattr(value, name)
    except Exception:  # a property is the solver's code
        return None


def as_array(value: Any) -> Array | None:
    """The numbers in a list, or in an array of any library; None for anything else."""
    if not isinstance(value, list) and not hasattr(type(value), "shape"):
        return None
    try:
        if hasattr(type(value), "detach"):
            value = value.detach().resolve_conj()
        array = np.asarray(value.asarray() if hasattr(type(value), "asarray") else value)
        array = array.astype(float) if array.dtype == object else array
    except Exception:  # each library has its own for a value that is not yet numbers
        return None
    return array if array.dtype.kind in "fciub" else None


def vectors_among(found: Members, n: int) -> Iterator[tuple[Place, Array]]:
    """Those with n entries along one axis, flattened."""
    for place, value in found:
        size = len(value) if isinstance(value, list) else None
        if size not in (None, 1, n) or getattr(value, "nnz", None) is not None:
            continue
        array = as_array(value)
        if array is not None and array.size == n and n in (*array.shape, 1):
            yield place, array.reshape(n)


def blocks_among(found: Members, shape: tuple[int, ...]) -> Iterator[tuple[Place, Array]]:
    """Those of this shape."""
    arrays = ((place, as_array(value)) for place, value in found)
    return ((place, a) for place, a in arrays if a is not None and a.shape == shape)


def histories_among(found: Members, n: int) -> Iterator[tuple[Place, list[Array]]]:
    """Those that are tables with a vector in each row."""
    for place, value in found:
        table = as_array(value)
        if table is not None and table.ndim > 1 and table.size == len(table) * n > 0:
            rows = list(table.reshape(-1, n))
            while len(rows) > 1 and not np.any(rows[-1]):  # set aside and never filled
                rows.pop()
            yield place, rows


def said_among(found: Members) -> Iterator[tuple[Place, Said]]:
    """Those that are a single number, a flag or a word."""
    for place, value in found:
        if getattr(value, "shape", None) == () and (array := as_array(value)) is not None:
            value = array.item()
        for kind in (bool, int, float, str):
            if isinstance(value, kind):
                yield place, kind(value)
                break
