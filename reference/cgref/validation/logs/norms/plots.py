"""A log of residual norms, drawn against the band of correct runs."""

from pathlib import Path

import numpy as np

from cgref.support.figures import (
    COLOURS,
    Array,
    add_heading,
    add_key,
    count_steps,
    log_limits,
    mark_exits,
    name_exits,
    rendered,
    sheet,
)
from cgref.support.output import write_atomically
from cgref.validation.logs.norms.runs import Band
from cgref.validation.logs.norms.series import Series

_DRAWABLE = 1e250  # a logarithmic axis overflows beyond this


def save_norms(log: Series, band: Band, title: str, followed: int | None, path: Path) -> None:
    """The log, the band, exact CG as far as it is compared, and where the judging ended."""
    figure = sheet(8, 4.8)
    axes = figure.subplots()
    exact = band.exact[: len(band.envelope)]
    low, high = (edge.reduce(band.runs, axis=1) for edge in (np.fmin, np.fmax))
    axes.fill_between(range(len(low)), low, high, color=COLOURS[0], alpha=0.3, label="correct runs")
    axes.plot(exact, color="black", linewidth=2.5, label="exact CG, to the horizon")
    marker = "o" if len(log.steps) < 40 else None
    axes.plot(log.steps, log.values, color=COLOURS[1], marker=marker, markersize=3, label="the log")
    if followed:
        axes.axvline(followed, color="grey", linestyle=":", label="followed to here")
    # A run that breaks down must not flatten the rest.
    values, correct = _drawable(log.values), _drawable(band.exact[band.exact > band.floor])
    falling = values[: np.argmin(np.nan_to_num(values, nan=np.inf)) + 1]
    core = np.concatenate([correct, falling])
    axes.set_ylim(log_limits(core, np.concatenate([values, correct])))
    axes.set_yscale("log", nonpositive="mask")
    name_exits(axes, mark_exits(axes, np.asarray(log.steps, float), values, COLOURS[1]))
    axes.set(xlabel="step", ylabel="residual norm")
    count_steps(axes)
    add_heading(figure, title)
    add_key(figure, axes.get_legend_handles_labels()[0])
    write_atomically(path, rendered(figure, path.suffix[1:].lower()))


def _drawable(values: Array) -> Array:
    return np.where((values > 1 / _DRAWABLE) & (values < _DRAWABLE), values, np.nan).astype(float)
