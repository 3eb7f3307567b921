"""A minimisation as a figure: how f and the gradient fall, and in the plane the path too."""

from collections.abc import Callable, Sequence
from typing import Any

import gmpy2
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cgref.nonlinear.formulas import of_formula
from cgref.nonlinear.objective import Numbers
from cgref.nonlinear.outcomes import Minimum
from cgref.problems.scalars import exact_value
from cgref.support import contours
from cgref.support.figures import COLOURS, Array, add_heading, add_key, count_steps, point_on, sheet
from cgref.support.layout import plural

_DOTTED = 60  # a run of fewer steps has a marker at each
_RESTART: dict[str, Any] = {"marker": "s", "linestyle": "", "color": COLOURS[1], "mfc": "none"}


def minimum_figure(result: Minimum, formula: Any) -> Figure:
    """The fall of f and of the gradient; for a `formula` of two variables, beside its contours."""
    path = _path(result) if formula is not None else None
    if path is None:
        figure = sheet(11, 4)
        panels = figure.subplot_mosaic([["f", "g"]])
    else:
        figure = sheet(11, 5.6)
        panels = figure.subplot_mosaic([["x", "f"], ["x", "g"]], width_ratios=(3, 2))
    _draw_fall(panels["f"], result, _excesses(result), "$f(x_k)$ less its last value")
    gradients = [_exact(step.gradient_norm) for step in result.trace]
    _draw_fall(panels["g"], result, gradients, r"$\|g_k\|_\infty$")
    if gradients[-1] == 0:  # which a logarithmic scale has no place for
        bottom = panels["g"].get_ylim()[0]
        point_on(panels["g"], result.steps, bottom, "v", COLOURS[0], label="exactly zero")
    ending = f"{result.status.capitalize()} after {plural(result.steps, 'step')}"
    add_heading(figure, f"{ending}, in {result.arithmetic} arithmetic")
    if key := panels["g"].get_legend_handles_labels()[0]:
        add_key(figure, key)
    if path is not None:
        contours.draw_contours(panels["x"], heights_of(formula), path)
        contours.draw_path(panels["x"], path, result.variables, "")
        contours.name_points(panels["x"], path)
    return figure


def heights_of(formula: Any) -> Callable[[Array, Array], Array]:
    """A formula of two variables as a function of arrays, in float64."""
    objective = of_formula(formula, Numbers.named("float64"))[0]

    def heights(x: Array, y: Array) -> Any:
        with np.errstate(all="ignore"):
            return np.vectorize(lambda *point: objective.f(np.array(point)), otypes=[float])(x, y)

    return heights


def _path(result: Minimum) -> Array | None:
    """The iterates, if they lie in a plane and can be drawn."""
    if len(result.variables) != 2:
        return None
    path = np.array([[float(entry) for entry in step.x] for step in result.trace])
    return path if contours.is_drawable(path) else None


def _exact(value: Any) -> Any:
    """A rational; None for a value that is not finite."""
    return exact_value(value) if value == value and abs(value) < np.inf else None


def _excesses(result: Minimum) -> list[Any]:
    values = [_exact(step.f) for step in result.trace]
    return [None if None in (value, values[-1]) else value - values[-1] for value in values]


def _draw_fall(axes: Axes, result: Minimum, values: Sequence[Any], label: str) -> None:
    """Rationals on a logarithmic scale, made by hand since they may be beyond float64."""
    powers = np.array([float(gmpy2.log10(v)) if v and v > 0 else np.nan for v in values])
    axes.plot(powers, color=COLOURS[0], marker="." if result.steps < _DOTTED else None)
    if restarts := [step.k for step in result.trace if step.restart]:
        axes.plot(restarts, powers[restarts], label="a restart", markersize=5, **_RESTART)
    known = powers[np.isfinite(powers)] if np.isfinite(powers).any() else np.zeros(1)
    margin, last = max(np.ptp(known) / 25, 1), max(result.steps, 1)
    axes.set(xlabel="step $k$", xlim=(-last / 40, last + last / 40))
    axes.set(ylabel=label, ylim=(known.min() - margin, known.max() + margin))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_formatter("$10^{{{x:.0f}}}$")
    count_steps(axes)
