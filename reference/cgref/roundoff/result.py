"""A finished study, and how it shows itself."""

from dataclasses import dataclass
from typing import Any

from cgref.problems.problem import Problem, unknowns_of
from cgref.roundoff.runs import Run
from cgref.support.layout import plural, scientific
from cgref.support.notebook import MORE, html_table, shown_indices

_ROWS = 30  # of the table in Jupyter


@dataclass(frozen=True)
class Study:
    """The runs of a study, by arithmetic, then by variant, then by seed."""

    problem: Problem
    runs: tuple[Run, ...]

    def _repr_html_(self) -> str:
        head = ("Arithmetic", "Variant", "Seed", "Steps", "Ending", "Least relative Q-norm error")

        def line(run: Run) -> tuple[Any, ...]:
            least = scientific(min(run.error, default=None))
            return run.arithmetic, run.variant, run.seed, run.steps, run.status, least

        shown = shown_indices(len(self.runs), _ROWS)
        rows = [(MORE,) * len(head) if i is None else line(self.runs[i]) for i in shown]
        caption = f"Study of a problem of dimension {unknowns_of(self.problem):,}"
        return html_table(f"{caption}: {plural(len(self.runs), 'run')}", head, rows)
