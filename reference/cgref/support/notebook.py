"""Tables in HTML: for reports, and for Jupyter, which asks a value for `_repr_html_`."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

MORE = "…"


def shown_indices(count: int, most: int) -> list[int | None]:
    """All the indices if they are few; else the first, None for the gap, and the last."""
    return [*range(count)] if count <= most else [*range(most - 1), None, count - 1]


def html_table(
    caption: str, head: Sequence[str], rows: Iterable[Sequence[Any]], notes: Iterable[str] = ()
) -> str:
    """A table between a caption and notes. Everything given stays text."""
    return html_block(caption, [table(head, rows, "left"), *map(paragraph, notes)])


def html_block(caption: str, parts: Iterable[str]) -> str:
    """Some HTML under a caption."""
    # These classes keep MathJax from typesetting what lies between two dollar signs.
    plain = 'class="tex2jax_ignore mathjax_ignore"'
    return f"<div {plain}><p><b>{escape(caption)}</b></p>{''.join(parts)}</div>"


def table(head: Sequence[str], rows: Iterable[Sequence[Any]], align: str) -> str:
    """Rows of text under their headings, aligned "left" or "right"; nothing if there are none."""

    def line(tag: str, cells: Sequence[Any]) -> str:
        texts = (escape("" if cell is None else str(cell)) for cell in cells)
        tagged = (f'<{tag} style="text-align:{align}">{text}</{tag}>' for text in texts)
        return f"<tr>{''.join(tagged)}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table>{line('th', head)}{body}</table>" if body else ""


def paragraph(text: str) -> str:
    """Text as a paragraph."""
    return f"<p>{escape(text)}</p>"
