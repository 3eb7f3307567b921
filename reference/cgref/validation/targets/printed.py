"""What the digits of printed iterates tell of the precision behind them."""

import re
import warnings
from collections.abc import Iterable

import numpy as np

from cgref.validation.precisions import DOUBLE_BITS, SINGLE_BITS
from cgref.validation.targets.solver import is_short
from cgref.validation.yardstick.cases import Array

_DIGITS = re.compile(r"[-+]?([0-9]*)\.?([0-9]*)(?:[eEdD]([-+]?[0-9]{1,5}))?")
SINGLE_RESOLUTION = 1e-9  # float32 has nine digits at most, so coarser numbers may be of it
_SINGLE = np.finfo(np.float32)


def read_number(text: str) -> np.longdouble:
    """A printed number. NaN and infinity are results too, however C or Fortran spells them."""
    if "nan" in text.lower():
        return np.longdouble("nan")
    if "0x" in text.lower():  # as C's %a prints it
        return np.longdouble(float.fromhex(text))
    above, _, below = text.lower().replace("d", "e").partition("/")
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return np.longdouble(above) / np.longdouble(below or 1)


def precision_of(rows: Iterable[list[str]]) -> tuple[int, float]:
    """The significand bits, and the relative error that printing may have added to a row."""
    table = [row for row in rows if row]
    matches = [[m for text in row if (m := _DIGITS.fullmatch(text))] for row in table]
    if any("/" in text for row in table for text in row) or not any(matches):
        return DOUBLE_BITS, 0.0
    digits = max(len((m[1] + m[2]).lstrip("0")) for row in matches for m in row)
    values = [np.array([read_number(text) for text in row]) for row in table]
    resolution = 10.0 ** (1 - digits)
    if (places := fixed_places(table)) is not None:
        resolution = fixed_resolution(places, [x for x in values if np.any(x)])
    is_single = _are_single(np.concatenate(values), resolution)
    return SINGLE_BITS if is_single else DOUBLE_BITS, resolution


def fixed_places(rows: list[list[str]]) -> int | None:
    """The number of decimals, if every number is printed with that many and no exponent."""
    matches = [m for row in rows for text in row if (m := _DIGITS.fullmatch(text))]
    places = {len(m[2]) for m in matches}
    return places.pop() if len(places) == 1 and not any(m[3] for m in matches) else None


def fixed_resolution(places: int, rows: list[Array]) -> float:
    """The relative error that so many decimals may add: the smallest row has the fewest digits."""
    sizes = [float(np.linalg.norm(x)) / len(x) ** 0.5 for x in rows if np.all(np.isfinite(x))]
    return 10.0**-places / max(min(sizes, default=1), np.finfo(float).tiny)


def _are_single(values: Array, resolution: float) -> bool:
    """Whether float32 may have made these. With few digits there is no telling, so it may."""
    finite = values[np.abs(values) < _SINGLE.max]
    if resolution > SINGLE_RESOLUTION:
        return True
    allowed = resolution * np.abs(finite) + _SINGLE.smallest_subnormal
    near = np.abs(finite - finite.astype(np.float32)) <= allowed
    return bool(np.all(near)) and not is_short(finite)
