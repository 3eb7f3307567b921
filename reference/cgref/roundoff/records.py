"""A study as JSON and as CSV."""

import csv
import io

from cgref.formats.printing import size_members
from cgref.roundoff.columns import COLUMNS
from cgref.roundoff.result import Study
from cgref.support.documents import document

_FORMULA_SIGNS = ("=", "+", "-", "@")  # a spreadsheet evaluates a cell that starts with one


def study_json(result: Study) -> str:
    """Every measure of every run."""
    runs = [{"arithmetic": r.arithmetic, "variant": r.variant, **vars(r)} for r in result.runs]
    for run in runs:
        del run["conjugacy_map"]
    return document(
        "study", **size_members(result.problem), definiteness=result.problem.definiteness, runs=runs
    )


def study_csv(result: Study) -> str:
    """A row for each step of each run: the figures behind the curves."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    names = [column.name for column in COLUMNS]
    writer.writerow(["arithmetic", "variant", "seed", "k", *names, "wrong_sign"])
    for run in result.runs:
        columns, marked = [column.by_step(run) for column in COLUMNS], set(run.wrong_sign_steps)
        for k in sorted(set().union(*columns)):
            values = [column.get(k) for column in columns]
            mark = 1 if k in marked else None
            writer.writerow((run.arithmetic, _as_text(run.variant), run.seed, k, *values, mark))
    return stream.getvalue().rstrip("\n")


def _as_text(name: str) -> str:
    """A cell that a spreadsheet will not take for a formula."""
    return f"'{name}" if name.startswith(_FORMULA_SIGNS) else name
