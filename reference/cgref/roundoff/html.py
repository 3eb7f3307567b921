"""A study in HTML: as one file that needs nothing else, and as Jupyter shows it."""

import base64
from collections.abc import Sequence
from html import escape
from typing import Any

from matplotlib.figure import Figure

from cgref.formats.printing import problem_line
from cgref.problems.problem import unknowns_of
from cgref.roundoff.report import overview_notes, overview_rows, step_rows, title_of
from cgref.roundoff.result import Study
from cgref.roundoff.runs import Run
from cgref.roundoff.summaries import setting_in_full, summary
from cgref.support.figures import rendered
from cgref.support.layout import plural, scientific
from cgref.support.notebook import MORE, html_block, paragraph, shown_indices, table

_ROWS = 30  # runs that Jupyter shows
_MEDIA = {"png": "image/png", "svg": "image/svg+xml"}
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em }
code { overflow-wrap: anywhere }
table { display: block; overflow-x: auto; white-space: nowrap }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: 1em 0 }
th, td { padding: 0.15em 0.5em; border-bottom: 1px solid #ddd }
"""


def study_html(study: Study, title: str, command: str, panels: str | None = None) -> str:
    """The command that made it, the figure, a line for each run, and then each run in full."""
    heading = f"Round-off in CG on {escape(title[:200])}"
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{heading}</title>\n<style>{_STYLE}</style>\n<h1>{heading}</h1>",
        paragraph(f"{problem_line(study.problem)} {setting_in_full(study.runs[0])}"),
        f"<p>Made by <code>{escape(command)}</code></p>",
        _image(study.figure(panels, title=title), "svg"),
        _table(overview_rows(study)),
        paragraph(" ".join(overview_notes(study))),
    ]
    for run in study.runs:
        title = f"<h2>{escape(title_of(run))}</h2>"
        parts += [title, paragraph(_sentences(study, run)), _table(step_rows(run))]
    return "\n".join([*parts, "</html>"])


def notebook_html(study: Study) -> str:
    """The figure, and a line and the sentences for each of the first runs and the last."""
    head = ("Arithmetic", "Variant", "Seed", "Steps", "Ending", "Least relative Q-norm error")

    def line(run: Run) -> tuple[Any, ...]:
        least = scientific(min(run.error, default=None))
        return run.arithmetic, run.variant, run.seed, run.steps, run.status, least

    def told(run: Run) -> str:
        return f"<p><b>{escape(title_of(run))}.</b> {escape(_sentences(study, run))}</p>"

    shown = [None if i is None else study.runs[i] for i in shown_indices(len(study.runs), _ROWS)]
    rows = [line(run) if run else (MORE,) * len(head) for run in shown]
    parts = [
        _image(study.figure(), "png"),  # an untrusted notebook shows no SVG
        table(head, rows, "left"),
        *(told(run) if run else paragraph(MORE) for run in shown),
    ]
    caption = f"Study of a problem of dimension {unknowns_of(study.problem):,}"
    return html_block(f"{caption}: {plural(len(study.runs), 'run')}", parts)


def _sentences(study: Study, run: Run) -> str:
    return " ".join(summary(run, unknowns_of(study.problem)))


def _image(figure: Figure, kind: str) -> str:
    source = f"data:{_MEDIA[kind]};base64,{base64.b64encode(rendered(figure, kind)).decode()}"
    return f'<img alt="The measures of each run" style="max-width:100%" src="{source}"/>'


def _table(rows: Sequence[Sequence[str]]) -> str:
    """A table of the text report, whose headings take two rows."""
    return table([" ".join(parts) for parts in zip(*rows[:2], strict=True)], rows[2:], "right")
