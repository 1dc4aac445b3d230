"""Marks on the edge of a plot, where a curve leaves it."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ivbounds._figures.style import GREY
from ivbounds._types import Floats

OFF_THE_PLOT = "runs off the plot"


def mark_exits(axes: Axes) -> None:
    """A hollow arrowhead wherever a line crosses the top or the bottom. Set the range first."""
    low, high = axes.get_ylim()
    look: dict[str, Any] = {"linestyle": "", "markerfacecolor": "white", "markersize": 7}
    marked = False
    for line in list(axes.lines):
        if line.get_transform() is not axes.transData or line.get_linestyle() == "None":
            continue
        x, y = np.asarray(line.get_xydata(), dtype=float).T
        for edge, sign, head in ((low, -1, "v"), (high, 1, "^")):
            if at := list(_exits(x, sign * (y - edge))):
                colour, order = line.get_color(), 3 + line.get_zorder()
                (marks,) = axes.plot(at, [edge] * len(at), marker=head, color=colour, **look)
                marks.set(clip_on=False, zorder=order, gid=OFF_THE_PLOT, in_layout=False)
                marked = True
    if marked:
        axes.plot([], [], marker="^", color=GREY, label=OFF_THE_PLOT, **look)


def _exits(x: Floats, beyond: Floats) -> Iterator[float]:
    """Where each stretch with beyond > 0 meets the edge, or its middle if it never does."""
    beyond = np.where(np.isfinite(beyond), beyond, np.nan)
    for outside, group in groupby(range(len(x)), lambda at: beyond[at] > 0):
        if outside:
            stretch = list(group)
            steps = (stretch[0] - 1, stretch[0]), (stretch[-1] + 1, stretch[-1])
            crossings = [
                float(np.interp(0, beyond[[near, far]], x[[near, far]]))
                for near, far in steps
                if 0 <= near < len(x) and beyond[near] <= 0
            ]
            yield from crossings or [float(np.median(x[stretch]))]
