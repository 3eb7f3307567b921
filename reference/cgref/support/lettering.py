"""A user's words in a figure: letter for letter, in fonts that have them, and wrapped to fit."""

import textwrap
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.text import Text

from cgref.support.errors import legible

_TRUE_TYPE_OUTLINES = (1, 0)  # the version of a font's table "maxp"; a PDF can embed only these


def write(text: Text, words: str, width: float) -> None:
    """Make `text` show `words`, none of them as markup, in lines of at most `width` inches.

    A letter that no font has is written as its code, as in \\u65e5.
    """
    words = legible(words)
    own = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
    lacking = {c: _family_with(c) for c in words if c != "\n" and not own.get_char_index(ord(c))}
    codes = {ord(c): ascii(c)[1:-1] for c, family in lacking.items() if family is None}
    words = words.translate(codes)
    families = dict.fromkeys([*text.get_fontfamily(), *filter(None, lacking.values())])
    text.set(text=words, parse_math=False, usetex=False, fontfamily=list(families))

    assert text.figure is not None
    room = width * text.figure.dpi
    letters = max(map(len, words.split("\n")))
    while letters > 1 and (taken := text.get_window_extent().width) > room:
        letters = max(int(letters * room / taken), 1)
        lines = (textwrap.fill(line, letters, break_on_hyphens=False) for line in words.split("\n"))
        text.set_text("\n".join(lines))


@cache
def _family_with(letter: str) -> str | None:
    """The first installed family of fonts that has `letter`."""
    if not letter.isprintable():
        return None
    upright = (
        f for f in font_manager.fontManager.ttflist if (f.style, f.weight) == ("normal", 400)
    )
    for family in sorted({font.name for font in upright}):
        if family.startswith(("Last Resort", ".")):  # a box for every letter; a system's own
            continue
        with suppress(OSError, RuntimeError, ValueError):  # a font that is damaged or gone
            wanted = font_manager.FontProperties(family=[family])
            font = font_manager.get_font(font_manager.findfont(wanted, fallback_to_default=False))
            table = font.get_sfnt_table("maxp")
            if (
                font.get_char_index(ord(letter))
                and table
                and table["version"] == _TRUE_TYPE_OUTLINES
            ):
                return family
    return None
