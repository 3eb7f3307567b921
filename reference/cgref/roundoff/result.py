"""A finished study, and how it shows itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from cgref.problems.problem import Problem
from cgref.roundoff.runs import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Study:
    """The runs of a study, by arithmetic, then by variant, then by seed."""

    problem: Problem
    runs: tuple[Run, ...]

    def figure(self, panels: str | Sequence[str] | None = None, *, title: str = "") -> "Figure":
        """The matplotlib figure that `--plot` draws. docs/round-off.md names the `panels`."""
        from cgref.roundoff.plots import study_figure

        return study_figure(self, title, panels)

    def _repr_html_(self) -> str:
        from cgref.roundoff.html import notebook_html

        return notebook_html(self)
