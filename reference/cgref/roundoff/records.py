"""A study as JSON and as CSV."""

import csv
import io
from itertools import zip_longest

from cgref.formats.printing import size_members
from cgref.roundoff.result import Study
from cgref.support.documents import document

_BY_STEP = (
    "error",
    "exact_error",
    "chebyshev_bound",
    "delay",
    "distance",
    "conjugacy_loss",
    "orthogonality_loss",
    "true_gradient",
    "recursive_gradient",
    "gradient_gap",
    "alpha_disagreement",
    "beta_disagreement",
    "unrestarted_error",
    "given_error",
    "backward_error",
    "error_lower",
    "error_upper",
    "alpha",
    "beta",
)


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
    writer.writerow(["arithmetic", "variant", "seed", "k", *_BY_STEP])
    for run in result.runs:
        columns = zip_longest(*(getattr(run, name) or () for name in _BY_STEP))
        writer.writerows(
            (run.arithmetic, run.variant, run.seed, k, *row) for k, row in enumerate(columns)
        )
    return stream.getvalue().rstrip("\n")
