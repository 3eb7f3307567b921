"""A study as one HTML file that needs nothing else."""

import base64
from collections.abc import Sequence
from html import escape

from cgref.formats.printing import problem_line
from cgref.problems.problem import unknowns_of
from cgref.roundoff.plots import study_figure
from cgref.roundoff.report import overview_notes, overview_rows, step_rows, title_of
from cgref.roundoff.result import Study
from cgref.roundoff.summaries import setting_in_full, summary
from cgref.support.figures import rendered

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em }
img { max-width: 100% }
code { overflow-wrap: anywhere }
table { display: block; overflow-x: auto; white-space: nowrap }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: 1em 0 }
th, td { padding: 0.15em 0.5em; text-align: right; border-bottom: 1px solid #ddd }
"""


def _table(rows: Sequence[Sequence[str]], head: int) -> str:
    names = (" ".join(parts) for parts in zip(*rows[:head], strict=True))
    lines = ["".join(f"<th>{escape(name)}</th>" for name in names)]
    lines += ["".join(f"<td>{escape(cell)}</td>" for cell in row) for row in rows[head:]]
    return "<table>\n" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table>"


def study_html(study: Study, title: str, command: str, panels: str | None = None) -> str:
    """The command that made it, the figure, a line for each run, and then each run in full."""
    image = base64.b64encode(rendered(study_figure(study, title, panels), "svg")).decode()
    heading = f"Round-off in CG on {escape(title[:200])}"
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{heading}</title>\n<style>{_STYLE}</style>\n<h1>{heading}</h1>",
        f"<p>{escape(problem_line(study.problem))} {escape(setting_in_full(study.runs[0]))}</p>",
        f"<p>Made by <code>{escape(command)}</code></p>",
        f'<img alt="The measures of each run" src="data:image/svg+xml;base64,{image}">',
        _table(overview_rows(study), 2),
        f"<p>{escape(' '.join(overview_notes(study)))}</p>",
    ]
    for run in study.runs:
        sentences = " ".join(summary(run, unknowns_of(study.problem)))
        parts += [
            f"<h2>{escape(title_of(run))}</h2>\n<p>{escape(sentences)}</p>",
            _table(step_rows(run), 2),
        ]
    return "\n".join([*parts, "</html>"])
