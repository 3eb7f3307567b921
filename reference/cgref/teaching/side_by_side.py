"""Every method on one problem: steps, line searches and storage."""

from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

from cgref.engines import prediction
from cgref.engines.options import Options
from cgref.engines.solver import solve
from cgref.methods.family import METHODS, method_named
from cgref.methods.method import Method, Needs
from cgref.problems.matrix import Matrix
from cgref.problems.problem import Problem
from cgref.problems.trace import Status
from cgref.support import limits
from cgref.support.errors import InputError
from cgref.support.layout import paragraph, sections, table
from cgref.support.progress import track


@dataclass(frozen=True)
class Entry:
    """One method. `storage` counts the numbers it keeps besides Q and b, as usually written."""

    method: str
    status: Status
    steps: int
    line_searches: int
    storage: int
    storage_formula: str


def side_by_side(problem: Problem, arithmetic: str, tolerance: Any, steps: int) -> list[Entry]:
    """Each method that needs nothing but the problem, run to the same tolerance."""
    if problem.is_complex:
        raise InputError(
            "some of the methods compared are only for real problems, and this one is complex; "
            "use cgref solve or cgref study"
        )
    methods = [
        m
        for m in map(method_named, METHODS)
        if Needs.DIRECTIONS not in m.needs or Needs.AXES in m.needs
    ]
    options = Options(arithmetic, tolerance=tolerance, steps=steps)
    predicted = _predict(problem, options, methods)
    entries = []
    for method in track(methods, "methods", len(methods)):
        with prediction.as_announced() if predicted else nullcontext():
            trace = solve(
                problem,
                arithmetic,
                method=method.name,
                tolerance=tolerance,
                steps=steps,
                keep="last",
            )
        searches = trace.steps * (method.order != 0)  # one that ends in a step makes none
        matrices, vectors = method.storage
        terms = (f"{c}{n}".removeprefix("1") for c, n in ((matrices, "n^2"), (vectors, "n")) if c)
        storage = (matrices * problem.n + vectors) * problem.n, " + ".join(terms)
        entries.append(Entry(method.name, trace.status, trace.steps, searches, *storage))
    return entries


def _predict(problem: Problem, options: Options, methods: list[Method]) -> bool:
    """Predict all the runs together, if they round. Exact runs each predict their own."""
    cg = options.setup(problem)
    limits.require_within("the dimension for a comparison", problem.n, limits.DIRECTIONS)
    if cg.numbers.bits is None or not isinstance(cg.system.Q, Matrix):
        return False
    steps = prediction.likely_steps(cg.system, cg.plan)
    setups = [replace(cg, method=method) for method in methods]
    seconds = sum(prediction.run_seconds(s, prediction.method_steps(s, steps)) for s in setups)
    remedy = "use a smaller problem, fewer --steps, or --arithmetic float64"
    prediction.warn_once("this comparison", seconds, remedy)
    return True


def comparison_text(entries: list[Entry], n: int, arithmetic: str, tolerance: Any) -> str:
    """A row for each method."""
    head = ("method", "steps", "line searches", "storage", "", "ended by")
    rows = [
        (
            e.method,
            *(f"{c:,}" for c in (e.steps, e.line_searches, e.storage)),
            f"= {e.storage_formula}",
            e.status,
        )
        for e in entries
    ]
    note = (
        f"n = {n:,}, in {arithmetic}, until |g| <= {tolerance} |g_0|. Storage counts the "
        "numbers kept besides Q and b, as each method is usually written."
    )
    return sections([table([head, *rows], "<>>><<"), paragraph(note)])
