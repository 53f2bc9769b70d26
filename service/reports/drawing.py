"""What all plots share: one look, a bounded number of points, and safe output."""

import base64
import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from skills.demonstration import Array

INK, FAINT, GRID = "#1c2430", "#66707e", "#e3e7ec"
GOOD, DOUBT, BAD = "#1a7f4b", "#c06a00", "#c4302b"
DIRECTION, COMPLIANT = "#c4302b", "#0b8a8f"
_SERIES = ("#2a6fdb", "#e08a00", "#8e4fc7", "#4c9a2a", "#d1509a", "#8a6a4b", "#3fa7d6", "#6b7280")

_STYLE = {
    "font.size": 9,
    "text.color": INK,
    "text.parse_math": False,  # a name with dollar signs is not a formula
    "axes.edgecolor": FAINT,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "grid.color": GRID,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "svg.hashsalt": "report",  # the same data give the same page
}
_LOCK = threading.RLock()


def series_color(index: int) -> str:
    return _SERIES[index % len(_SERIES)]


@contextmanager
def drawing(width_in: float, height_in: float) -> Iterator[Figure]:
    """A figure to draw and save inside the block. Matplotlib's settings are global, so threads take
    turns, and whatever the user's own matplotlibrc says is set aside."""
    with _LOCK, matplotlib.style.context(["default", _STYLE]):
        yield Figure(figsize=(width_in, height_in))


def as_image(figure: Figure) -> str:
    """The source for an `img` element, in which an SVG can neither run nor fetch anything."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def evenly(count: int, most: int) -> NDArray[np.intp]:
    """At most `most` indices out of `count`, the first and last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def thinned(time_s: Array, values: Array, most: int) -> Array:
    """Shape (at most about `most`, 2): a curve that keeps every peak and trough of the original."""
    size = -(-2 * len(values) // max(most, 2))
    if size > 2:
        whole = len(values) // size * size
        blocks, starts = values[:whole].reshape(-1, size), np.arange(0, whole, size)
        picks = [[0, len(values) - 1], starts + blocks.argmin(1), starts + blocks.argmax(1)]
        if whole < len(values):
            picks.append([whole + values[whole:].argmin(), whole + values[whole:].argmax()])
        kept = np.unique(np.concatenate(picks))
        time_s, values = time_s[kept], values[kept]
    return np.column_stack([time_s, values])
