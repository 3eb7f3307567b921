"""What a referee would see in a figure, found from its geometry."""

from itertools import combinations

import numpy as np
from matplotlib.text import Text


def keys(figure):
    return [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]


def words(figure):
    """Every entry of every key, on one line each."""
    return [text.get_text().replace("\n", " ") for key in keys(figure) for text in key.get_texts()]


def blemishes(figure):
    """Whatever is cut off by the edge or lies on something else. A frame holds all its curves."""
    figure.draw_without_rendering()
    things = [(f"key {number}", key.get_window_extent()) for number, key in enumerate(keys(figure))]
    texts = list(figure.texts)
    for number, axes in enumerate(figure.axes):
        for panel in (axes, *axes.child_axes):
            things.append((f"frame {number}", panel.bbox))
            texts += [panel.title, *_writing(panel.xaxis), *_writing(panel.yaxis)]
    things += [(text.get_text(), text.get_window_extent()) for text in texts if text.get_text()]
    found = [f"{name} is cut off" for name, box in things if not _holds(figure.bbox, box)]
    found += [f"{a} on {b}" for (a, one), (b, two) in combinations(things, 2) if one.overlaps(two)]
    return found + [
        f"{text.get_text()} leaves its frame"
        for axes in figure.axes
        for text in axes.texts
        if not _holds(axes.bbox, Text.get_window_extent(text))
    ]


def _writing(axis):
    low, high = sorted(axis.get_view_interval())
    ticks = zip(axis.get_majorticklocs(), axis.get_major_ticks(), strict=False)
    labels = [label for at, t in ticks if low <= at <= high for label in (t.label1, t.label2)]
    return [axis.label, *(label for label in labels if label.get_visible())]


def _holds(outer, inner):
    return bool(np.all(inner.min >= outer.min - 0.5) and np.all(inner.max <= outer.max + 0.5))
