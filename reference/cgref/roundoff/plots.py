"""A study as a figure: a heading, its panels, and a key to the runs."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cgref.problems.problem import unknowns_of
from cgref.roundoff.framing import last_step
from cgref.roundoff.panels import PANELS, WRONG_SIGN, Panel, draw
from cgref.roundoff.result import Study
from cgref.roundoff.studies import listed
from cgref.roundoff.styles import Curve, curves_of
from cgref.roundoff.summaries import setting
from cgref.support.errors import unknown
from cgref.support.figures import add_heading, add_key, arrow_style, key_below, make_room, sheet
from cgref.support.layout import scientific

_USUAL = "convergence,conjugacy,heatmap,ritz"
_LIGHT = "convergence,gradient,estimates,backward"
_WIDTH, _HEIGHT = 5.5, 3.8  # of a panel, in inches
_KEY_WIDTH = 4.2  # of a panel's key, which is centred on the frame and must not be wider
_ALONE = 7.0  # the width of a figure of one panel
_TITLE = 80  # letters; a problem's source may be a whole matrix

Panels = str | Sequence[str] | None


def require_panels(panels: Panels) -> None:
    """Refuse a list of panels that names one that there is not."""
    if panels is not None:
        _named(panels)


def _named(panels: str | Sequence[str]) -> list[Panel]:
    names = listed(panels, "panel")
    for name in names:
        if name not in (*PANELS, "all"):
            raise unknown("panel", name, [*PANELS, "all"])
    return [PANELS[name] for name in (PANELS if "all" in names else names)]


def study_figure(study: Study, title: str, panels: Panels = None) -> Figure:
    """The panels named, in a list or with commas, under `title`."""
    usual = _USUAL if any(run.conjugacy_loss for run in study.runs) else _LIGHT
    chosen = _named(usual if panels is None else panels)
    columns = min(len(chosen), 2 if len(chosen) <= 4 else 3)
    rows = -(-len(chosen) // columns)
    figure = sheet(max(_WIDTH * columns, _ALONE), _HEIGHT * rows + 0.2)
    curves, last = curves_of(study.runs), last_step(study.runs)
    grid = [figure.add_subplot(rows, columns, place + 1) for place in range(len(chosen))]
    for axes, panel in zip(grid, chosen, strict=True):
        draw(axes, panel, curves, last)
    for start in range(0, len(grid), columns):
        keys = (key_below(axes, _KEY_WIDTH) for axes in grid[start : start + columns])
        make_room(figure, [key for key in keys if key is not None])
    add_heading(figure, _heading(study, title))
    add_key(figure, _key(curves, last))
    return figure


def _heading(study: Study, title: str) -> str:
    size = f"n = {unknowns_of(study.problem):,}"
    if len(title) > _TITLE:
        title = title[:_TITLE] + "…"
    named = f"{title} ({size})" if title else size
    return f"{named}\n{setting(study.runs[0])}"


def _key(curves: Sequence[Curve], last: int) -> list[Line2D]:
    """An entry for each name, which says how far its runs go if that is out of sight."""

    def entry(label: str, style: dict[str, Any]) -> Line2D:
        return Line2D([], [], label=label, **style)

    longest = {curve.name: curve for curve in curves}
    for curve in curves:
        if curve.run.steps > longest[curve.name].run.steps:
            longest[curve.name] = curve
    entries = [entry(c.name + _beyond(c, last), c.style) for c in longest.values()]
    if any(curve.run.steps > last for curve in curves):
        entries.append(entry("goes on", arrow_style(">", "dimgrey")))
    if any(curve.run.wrong_sign_steps for curve in curves):
        entries.append(entry("a divisor of the wrong sign", {**WRONG_SIGN, "color": "dimgrey"}))
    return entries


def _beyond(curve: Curve, last: int) -> str:
    run = curve.run
    if run.steps <= last:
        return ""
    return f"\nends at step {run.steps:,}, error {scientific(run.error[-1])}"
