"""A quadratic of two variables: its ellipses, and the paths of two methods across them."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cgref.engines.solver import solve
from cgref.methods.family import method_named
from cgref.problems.trace import Status, Trace
from cgref.support.contours import (
    CONTOURS,
    frame,
    lone_panel,
    require_drawable,
    require_plane,
    with_path,
)
from cgref.support.figures import COLOURS
from cgref.support.layout import plural

_ZIGZAG_STEPS = 300


def contour_figure(trace: Trace) -> Figure:
    """An exact run beside steepest descent, or beside CG, within the whole ellipse through x₀."""
    problem = trace.problem
    require_plane(problem.n, problem.symbols)
    other = "cg" if trace.method == "steepest-descent" else "steepest-descent"
    beside = solve(problem, "mp:100", method=other, steps=_ZIGZAG_STEPS, tolerance="1e-3")
    Q, centre = np.array(problem.Q, float), np.array(list(map(float, solve(problem).x)))
    zigzag, path = (np.array([list(map(float, s.x)) for s in run]) for run in (beside, trace))
    require_drawable(zigzag, path, centre, Q, 1 / np.maximum(np.diag(Q), 1e-300))

    def height(x: Any) -> Any:
        return np.sqrt(np.abs(np.sum((x - centre) * ((x - centre) @ Q), axis=-1)))

    top = height(path[0]) or 1.0
    # Where Q is singular the contours are lines, and the pseudoinverse keeps the window finite.
    reach = top * np.sqrt(np.abs(np.diag(np.linalg.pinv(Q))))
    axes = lone_panel()
    grid = frame(axes, np.vstack([zigzag, path, centre - reach, centre + reach]), 1.15)
    axes.contour(*grid.T, height(grid).T, top * np.arange(1, 13) / 6, **CONTOURS)
    marker = "." if len(beside) < 30 else None
    axes.plot(*zigzag.T, label=_legend(beside), color=COLOURS[1], linewidth=0.8, marker=marker)
    names = problem.variables or ("first coordinate", "second coordinate")
    return with_path(axes, path, names, _legend(trace))


def _legend(run: Trace) -> str:
    arrived = run.status == Status.SOLVED or (run.method, run.status) == ("cg", Status.TOLERANCE)
    there = "" if arrived else ", and not yet there"
    return f"{method_named(run.method).title}: {plural(run.steps, 'step')}{there}"
