"""A function of two variables: its contours, and the path that a method takes across them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cgref.support.errors import InputError
from cgref.support.figures import COLOURS, Array, add_key, sheet
from cgref.support.lettering import write

_LARGEST = 1e100  # a number that can be drawn
_WIDTH, _TALLEST, _BORDER = 8.0, 5.4, 0.9  # inches: of a figure, of its frame, and round that
_NAME = 2.5  # inches, for the name of an axis
_LABELLED = 8  # points
_THIN = 3.0  # the ratio of a window's sides past which its axes get different scales
_FLATTEST = 2.0  # the ratio at which it is then drawn
_CLEAR = 17  # points between the middle of a label and anything else
CONTOURS: dict[str, Any] = {"colors": "0.75", "linewidths": 0.8, "linestyles": "solid"}
_PATH: dict[str, Any] = {"color": COLOURS[0], "linewidth": 2.2, "marker": "o"}


def require_plane(n: int, symbols: Any) -> None:
    """Refuse a problem that cannot be drawn."""
    if n != 2 or symbols:
        raise InputError("contours need two variables and no symbols; leave out --plot")


def is_drawable(*arrays: Array) -> bool:
    """Whether every number is of a size that axes can take."""
    return all(np.all(np.abs(array) < _LARGEST) for array in arrays)


def require_drawable(*arrays: Array) -> None:
    """Refuse numbers that axes cannot take."""
    if not is_drawable(*arrays):
        raise InputError("the numbers are too large or too small to draw; rescale the problem")


def path_figure(
    f: Callable[[Array, Array], Array], path: Array, names: Sequence[str], label: str
) -> Figure:
    """A path over the contours of any f."""
    require_drawable(path)
    axes = lone_panel()
    draw_contours(axes, f, path)
    return with_path(axes, path, names, label)


def lone_panel() -> Axes:
    """The axes of a new figure, which `with_path` finishes."""
    return sheet(_WIDTH, _WIDTH).add_subplot()


def draw_contours(axes: Axes, f: Callable[[Array, Array], Array], path: Array) -> None:
    """The contours of f round a path, spaced so that a narrow valley shows."""
    margin = (np.ptp(path, axis=0).max() or 1) / 2
    grid = frame(axes, np.vstack([path - margin, path + margin]), 1, samples=140)
    heights = np.ma.masked_invalid(f(*grid.T))
    if heights.count():
        levels = np.unique(np.quantile(heights.compressed(), np.linspace(0.05, 0.98, 16) ** 2))
        axes.contour(*grid.T, heights, levels, **CONTOURS)


def frame(axes: Axes, points: Array, zoom: float, samples: int = 300) -> Array:
    """Fit `axes` round the points, and give a grid on them. Angles are true unless it is thin."""
    middle, reach = (points.min(axis=0) + points.max(axis=0)) / 2, zoom * np.ptp(points, axis=0) / 2
    reach = np.where(reach > 0, reach, reach.max() or 1)
    stretched = reach.max() > _THIN * reach.min()
    if stretched:
        shape = _FLATTEST if reach[1] > reach[0] else 1 / _FLATTEST
    else:
        reach = np.maximum(reach, reach[::-1] * (1, 1 / _FLATTEST))
        shape = reach[1] / reach[0]
    low, high = middle - reach, middle + reach
    axes.set(
        xlim=(low[0], high[0]),
        ylim=(low[1], high[1]),
        box_aspect=shape,
        title="Contours of f (the axes have different scales)" if stretched else "Contours of f",
    )
    return np.stack(np.meshgrid(*np.linspace(low, high, samples).T), axis=-1)


def with_path(axes: Axes, path: Array, names: Sequence[str], label: str) -> Figure:
    """The figure whose only panel is `axes`, sized to fit it, with the path drawn and named."""
    figure = axes.figure
    assert isinstance(figure, Figure)
    figure.set_figheight(min((_WIDTH - _BORDER) * (axes.get_box_aspect() or 1), _TALLEST) + _BORDER)
    draw_path(axes, path, names, label)
    add_key(figure, axes.lines)
    name_points(axes, path)
    return figure


def draw_path(axes: Axes, path: Array, names: Sequence[str], label: str) -> None:
    """The path, and the names of the variables on the axes."""
    axes.plot(*path.T, label=label, **_PATH)
    write(axes.set_xlabel(""), names[0], _NAME)
    upright = axes.set_ylabel("", rotation=0)  # it is wrapped by its width
    write(upright, names[1], _NAME)
    upright.set_rotation(90)


def name_points(axes: Axes, path: Array) -> None:
    """Label the first points. Call it last, since it goes by where they fall on the page."""
    figure = axes.figure
    assert isinstance(figure, Figure)
    figure.draw_without_rendering()
    on_page = axes.transData.transform(path) * 72 / figure.dpi
    corners = axes.bbox.get_points() * 72 / figure.dpi
    for k, offset in enumerate(_label_offsets(on_page, corners)):
        axes.annotate(
            rf"$\mathbf{{x}}^{{({k})}}$",  # x₁ would be taken for the name of an axis
            path[k],
            xytext=tuple(offset),
            textcoords="offset points",
            fontsize=12,
            ha="center",
            va="center",
            arrowprops={"arrowstyle": "-", "color": "0.4", "linewidth": 0.6, "shrinkA": 0},
        ).set_in_layout(False)


def _label_offsets(points: Array, corners: Array) -> list[Array]:
    """For each of the first points, the nearest place clear of the path, labels and the frame."""
    turns = np.pi * (1 + 2 * np.arange(12)) / 12
    ring = np.column_stack([np.cos(turns), np.sin(turns)])
    places = np.vstack([radius * ring for radius in (22, 36, 52, 70)])
    path = np.linspace(points[:-1], points[1:], 60).reshape(-1, 2) if len(points) > 1 else points
    offsets: list[Array] = []
    labels = np.empty((0, 2))
    for point in points[:_LABELLED]:
        room = [
            min(
                np.linalg.norm(path - at, axis=1).min(),
                np.linalg.norm(labels - at, axis=1).min(initial=np.inf) / 2,
                np.min([at - corners[0], corners[1] - at]),
                _CLEAR,
            )
            for at in point + places
        ]
        offsets.append(places[np.argmax(room)])
        labels = np.vstack([labels, point + offsets[-1]])
    return offsets
