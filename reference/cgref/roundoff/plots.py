"""A study as a figure. Colour means arithmetic, and dashes mean variant."""

import textwrap
from collections.abc import Iterator
from itertools import chain, count
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from cgref.problems.problem import unknowns_of
from cgref.roundoff.panels import PANELS, Panel, Styled
from cgref.roundoff.result import Study
from cgref.roundoff.studies import listed
from cgref.roundoff.summaries import setting
from cgref.support.errors import unknown
from cgref.support.figures import COLOURS

_USUAL = "convergence,conjugacy,heatmap,ritz"
_LIGHT = "convergence,gradient,estimates,backward"


def require_panels(panels: str | None) -> None:
    """Refuse a list of panels that names one that there is not."""
    if panels is not None:
        _named(panels)


def _named(panels: str) -> list[Panel]:
    names = listed(panels, "panel")
    for name in names:
        if name not in (*PANELS, "all"):
            raise unknown("panel", name, [*PANELS, "all"])
    return [PANELS[name] for name in (PANELS if "all" in names else names)]


def study_figure(study: Study, title: str, panels: str | None = None) -> Figure:
    """The panels named, with commas. The heat map and the Ritz values are the first run's."""
    first = study.runs[0]
    usual = _USUAL if first.conjugacy_loss else _LIGHT
    chosen = _named(usual if panels is None else panels)
    columns = min(len(chosen), 2 if len(chosen) <= 4 else 3)
    rows, width = -(-len(chosen) // columns), max(5.5 * columns, 7)
    runs, key = _styled(study)
    across = min(len(key), 2 * columns)
    height = 3.8 * rows + 0.7 + 0.22 * -(-len(key) // across)
    figure = Figure(figsize=(width, height), layout="constrained")
    lines = [f"{title[:80]} (n = {unknowns_of(study.problem):,})", setting(first)]
    heading = "\n".join(textwrap.fill(line, int(9 * width)) for line in lines)
    figure.suptitle(heading, parse_math=False)
    for place, panel in enumerate(chosen, 1):
        _draw(figure.add_subplot(rows, columns, place), panel, runs)
    legend = figure.legend(handles=key, loc="outside lower center", ncols=across, handlelength=4)
    legend.set_frame_on(False)
    return figure


def _draw(axes: Any, panel: Panel, runs: Styled) -> None:
    axes.set_title(panel.title)
    measured = [(run, style) for run, style in runs if getattr(run, panel.measure)]
    if not measured:
        axes.text(0.5, 0.5, "not measured in this study", ha="center", color="dimgrey")
        axes.set(xticks=[], yticks=[])
        return
    axes.grid(alpha=0.3)
    panel.draw(axes, measured)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    handles, names = axes.get_legend_handles_labels()
    if once := dict(zip(names, handles, strict=True)):
        axes.legend(once.values(), once.keys(), loc="best", fontsize="small")


def _dashes() -> Iterator[Any]:
    dash_dots = ((0, (6, 1.5, *(1, 1.5) * dots)) for dots in count(2))
    return chain(["-", "--", ":", "-.", (0, (10, 2)), (0, (1, 3)), (0, (3, 4))], dash_dots)


def _styled(study: Study) -> tuple[Styled, list[Line2D]]:
    """Each run with its style, and the key to the styles."""
    arithmetics = list(dict.fromkeys(run.arithmetic for run in study.runs))
    many = map(tuple, colormaps["turbo"](np.linspace(0, 1, len(arithmetics))))
    palette: Any = COLOURS if len(arithmetics) <= len(COLOURS) else many
    colours = dict(zip(arithmetics, palette, strict=False))
    dashes = dict(zip(dict.fromkeys(run.variant for run in study.runs), _dashes(), strict=False))
    runs = [
        (
            run,
            {
                "color": colours[run.arithmetic],
                "linestyle": dashes[run.variant],
                "linewidth": 1.4 if run.seed is None else 0.9,
                "marker": "o" if run.steps < 12 else None,
                "markersize": 3,
            },
        )
        for run in study.runs
    ]
    key = [Line2D([], [], color=c, linewidth=4, label=name) for name, c in colours.items()]
    key += [Line2D([], [], color="dimgrey", linestyle=d, label=name) for name, d in dashes.items()]
    return runs, key
