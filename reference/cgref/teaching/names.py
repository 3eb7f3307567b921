"""A symbol's name in LaTeX. Whatever it holds is shown, and none of it acts as markup."""

import re
import unicodedata

import sympy
from sympy.printing.latex import greek_letters_set

_GREEK = "[α-ωΑ-ΡΣ-Ω]"
_ORDINARY = re.compile(rf"(?:[A-Za-z]+|{_GREEK})[0-9]*(?:_(?:[A-Za-z0-9]+|{_GREEK}))?")
# Commands of mathematics mode, which LaTeX, MathJax and KaTeX all know.
_ESCAPES = {c: f"\\{c}" for c in "#$%&_{} "} | {
    "\\": r"\backslash ",
    "^": r"\hat{\ }",
    "~": r"{\sim}",
    "`": r"\grave{\ }",
    "*": r"{\ast}",
    "|": r"\vert ",
    "'": r"{\prime}",
}


def latex_name(name: str) -> str:
    """x1, Δ and h_x as mathematics has them; any other name letter for letter."""
    plain = re.sub(r"_\{([A-Za-z0-9]+)\}$", r"_\1", name)
    plain = re.sub("[₀-₉]+$", lambda digits: unicodedata.normalize("NFKC", digits[0]), plain)
    if (command := re.match(r"\\([A-Za-z]+)", plain)) and command[1].lower() in greek_letters_set:
        plain = plain[1:]
    if _ORDINARY.fullmatch(plain):
        return str(sympy.latex(sympy.Symbol(re.sub(_GREEK, lambda m: _greek(m[0]), plain))))
    return latex_letters(name)


def latex_letters(name: str) -> str:
    """Any text letter for letter, in mathematics mode. A letter that LaTeX lacks gives its code."""
    return rf"\mathit{{{''.join(map(_character, name))}}}"


def _greek(letter: str) -> str:
    """sympy typesets a Greek letter only by its name, and Unicode spells one its own way."""
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return name.title() if letter.isupper() else name.lower()


def _character(c: str) -> str:
    if c in _ESCAPES:
        return _ESCAPES[c]
    if re.fullmatch(_GREEK, c):
        return f"{{{latex_name(c)}}}"
    if c.isascii() and c.isprintable():
        return c if c.isalnum() else f"{{{c}}}"
    if re.fullmatch("[À-ÏÑ-ÖØ-Ýß-ïñ-öø-ý]", c):  # those that LaTeX's default fonts have
        return rf"\textit{{{c}}}"
    return rf"\mathrm{{[U{{+}}{ord(c):04X}]}}"
