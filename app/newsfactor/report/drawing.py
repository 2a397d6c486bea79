"""The look that all figures share, and their way into the page."""

import base64
import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from newsfactor.scoring.intervals import Estimate

# The Okabe-Ito colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
INK, GREY = "#1d2530", "#8a93a0"

_WIDTH = 10.0
_STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    # Fixed, since working it out measures every tick label.
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e9ecf0",
    "lines.linewidth": 1.3,
    "legend.frameon": False,
    # Terms and sectors are users' text, in which dollar signs are not mathematics.
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "newsfactor",
}


@dataclass(frozen=True)
class Picture:
    """`source` is a data URL. Without one, `caption` says why there is nothing to draw."""

    title: str
    caption: str
    source: str | None = None


@contextmanager
def report_style() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        # The browser draws the text, with fonts for scripts that matplotlib's own lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def panels(
    columns: int = 1, height: float = 3.2, *, left: float = 0.8, right: float = 0.2, bottom: float = 0.55
) -> tuple[Figure, list[Axes]]:
    """A row of plots. Margins are given, in inches, because finding them takes longer than drawing."""
    figure = Figure((_WIDTH, height))
    figure.subplots_adjust(left / _WIDTH, bottom / height, 1 - right / _WIDTH, 1 - 0.35 / height, wspace=0.24)
    return figure, list(figure.subplots(1, columns, squeeze=False)[0])


def picture(title: str, caption: str, figure: Figure) -> Picture:
    drawn = io.BytesIO()
    figure.savefig(
        drawn, format="svg", dpi=110, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
    )
    return Picture(title, caption, "data:image/svg+xml;base64," + base64.b64encode(drawn.getvalue()).decode())


def date_axis(axes: Axes, most: int = 8) -> None:
    locator = AutoDateLocator(minticks=2, maxticks=most)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.margins(x=0)


def share_scale(row: Sequence[Axes]) -> None:
    for axes in row[1:]:
        axes.sharey(row[0])
    row[0].autoscale(axis="y")


def legend_beside(axes: Axes) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1.02))


def error_bars(
    axes: Axes, places: Sequence[float], estimates: Sequence[Estimate | None], scale: float
) -> None:
    parts = [(each.value, each.low, each.high) if each else (None,) * 3 for each in estimates]
    value, low, high = np.array(parts, float).T * scale
    axes.vlines(places, low, high, color=BLUE)
    axes.plot(places, value, "o", color=BLUE)
