"""What all figures share: colours, fonts that journals take, and a key that covers nothing."""

import io
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation
from numpy.typing import NDArray

from cgref.support.lettering import write

Array = NDArray[np.float64]

# Six of Okabe and Ito's colours and three of Tol's, which stay apart under colour blindness.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#332288", "#882255", "#88CCAA"),
)
_TRUE_TYPE: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}  # journals refuse Type 3
_DPI = 110
_GAP = 0.08  # inches round each panel, so that a key is nearer to its own than to the next
_MARGIN = 0.15  # inches, on each side of a heading or a key
_HANDLE = 0.9  # inches, at most, that an entry of a key takes beside its words
_BELOW_LABEL = 3.8  # from the frame to below the ticks and the label, in sizes of the font
_OVERSHOOT = 0.25  # of the decades that matter: what is spared for a curve that leaves them
_LEAST_OVERSHOOT = 3.0  # decades


class Sheet(Figure):
    """A figure that saves no Type 3 font, and that Jupyter shows without pyplot."""

    def savefig(self, fname: Any, **options: Any) -> None:
        """As matplotlib's. A `PdfPages` embeds its fonts later, so it keeps its own setting."""
        with mpl.rc_context({} if isinstance(fname, PdfPages) else _TRUE_TYPE):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        return rendered(self, "png")


def sheet(width: float, height: float) -> Sheet:
    """An empty figure, in inches. A heading and keys add to its height."""
    figure = Sheet(figsize=(width, height), layout=ConstrainedLayoutEngine(h_pad=_GAP, w_pad=_GAP))
    FigureCanvasAgg(figure)  # which measures text
    return figure


def rendered(figure: Figure, kind: str) -> bytes:
    """A figure as "png", "svg" or "pdf", undated, so that equal figures are equal files."""
    undated: dict[str, Any] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
    stream = io.BytesIO()
    with mpl.rc_context({"svg.hashsalt": "cgref"}):
        figure.savefig(stream, format=kind, dpi=_DPI, metadata=undated[kind])
    return stream.getvalue()


def add_heading(figure: Figure, words: str) -> None:
    """Put `words` above everything."""
    heading = figure.suptitle("")
    write(heading, words, figure.get_figwidth() - 2 * _MARGIN)
    make_room(figure, [heading])


def add_key(figure: Figure, entries: Sequence[Artist]) -> None:
    """Put a key to `entries`, by their labels, below everything."""
    width = figure.get_figwidth() - 2 * _MARGIN
    make_room(figure, [_key(figure, entries, width, loc="outside lower center", handlelength=3.5)])


def key_below(axes: Axes, width: float) -> Legend | None:
    """Put a key to the labelled lines of `axes` under it, within `width` inches, if it has any."""
    entries = {line.get_label(): line for line in axes.get_legend_handles_labels()[0]}
    if not entries:
        return None
    down = _BELOW_LABEL * mpl.rcParams["font.size"] / 72
    return _key(
        axes,
        list(entries.values()),
        width,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=axes.transAxes + ScaledTranslation(0, -down, axes.figure.dpi_scale_trans),
        borderaxespad=0,
        borderpad=0,
        fontsize="small",
    )


def _key(owner: Axes | Figure, entries: Sequence[Artist], width: float, **place: Any) -> Legend:
    """A legend in the fewest rows that fit `width` inches."""

    def in_columns(count: int) -> Legend:
        # The words come later, since matplotlib drops a label that starts with an underscore.
        blanks = [" "] * len(entries)
        key = owner.legend(entries, blanks, ncols=count, frameon=False, columnspacing=1.5, **place)
        for text, entry in zip(key.get_texts(), entries, strict=True):
            write(text, str(entry.get_label()), width - _HANDLE)
        return key

    most = min(len(entries), int(width / _HANDLE))
    for rows in sorted({-(-len(entries) // columns) for columns in range(2, most + 1)}):
        key = in_columns(-(-len(entries) // rows))
        if _inches(key)[0] <= width:
            return key
        key.remove()
    return in_columns(1)


def make_room(figure: Figure, beside: Sequence[Legend | Text]) -> None:
    """Lengthen `figure` by the tallest of some things that stand side by side."""
    figure.set_figheight(figure.get_figheight() + max((_inches(a)[1] for a in beside), default=0))


def _inches(artist: Legend | Text) -> tuple[float, float]:
    box, figure = artist.get_window_extent(), artist.figure
    assert figure is not None
    return box.width / figure.dpi, box.height / figure.dpi


def count_steps(axes: Axes) -> None:
    """Rule `axes`, with whole numbers along the bottom."""
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=(1, 2, 5, 10), integer=True, min_n_ticks=1))
    axes.grid(alpha=0.3)


def log_limits(core: Array, shown: Array) -> tuple[float, float]:
    """Limits for a logarithmic axis: all of `core`, and as much of `shown` as does not squeeze it.

    The values are positive, or NaN.
    """
    core, shown = (np.log10(values[~np.isnan(values)]) for values in (core, shown))
    if not shown.size:
        return 0.1, 10
    if not core.size:
        core = shown
    spare = max(_OVERSHOOT * np.ptp(core), _LEAST_OVERSHOOT)
    low, high = max(shown.min(), core.min() - spare), min(shown.max(), core.max() + spare)
    margin = max((high - low) / 25, 0.3)
    return 10 ** (low - margin), 10 ** (high + margin)


def mark_exits(axes: Axes, steps: Array, values: Array, colour: Any) -> list[float]:
    """Point to where a curve leaves `axes` at the top and the bottom. Return its extremes there."""
    low, high = axes.get_ylim()
    extremes = []
    for off, edge, arrow, extreme in (
        (values > high, high, "^", np.nanmax),
        (values < low, low, "v", np.nanmin),
    ):
        if off.any():
            point_on(axes, steps[off][0], edge, arrow, colour)
            extremes.append(float(extreme(values)))
    return extremes


def arrow_style(arrow: str, colour: Any) -> dict[str, Any]:
    """How an arrowhead looks that says a curve goes on."""
    return {"marker": arrow, "color": colour, "linestyle": "", "markersize": 7, "mec": "black"}


def point_on(axes: Axes, x: float, y: float, arrow: str, colour: Any, **more: Any) -> None:
    """Put an arrowhead on the frame."""
    axes.plot(x, y, clip_on=False, zorder=4, in_layout=False, **arrow_style(arrow, colour), **more)


def name_exits(axes: Axes, extremes: Sequence[float]) -> None:
    """Give `axes` labelled lines that say how far the curves go that leave it."""
    low, high = axes.get_ylim()
    if (top := max(extremes, default=high)) > high:
        axes.plot([], [], label=f"goes on, up to {top:.0e}", **arrow_style("^", "dimgrey"))
    if (bottom := min(extremes, default=low)) < low:
        axes.plot([], [], label=f"goes on, down to {bottom:.0e}", **arrow_style("v", "dimgrey"))
