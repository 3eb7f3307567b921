"""The residual of a watched run, above each relation's defect and allowance."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from cgref.support.figures import COLOURS, add_heading, add_key, count_steps, rendered, sheet
from cgref.support.output import write_atomically
from cgref.validation.checks.findings import Validation
from cgref.validation.watching.record import Flags, Numbers, Record
from cgref.validation.watching.relations import Relations
from cgref.validation.watching.rounding import USUAL, Check

_DRAWABLE = 1e250  # a logarithmic axis overflows beyond this


def save_defects(
    record: Record, relations: Relations | None, result: Validation, path: Path
) -> None:
    """Write the figure: one panel for the residual, and one for each relation that was measured."""
    checks = relations.checks if relations else {}
    count = 1 + len(checks)
    columns = min(count, 3)
    lines = -(-count // columns)
    figure = sheet(max(4 * columns, 6), 2.7 * lines + 0.4)
    codes = ", ".join(dict.fromkeys(finding.code for finding in result.findings))
    add_heading(
        figure, f"{result.verdict}, in {result.arithmetic}" + (f": {codes}" if codes else "")
    )

    first = figure.add_subplot(lines, columns, 1, title="length of r")
    first.plot(_drawn(record.norm("r"), np.ones(record.steps, bool)), color="black")
    if result.followed and result.followed < record.steps - 1:
        first.axvline(result.followed, color="grey", linestyle=":", label="followed to here")
    for place, (name, check) in enumerate(checks.items(), start=2):
        _draw(figure.add_subplot(lines, columns, place, title=name, sharex=first), check)
    for axes in figure.axes:
        if not any(np.isfinite(np.asarray(line.get_ydata(), float)).any() for line in axes.lines):
            axes.set_ylim(0.1, 10)
        axes.set(yscale="log", xlabel="step")
        count_steps(axes)
    if key := [line for axes in figure.axes[:2] for line in axes.get_legend_handles_labels()[0]]:
        add_key(figure, key)
    write_atomically(path, rendered(figure, path.suffix[1:].lower()))


def _draw(axes: Axes, check: Check) -> None:
    defect, allowed = check.defect[USUAL], check.allowed[USUAL]
    axes.plot(_drawn(allowed, check.applies), color="grey", label="what rounding explains")
    axes.plot(_drawn(defect, check.holds), ".", color=COLOURS[0], label="relative defect")
    axes.plot(_drawn(defect, check.is_off), "x", color=COLOURS[1], label="defect beyond it")


def _drawn(values: Numbers, where: Flags) -> Numbers:
    is_shown = where & (values > 1 / _DRAWABLE) & (values < _DRAWABLE)
    return np.where(is_shown, values, np.nan).astype(float)
