"""What all figures share. None touches pyplot or the user's global settings."""

import io
import math
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import Locator, LogLocator, MaxNLocator, NullLocator, StrMethodFormatter

from ivbounds._figures.formats import METADATA, check_suffix
from ivbounds._files import PathLike, replacing
from ivbounds._options.columns import Columns

BLUE, ORANGE, GREEN, PURPLE, RED = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#B00020"
GREY = "#7F7F7F"

# A stretch that the reader should not rely on. It is hatched, so that it is no band in grey print.
SHADED: dict[str, Any] = {
    "facecolor": "#F7F7F7",
    "edgecolor": "#D0D0D0",
    "hatch": "////",
    "linewidth": 0,
    "zorder": 0,
}
BAND: dict[str, Any] = {"color": BLUE, "alpha": 0.13, "linewidth": 0}

_BELOW: Any = "outside lower center"  # matplotlib's types do not list it


class NotebookFigure(Figure):
    """A figure that a notebook can show although pyplot has never been used.

    pyplot does not know of it, so it appears only as a cell's value, and never twice.
    """

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi="figure")
        return image.getvalue()


def new_figure(
    rows: int, columns: int, width: float = 4.0, height: float = 3.0
) -> tuple[Figure, list[Axes]]:
    """A grid of axes, row by row, each `width` × `height` inches."""
    figure = NotebookFigure(figsize=(width * columns, height * rows + 0.5), layout="constrained")
    return figure, [tidy(one) for one in figure.subplots(rows, columns, squeeze=False).flat]


def tidy(axes: Axes) -> Axes:
    """The same axes, with two spines and small ticks."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    return axes


def panel_grid(count: int, columns: int, *size: float) -> tuple[Figure, list[Axes]]:
    """Just `count` axes, in rows of at most `columns`."""
    columns = min(columns, count)
    figure, axes = new_figure(math.ceil(count / columns), columns, *size)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def literal(text: str) -> str:
    """Users' text, safe from being read as mathematics."""
    return text.replace("$", r"\$")


def label(axes: Axes, x: str, y: str, title: str = "") -> None:
    """Name the axes and the panel."""
    axes.set_xlabel(literal(x), fontsize=9)
    axes.set_ylabel(literal(y), fontsize=9)
    axes.set_title(literal(title), fontsize=9)


def logarithmic_axis(axes: Axes, which: Literal["x", "y"]) -> None:
    """For ratios, with plain numbers for labels."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_locator(_RatioTicks())
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(NullLocator())


class _RatioTicks(Locator):
    """Round numbers, of which even a range from 0.9 to 1.2 has several."""

    def __call__(self) -> list[float]:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        if not vmax > 3 * vmin > 0:
            return [*MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(vmin, vmax)]
        finer = (1, 1.5, 2, 3, 5, 7) if vmax < 15 * vmin else (1, 2, 5)
        return [*LogLocator(subs=finer if vmax < 1000 * vmin else (1,)).tick_values(vmin, vmax)]

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return (v0, v1) if 0 < v0 < v1 < np.inf else (0.5, 2.0)


def role_names(columns: Columns) -> tuple[str, str]:
    """For the two axes of a curve."""
    return f"treatment: {columns.treatment}", f"outcome: {columns.outcome_name}"


def inches(axes: Axes) -> tuple[float, float]:
    """The width and the height."""
    dpi = axes.figure.figure.dpi
    return axes.bbox.width / dpi, axes.bbox.height / dpi


def legend_entries(panels: Iterable[Axes]) -> dict[str, Artist]:
    """What is drawn under each distinct name."""
    entries: dict[str, Artist] = {}
    for axes in panels:
        handles, names = axes.get_legend_handles_labels()
        entries |= dict(zip(names, handles, strict=True))
    return entries


def shared_legend(figure: Figure) -> None:
    """One legend under the figure, with each name once."""
    if entries := legend_entries(figure.axes):
        widest = max(1.6, 0.6 + 0.062 * max(map(len, entries)))  # an entry's inches, with its key
        columns = min(len(entries), max(int(figure.get_figwidth() / widest), 1))
        look: dict[str, Any] = {"ncols": columns, "frameon": False, "fontsize": 8}
        figure.legend([*map(_legend_key, entries.values())], [*entries], loc=_BELOW, **look)


def _legend_key(drawn: Artist) -> Artist:
    """A patch stands for a band: up to 3.10.0, matplotlib crashes on one from a subfigure."""
    if isinstance(drawn, PolyCollection):
        face, edges = tuple(np.ravel(drawn.get_facecolor())), np.ravel(drawn.get_edgecolor())
        return Patch(
            facecolor=face, edgecolor=tuple(edges) or None, hatch=drawn.get_hatch(), linewidth=0
        )
    return drawn


def save_figure(figure: Figure, *paths: PathLike, dpi: int = 130) -> None:
    """Write it in the format of each path's suffix."""
    for path in paths:
        check_suffix(path)
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=dpi, metadata=METADATA[scratch.suffix.lower()])
