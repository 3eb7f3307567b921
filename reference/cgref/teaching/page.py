"""A worked example as a page: text, Markdown, LaTeX, or rich display in Jupyter."""

import re
import textwrap
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from cgref.support.errors import InputError
from cgref.teaching.maths import Math

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH = 80
_LATEX_LINE = 62  # characters of text that fit a typeset line, roughly
_ASCII = str.maketrans(
    {
        "α": "alpha",
        "β": "beta",
        "ᵀ": "'",
        "−": "-",
        "≈": "~",
        "·": "*",
        "½": "1/2 ",
        "≠": "!=",
        "⁻": "^-",
        "¹": "1",
    }
)

Sentence = tuple[str | Math, ...]


@dataclass(frozen=True)
class Chain:
    """a = b = c. A link that is rounded gets ≈, and one that repeats the last is dropped."""

    links: tuple[Math, ...]

    def relations(self) -> Iterator[tuple[bool, Math]]:
        """Each link after the first, and whether it is exact."""
        for before, link in zip(self.links, self.links[1:], strict=False):
            if link.text != before.text:
                yield link.exact and before.exact, link


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it."""

    heading: str
    items: tuple[Sentence | Chain, ...]


@dataclass(frozen=True, repr=False)
class Page:
    """A worked example. `str` gives it as text."""

    title: str
    sections: tuple[Section, ...]
    _draw: Callable[[], "Figure"] | None = field(default=None, compare=False)

    def text(self, unicode: bool = True) -> str:
        """For a terminal; in ASCII if need be."""
        spell = str if unicode else in_ascii
        lines = [self.title, "=" * len(self.title)]
        for section in self.sections:
            lines += ["", section.heading]
            for item in section.items:
                if isinstance(item, Chain):
                    links = [
                        spell(f"{'=' if exact else '≈'} {m.text}") for exact, m in item.relations()
                    ]
                    lines += _text_chain(spell(item.links[0].text), links)
                else:
                    words = "".join(p.text if isinstance(p, Math) else p for p in item)
                    lines += _wrapped(spell(words), "  ", "  ")
        return "\n".join(lines)

    def markdown(self) -> str:
        """With the mathematics between dollar signs."""
        return "\n\n".join([f"# {self.title}", *self._typeset("## {}", "$$\n{}\n$$")])

    def latex(self) -> str:
        """A whole document."""
        preamble = (
            "\\documentclass[fleqn]{article}\n\\usepackage{amsmath}\n\\usepackage[margin=2cm]{geometry}\n"
            "\\setcounter{MaxMatrixCols}{20}\n\\setlength{\\parindent}{0pt}\n\\begin{document}"
        )
        body = self._typeset("\\subsection*{{{}}}", "\\[\n{}\n\\]")
        return "\n".join([preamble, f"\\section*{{{self.title}}}", *body, "\\end{document}"])

    def figure(self) -> "Figure":
        """The matplotlib figure that `--plot` draws: the page's steps over the contours of f."""
        if self._draw is None:
            raise InputError("an exercise has no figure; give its problem to cgref.explain")
        return self._draw()

    def _typeset(self, heading: str, display: str) -> Iterator[str]:
        for section in self.sections:
            yield heading.format(section.heading)
            for item in section.items:
                if isinstance(item, Chain):
                    yield display.format(_latex_chain(item))
                else:
                    yield "".join(f"${p.latex}$" if isinstance(p, Math) else p for p in item)

    def __repr__(self) -> str:
        return self.text()

    def _repr_markdown_(self) -> str:
        return self.markdown()


def in_ascii(text: str) -> str:
    """x₁ᵀQd₀ as x_1'Q d_0."""

    def lowered(match: re.Match[str]) -> str:
        return f"_{unicodedata.normalize('NFKC', match[1])}{' ' if match[2] else ''}{match[2]}"

    return (
        re.sub("([₀-₉]+)([A-Za-z]?)", lowered, text)
        .translate(_ASCII)
        .encode("ascii", "backslashreplace")
        .decode()
    )


def _wrapped(text: str, first: str, later: str) -> list[str]:
    return textwrap.wrap(
        text, _WIDTH, initial_indent=first, subsequent_indent=later, break_on_hyphens=False
    )


def _text_chain(name: str, links: list[str]) -> list[str]:
    """As many links on a line as fit, with the signs of later lines aligned under the first."""
    margin = " " * (min(len(name), 12) + 3)
    lines = [f"  {name}"]
    for link in links:
        if len(lines[-1]) + 1 + len(link) <= _WIDTH:
            lines[-1] += f" {link}"
        else:
            lines += _wrapped(link, margin, margin + "    ")
    return lines


def _latex_chain(chain: Chain) -> str:
    lines, used = [chain.links[0].latex + " &"], 0
    for exact, link in chain.relations():
        if used and used + len(link.text) - link.saved > _LATEX_LINE:
            lines, used = [*lines, "&"], 0
        lines[-1] += (" = " if exact else r" \approx ") + link.latex
        used += len(link.text) - link.saved + 3
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"
