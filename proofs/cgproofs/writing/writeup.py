"""A checked proof, written out for a student as text, Markdown or LaTeX."""

import re
import textwrap

from cgproofs.catalogue import Verdict
from cgproofs.kernel.terms import Term
from cgproofs.trusted.notation import latex, plain
from cgproofs.writing.abbreviations import abbreviated
from cgproofs.writing.citing import course
from cgproofs.writing.pages import Formula, Row, rows

_LATEX_ESCAPES = str.maketrans(
    {c: "\\" + c for c in "_{}&%#$"}
    | {"<": "$<$", ">": "$>$", "^": r"\^{}", "*": "$^*$"}
    | {"\\": r"\textbackslash{}", "~": r"\~{}", "|": r"\textbar{}", "`": r"\`{}"}
)
_MARKDOWN_ESCAPES = str.maketrans({c: "\\" + c for c in "_*<>\\$`[]&~"})


def _plain(piece: str | Term) -> str:
    if isinstance(piece, Formula):
        return piece.replace(" ", "\xa0")  # so that it stays on one line
    return plain(piece) if isinstance(piece, Term) else piece


def _math(piece: Formula | Term) -> str:
    if isinstance(piece, Term):
        return latex(piece)
    text = re.sub(r"\b(alpha|beta|mu)", r"\\\1", piece).replace("^-1", "^{-1}").replace("*", "^*")
    return text.replace("<", r"\langle ").replace(">", r" \rangle").replace("||", r"\Vert ")


def _text(row: Row) -> str:
    words = "".join(map(_plain, row.phrase))
    # No-break spaces keep a short inner product, and the reason, each on one line.
    words = re.sub(r"<[^\s=][^<>]{,40}>", lambda match: match[0].replace(" ", "\xa0"), words)
    if row.kind != "step":
        underline = "\n" + "=" * len(words) if row.kind == "title" else ""
        filled = textwrap.fill(words, 80, break_on_hyphens=False)
        return "\n" + filled.replace("\xa0", " ") + underline
    margin = f"{row.label:>5} " + "  " * row.depth
    reason = f"  [{row.reason}]".replace(" (", "\xa0(") if row.reason else ""
    wrapper = textwrap.TextWrapper(80, margin, " " * (len(margin) + 4), break_on_hyphens=False)
    return wrapper.fill(words + reason).replace("\xa0", " ")


def _typeset(row: Row, escapes: dict[int, str]) -> tuple[str, str]:
    pieces = (
        f"${_math(p)}$" if isinstance(p, Term | Formula) else p.translate(escapes)
        for p in row.phrase
    )
    return "".join(pieces), row.reason.translate(escapes)


def _markdown(row: Row) -> str:
    words, reason = _typeset(row, _MARKDOWN_ESCAPES)
    if row.kind != "step":
        return "\n" + {"title": "# ", "heading": "## ", "prose": ""}[row.kind] + words + "\n"
    label = f"{row.label} " if row.label else ""
    return f"{'  ' * row.depth}- {label}{words}" + (f" *({reason})*" if reason else "")


def _latex(row: Row) -> str:
    words, reason = _typeset(row, _LATEX_ESCAPES)
    if row.kind == "step":
        return rf"\step{{{row.depth}}}{{{row.label}}}{{{words}}}{{{reason}}}"
    return {
        "title": r"\section*{%s}",
        "heading": r"\subsection*{%s}",
        "prose": "\\medskip\\noindent %s\n",
    }[row.kind] % words


_PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath}
\usepackage[margin=2cm]{geometry}
\newlength{\nest}
\newcommand{\step}[4]{{\setlength{\nest}{1.2em}\raggedright\leftskip=\dimexpr 3em + #1\nest\relax
  \noindent\llap{#2\hspace{0.7em}\hspace{#1\nest}}#3\quad{\small\itshape #4}\par\smallskip}}
\begin{document}
"""


def write_up(verdicts: list[Verdict], format: str, full: bool = False) -> str:
    """The proofs as "text", "markdown" or "latex". If `full`, each is derived from the axioms."""
    render = {"text": _text, "markdown": _markdown, "latex": _latex}[format]
    pages = (
        [rows(v, None) for v in verdicts]
        if full
        else [abbreviated(rows(*c)) for c in course(verdicts)]
    )
    body = "\n".join(render(row) for page in pages for row in page).strip()
    if format != "latex":
        return body
    # A user's names may have letters that LaTeX's default fonts lack.
    body = re.sub(r"[^\x00-\x7f]", lambda letter: f"[U+{ord(letter[0]):04X}]", body)
    return f"{_PREAMBLE}{body}\n\\end{{document}}"
