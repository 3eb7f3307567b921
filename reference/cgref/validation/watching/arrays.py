"""The user's vectors, of whatever library, as flat copies that stay on their device."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from numbers import Number
from types import ModuleType
from typing import Any

import array_api_compat as compat
import numpy as np

from cgref.support.errors import InputError
from cgref.validation.watching.rounding import PRECISIONS, Precision, precision_holding

Tensor = Any  # an array of numpy, torch or JAX: they share no type

_FLOAT64 = precision_holding(53)
_COMPLEX = {"complex32": "float16", "complex64": "float32", "complex128": "float64"}


@dataclass(frozen=True)
class Vector:
    """A flat copy in float64, or in long double if that is what it was."""

    entries: Tensor
    shape: tuple[int, ...]
    dtype: object
    precision: Precision


def wide_arithmetic() -> AbstractContextManager[object]:
    """A context in which float64 is available; JAX withholds it by default."""
    if (jax := sys.modules.get("jax")) is None:
        return nullcontext()
    switch = (jax if hasattr(jax, "enable_x64") else jax.experimental).enable_x64
    context: AbstractContextManager[object] = switch(True)
    return context


def when_known(action: Callable[..., None], *values: Tensor) -> None:
    """Call `action` on the values: at once, or when JAX runs the code that it is now tracing."""
    jax = sys.modules.get("jax")
    if jax is None or not _is_tracing(jax, values):
        action(*values)
        return
    # Work on JAX's own arrays inside a callback can deadlock.
    jax.debug.callback(lambda known: action(*jax.tree.map(np.asarray, known)), values, ordered=True)


def _is_tracing(jax: ModuleType, values: Tensor) -> bool:
    """Whether a value is abstract, or work on one would be: a constant under jit is not yet."""
    arrays = [leaf for leaf in jax.tree.leaves(values) if isinstance(leaf, jax.Array)]
    probes = [*arrays, jax.numpy.add(0, 0)] if arrays else []
    return any(isinstance(probe, jax.core.Tracer) for probe in probes)


def wait_for_callbacks() -> None:
    """Return once every action that `when_known` deferred has run."""
    if (jax := sys.modules.get("jax")) is not None:
        jax.effects_barrier()


def vector_of(value: Tensor, name: str) -> Vector:
    """A copy of an array, or of the arrays in a list or a dict laid end to end."""
    arrays = [_array(leaf) for leaf in _leaves(value)]
    if not arrays:
        raise InputError(f"{name} is empty; give an array")
    precision = min((_precision(array, name) for array in arrays), key=lambda known: known.bits)
    parts = [_widened(array) for array in arrays]
    if len(parts) == 1:
        return Vector(parts[0], tuple(arrays[0].shape), arrays[0].dtype, precision)
    entries = compat.array_namespace(*parts).concat(parts)
    return Vector(entries, tuple(entries.shape), arrays[0].dtype, precision)


def copied(value: Tensor) -> Tensor:
    """An equal array, or list or dict of them, that shares no memory and keeps any gradient."""
    if isinstance(value, Mapping):
        return {key: copied(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(copied, value))
    return value * 1


def _leaves(value: Tensor) -> Iterator[Tensor]:
    if isinstance(value, Mapping):
        value = [value[key] for key in sorted(value)]
    if isinstance(value, list | tuple) and not (value and isinstance(value[0], Number)):
        for item in value:
            yield from _leaves(item)
    else:
        yield value


def _array(value: Tensor) -> Tensor:
    if compat.is_torch_array(value):
        detached = value.detach()
        return detached.cpu() if detached.device.type == "mps" else detached  # it has no float64
    if compat.is_jax_array(value) or compat.is_cupy_array(value):
        return value
    return np.asarray(value)


def _precision(array: Tensor, name: str) -> Precision:
    kind = str(array.dtype).removeprefix("torch.")
    if isinstance(array, np.ndarray):
        kind = array.dtype.name
        if array.dtype.char in "gG":
            return PRECISIONS[-1]
    if kind.startswith(("int", "uint", "bool")):
        return _FLOAT64
    for precision in PRECISIONS:
        if precision.name == _COMPLEX.get(kind, kind):
            return precision
    raise InputError(
        f"{name} holds {kind}; give an array of numpy, torch or JAX, from bfloat16 to long double"
    )


def is_complex(array: Tensor) -> bool:
    """Whether an array's type is complex."""
    return "complex" in str(array.dtype)


def _widened(array: Tensor) -> Tensor:
    xp = compat.array_namespace(array)
    is_long = isinstance(array, np.ndarray) and array.dtype.char in "gG"
    wide = array.dtype if is_long else xp.complex128 if is_complex(array) else xp.float64
    return xp.reshape(xp.astype(array, wide, copy=True), (-1,))


def bits_needed(entries: Tensor, at_least: int, at_most: int) -> int:
    """The bits of the narrowest precision, within those limits, that holds every entry exactly."""
    xp = compat.array_namespace(entries)
    wide = max(at_most, _FLOAT64.bits)
    for bits in (known.bits for known in PRECISIONS if at_least <= known.bits < at_most):
        # Veltkamp's splitting rounds to that many bits.
        spread = entries * 2.0 ** (wide - bits) + entries
        if bool(xp.all(spread - (spread - entries) == entries)):
            return bits
    return at_most
