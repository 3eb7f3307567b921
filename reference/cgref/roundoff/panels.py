"""The panels that a study's figure can have. Each draws on the axes that it is handed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from cgref.roundoff import findings
from cgref.roundoff.framing import settled
from cgref.roundoff.runs import Run
from cgref.roundoff.styles import Curve
from cgref.support.figures import Array, count_steps, log_limits, mark_exits, name_exits, point_on

Curves = Sequence[Curve]

WRONG_SIGN: dict[str, Any] = {"marker": "X", "markersize": 7, "linestyle": "", "mec": "black"}
_LATER = {"markersize": 3.5, "markeredgewidth": 0.3}  # hundreds of large ones would hide the curve
# Colour and dashes are taken, so a second curve of one run is told apart by being wide and pale.
_PALE: dict[str, Any] = {"linewidth": 4, "alpha": 0.3, "linestyle": "-", "marker": None}
_TINY, _HUGE = 1e-300, 1e300  # what a logarithmic axis can be handed
_HIGHEST = 1e100  # a logarithmic axis overflows if it spans all of float64
_BELOW_ROUNDOFF = 1e-4  # values so far below the unit round-off are accidents
_MARKERS = 6  # on a curve
_DOTTED = 12  # a curve of fewer points has a marker on each
_NAMED = 3  # runs; of more, a note gives the number
_RELATIVE_ERROR = r"$\|x_k - x^*\|_Q \,/\, \|x_0 - x^*\|_Q$"


@dataclass(frozen=True)
class Panel:
    """Its title, the measure that it cannot do without, and how to draw it up to a last step."""

    title: str
    measure: str
    draw: Callable[[Any, Curves, int], None]
    absent: str = "not measured"


def draw(axes: Any, panel: Panel, curves: Curves, last: int) -> None:
    """Draw the runs that have the panel's measure, and say which do not."""
    axes.set_title(panel.title)
    measured = [curve for curve in curves if _has(curve.run, panel.measure)]
    if not measured:
        words = f"{panel.absent} in this study"
        axes.text(0.5, 0.5, words, ha="center", color="dimgrey", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    count_steps(axes)
    panel.draw(axes, measured, last)
    _note_lacking(axes, panel.absent, [c for c in curves if not _has(c.run, panel.measure)])


def _has(run: Run, measure: str) -> bool:
    return any(value is not None for value in getattr(run, measure) or ())


def _note_lacking(axes: Any, what: str, curves: Curves) -> None:
    if names := list(dict.fromkeys(curve.name for curve in curves)):
        which = ", ".join(names) if len(names) <= _NAMED else f"{len(curves):,} runs"
        _key(axes, f"{what} for {which}", linestyle="")


def _key(axes: Any, label: str, **style: Any) -> None:
    axes.plot([], [], label=label, **{"color": "dimgrey", **style})


def _positive(values: Any) -> Array:
    """A logarithmic axis has no place for zero or None, so they are left as gaps."""
    floats = np.array(values or (), float)
    return np.where(floats > 0, np.clip(floats, _TINY, _HUGE), np.nan)


def _points(run: Run, measure: str) -> tuple[Array, Array]:
    """A measure's steps of CG, and its values for a logarithmic axis."""
    values = _positive(getattr(run, measure))
    return np.arange(len(values), dtype=float) * run.step_numbers.step, values


def _plot(axes: Any, curve: Curve, steps: Array, values: Array, last: int, **look: Any) -> None:
    """A line in the curve's style, with an arrowhead if it goes on past the last step."""
    style = {**curve.style, **look}
    in_sight = min(curve.run.steps, last) // curve.run.step_numbers.step
    if in_sight >= _DOTTED:
        stride = in_sight // _MARKERS
        style["markevery"] = slice(int(curve.phase * stride), None, stride)
    axes.plot(steps, values, **style)
    if np.isfinite(values[steps > last]).any():
        there = np.interp(last, steps, values)
        if axes.get_ylim()[0] <= there <= axes.get_ylim()[1]:
            point_on(axes, last, there, ">", style["color"])


def _plot_run(axes: Any, curve: Curve, steps: Array, values: Array, last: int) -> None:
    """A run's main line, with a cross wherever it went on past a breakdown."""
    dot = "." if len(values) <= _DOTTED else None
    _plot(axes, curve, steps, values, last, marker=curve.style["marker"] or dot)
    if wrong := curve.run.wrong_sign_steps:
        heights = np.interp(wrong, steps, values)
        look = {**WRONG_SIGN, "color": curve.style["color"], "zorder": 3}
        axes.plot(wrong[:1], heights[:1], **look)
        axes.plot(wrong[1:], heights[1:], **look | _LATER)


def _step_axis(axes: Any, curves: Curves, last: int) -> None:
    margin = max(last, 1) / 40
    goes_on = any(curve.run.steps > last for curve in curves)
    axes.set(xlabel="step $k$", xlim=(-margin, last if goes_on else max(last, 1) + margin))


def _by_step(axes: Any, curves: Curves, last: int, label: str, *measures: str) -> None:
    """The first measure of each run, on a logarithmic axis with room for the others too."""
    _step_axis(axes, curves, last)
    series = [(curve, *_points(curve.run, name)) for curve in curves for name in measures]
    shown = np.concatenate([values[steps <= last] for _, steps, values in series])
    core = np.concatenate(
        [values[steps <= min(settled(c.run), last)] for c, steps, values in series]
    )
    # The measures are relative, so a curve that stays below 1 has not diverged.
    top = min(np.nanmax(shown, initial=_TINY), 1)
    floor = max(_BELOW_ROUNDOFF * top * min(curve.run.unit_roundoff for curve in curves), _TINY)
    limits = log_limits(*(np.clip(v, floor, _HIGHEST) for v in (np.append(core, top), shown)))
    axes.set(ylabel=label, yscale="log", ylim=limits)
    extremes = []
    for curve, steps, values in series:
        in_sight = steps <= last
        extremes += mark_exits(axes, steps[in_sight], values[in_sight], curve.style["color"])
    name_exits(axes, extremes)
    for curve in curves:
        _plot_run(axes, curve, *_points(curve.run, measures[0]), last)


def _simple(title: str, measure: str, label: str) -> Panel:
    return Panel(title, measure, lambda *place: _by_step(*place, label, measure))


def _convergence(axes: Any, curves: Curves, last: int) -> None:
    _by_step(axes, curves, last, _RELATIVE_ERROR, "error", "unrestarted_error")
    runs = [curve.run for curve in curves]
    finest = min(runs, key=lambda run: run.unit_roundoff)
    longest = max(runs, key=lambda run: run.steps)
    if finest.exact_error:
        name = "exact CG, cut short" if finest.reference_cut_short else "exact CG"
        exact = np.maximum(finest.exact_error, axes.get_ylim()[0] / 1e3)
        axes.plot(exact, color="black", linewidth=2, label=name, zorder=1)
    if longest.chebyshev_bound:
        bound = _points(longest, "chebyshev_bound")
        axes.plot(*bound, color="darkgrey", linewidth=0.8, label="Chebyshev bound", zorder=1)
    star = {"marker": "*", "markersize": 9, "linestyle": ""}
    for curve, run in zip(curves, runs, strict=True):
        if run.unrestarted_error:
            _plot(axes, curve, *_points(run, "unrestarted_error"), last, **_PALE)
            _key(axes, "not restarted", **_PALE)
        if (given := findings.least_given_error(run)) and given > 3 * min(run.error):
            step = min(run.step_numbers[run.error.index(min(run.error))], last)
            axes.plot(step, given, color=curve.style["color"], clip_on=step < last, **star)
            _key(axes, "least error, problem as given", **star)


def _gradient(axes: Any, curves: Curves, last: int) -> None:
    _key(axes, "true, Qx − b")
    _key(axes, "recursive, g", **_PALE)
    _by_step(axes, curves, last, r"norm over $\|g_0\|$", "true_gradient", "recursive_gradient")
    for curve in curves:
        _plot(axes, curve, *_points(curve.run, "recursive_gradient"), last, **_PALE)


def _estimates(axes: Any, curves: Curves, last: int) -> None:
    _key(axes, "error")
    _by_step(axes, curves, last, _RELATIVE_ERROR, "error", "error_lower", "error_upper")
    for name, marker in (("upper", "1"), ("lower", "2")):
        look: dict[str, Any] = {
            "marker": marker,
            "markersize": 8,
            "markeredgewidth": 1,
            "linewidth": 0.6,
        }
        for curve in curves:
            if _has(curve.run, f"error_{name}"):
                _plot(axes, curve, *_points(curve.run, f"error_{name}"), last, alpha=0.7, **look)
                _key(axes, f"{name} estimate{_parameter(name, curves)}", **look)
    lacking = [c for c in curves if not (_has(c.run, "error_lower") or _has(c.run, "error_upper"))]
    _note_lacking(axes, "no estimates", lacking)


def _parameter(estimate: str, curves: Curves) -> str:
    """The delay of the lower estimate, or the μ of the upper if the runs agree on it."""
    if estimate == "lower":
        return f", delay {curves[0].run.estimate_delay:,}"
    nodes = {f"{mu:.3g}" for curve in curves if (mu := curve.run.least_eigenvalue)}
    return f", μ = {nodes.pop()}" if len(nodes) == 1 else ""


def _delay(axes: Any, curves: Curves, last: int) -> None:
    _step_axis(axes, curves, last)
    series = [
        (c, np.array(c.run.step_numbers, float), np.array(c.run.delay, float)) for c in curves
    ]
    shown = np.concatenate([[0, 1], *(values[steps <= last] for _, steps, values in series)])
    low, high = np.nanmin(shown), np.nanmax(shown)
    margin = (high - low) / 25
    axes.set(ylabel="steps behind exact CG", ylim=(low - margin, high + margin))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for curve, steps, values in series:
        _plot_run(axes, curve, steps, values, last)


def _heat_map(axes: Any, curves: Curves, _: int) -> None:
    run = curves[0].run
    least = max(run.unit_roundoff, _TINY)
    lower = np.array(run.conjugacy_map)
    cosines = np.clip(np.maximum(lower, lower.T) + np.eye(len(lower)), least, 1)
    half = run.step_numbers.step / 2
    edges = (-half, run.steps + half)
    image = axes.imshow(
        cosines,
        norm=LogNorm(least, 1),
        cmap="cividis",
        extent=(*edges, *edges[::-1]),
        interpolation="nearest",
        aspect="auto",
    )
    axes.set(xlabel="step $j$", ylabel="step $i$")
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=(1, 2, 5, 10), integer=True, min_n_ticks=1))
    axes.grid(visible=False)
    axes.figure.colorbar(
        image,
        cax=axes.inset_axes((1.03, 0, 0.04, 1)),
        label=r"$|d_i^\top Q d_j| \,/\, (\|d_i\|_Q \|d_j\|_Q)$",
    )
    _key(axes, curves[0].own_name, linestyle="")


def _ritz_values(axes: Any, curves: Curves, _: int) -> None:
    run = curves[0].run
    values, repeated = _positive(run.ritz_values), np.array(findings.copies(run), bool)
    places = np.arange(1, len(values) + 1)
    axes.set(
        title=f"{axes.get_title()} at step {len(values):,}",
        xlabel="in rising order",
        ylabel="Ritz value",
        yscale="log",
    )
    found = {
        "marker": "o",
        "color": curves[0].style["color"],
        "label": curves[0].own_name,
        "zorder": 3,
    }
    again = {"marker": "x", "color": "dimgrey", "label": "an eigenvalue found again"}
    for chosen, look in ((~repeated, found), (repeated, again)):
        if chosen.any():
            axes.plot(places[chosen], values[chosen], linestyle="", markersize=3, **look)
    if run.eigenvalues:
        true = _positive(run.eigenvalues)
        beside = np.full(len(true), 1.05 * len(values) + 0.5)
        axes.plot(beside, true, "k_", markersize=14, markeredgewidth=0.6, label="true eigenvalue")


PANELS = {
    "convergence": Panel("Convergence", "error", _convergence),
    "conjugacy": _simple(
        "Loss of conjugacy", "conjugacy_loss", r"max over $i < k$ of $|\cos_Q(d_k, d_i)|$"
    ),
    "heatmap": Panel("Conjugacy of each pair", "conjugacy_map", _heat_map),
    "ritz": Panel("Ritz values", "ritz_values", _ritz_values, "no Ritz values"),
    "gradient": Panel("True and recursive gradient", "true_gradient", _gradient),
    "estimates": Panel("Estimates of the error", "error", _estimates),
    "backward": _simple(
        "Backward error", "backward_error", r"$\|Qx_k - b\| \,/\, (\|Q\| \|x_k\| + \|b\|)$"
    ),
    "given": _simple("Error against the problem as given", "given_error", _RELATIVE_ERROR),
    "orthogonality": _simple(
        "Loss of orthogonality", "orthogonality_loss", r"max over $i < k$ of $|\cos(g_k, g_i)|$"
    ),
    "delay": Panel("Delay", "delay", _delay),
    "alpha": _simple("Step length", "alpha", r"$\alpha_k$"),
    "beta": _simple("Weight of the last direction", "beta", r"$\beta_k$"),
}
