"""How the runs of a study are told apart: by colour, and for grey print by dashes and markers."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import to_hex, to_rgb

from cgref.roundoff.runs import Run
from cgref.support.figures import COLOURS

_DASHES = ("-", "--", ":", "-.", (0, (8, 2)), (0, (1, 3)), (0, (3, 4)))
_MARKERS = "osDpPdh"  # no triangle, star or cross: those mark events
_SHADES = 3  # of one hue, that can be told apart
_DEEPEST = 0.45  # how far a shade goes towards black or white


@dataclass(frozen=True)
class Curve:
    """A run, its name in the key, and its look. Seeds that are drawn as one bundle share both."""

    run: Run
    name: str
    own_name: str  # with its seed, even in a bundle
    style: dict[str, Any]
    phase: float  # from 0 to 1: where its markers start, so that they miss those of other curves


class _Entry(NamedTuple):
    """What a line of the key stands for."""

    arithmetic: str
    variant: str
    seeds: str

    def __str__(self) -> str:
        return f"{self.arithmetic} {self.variant}{self.seeds}"


def curves_of(runs: Sequence[Run]) -> list[Curve]:
    """Each run in a colour of its own, except that many seeds of one kind of run share one."""
    singles = [
        _Entry(run.arithmetic, variant, "" if run.seed is None else f" #{run.seed}")
        for run, variant in zip(runs, _variants(runs), strict=True)
    ]
    entries = _bundled(singles)
    sizes, places = Counter(entries), _numbered(entries)
    colours = _colours(list(sizes))
    variants = _numbered([entry.variant for entry in entries])
    others = _numbered([(entry.arithmetic, entry.seeds) for entry in entries])

    def curve(run: Run, single: _Entry, entry: _Entry) -> Curve:
        variant = variants[entry.variant]
        mark = others[entry.arithmetic, entry.seeds] if len(others) > 1 else variant
        style = {
            "color": colours[places[entry]],
            "linestyle": _dashes(variant),
            "linewidth": 1.4 if sizes[entry] == 1 else 0.7,
            "marker": _marker(mark) if len(places) > 1 else None,
            "markersize": 4.5 if mark < len(_MARKERS) else 8,
            "markeredgewidth": 0.3,
        }
        return Curve(run, str(entry), str(single), style, places[entry] / len(places))

    return list(map(curve, runs, singles, entries))


def _bundled(singles: list[_Entry]) -> list[_Entry]:
    """The entry of each run: one for all the seeds of a kind, if they outnumber the colours."""
    seeds = Counter((entry.arithmetic, entry.variant) for entry in singles)
    if len(singles) <= len(COLOURS) * (_SHADES if len(seeds) == 1 else 1):
        return singles

    def bundle(entry: _Entry) -> _Entry:
        size = seeds[entry.arithmetic, entry.variant]
        return entry if size == 1 else entry._replace(seeds=f", {size:,} seeds")

    return list(map(bundle, singles))


def _variants(runs: Sequence[Run]) -> list[str]:
    """The variant of each run. Those that have one name are numbered."""
    seen: Counter[Hashable] = Counter()
    names = []
    for run in runs:
        seen[same := (run.arithmetic, run.variant, run.seed)] += 1
        names.append(run.variant if seen[same] == 1 else f"{run.variant} ({seen[same]})")
    return names


def _numbered(items: Sequence[Hashable]) -> dict[Hashable, int]:
    return {item: number for number, item in enumerate(dict.fromkeys(items))}


def _dashes(number: int) -> Any:
    if number < len(_DASHES):
        return _DASHES[number]
    dots = 2 + number - len(_DASHES)
    return 0, (6, 1.5, *(1, 1.5) * dots)


def _marker(number: int) -> str:
    return _MARKERS[number] if number < len(_MARKERS) else f"${number + 1}$"


def _colours(entries: Sequence[_Entry]) -> list[str]:
    """A colour for each. If they outnumber the hues, the part that varies most sets the hue."""
    if len(entries) <= len(COLOURS):
        return list(COLOURS[: len(entries)])
    parts = max(zip(*entries, strict=True), key=lambda part: len(set(part)))
    numbers = _numbered(parts)
    hues = [COLOURS[numbers[part] % len(COLOURS)] for part in parts]
    shades = {hue: iter(_shades(hue, count)) for hue, count in Counter(hues).items()}
    return [next(shades[hue]) for hue in hues]


def _shades(hue: str, count: int) -> list[str]:
    """From dark to light."""
    if count == 1:
        return [hue]
    rgb = np.array(to_rgb(hue))
    depths = np.linspace(-_DEEPEST, _DEEPEST, count)
    return [to_hex(rgb + depth * (rgb if depth < 0 else 1 - rgb)) for depth in depths]
