"""A comparison's intervals: as a grid of panels, or alone in one panel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from ivbounds._bounds.ladder import Ladder
from ivbounds._figures.per_unit import Interval, draw_intervals, interval_frame
from ivbounds._figures.request import fit_text
from ivbounds._figures.style import BLUE, GREY, ORANGE, RED, inches, label, tidy
from ivbounds._prose.comparison import curve_heading, interval_text
from ivbounds._prose.comparison_conclusion import effect_noun
from ivbounds._views.comparison import TAKE_A_LINK, TWO_STAGE, Entry
from ivbounds._views.grid import grid_methods, is_unlimited, no_effect_word, sign_of

WIDEST = 6  # an interval that is so many times the narrowest may run off the axis
# The colour, the width and the dashes of a line. No two differ in colour alone.
_FLAGGED = {"rejected": (RED, 2.0, ":"), "doubted": (ORANGE, 2.0, "--")}
_EXCLUDES, _INCLUDES = (BLUE, 3.5, "-"), (GREY, 1.3, "-")


def effect_label(ladder: Ladder) -> str:
    """What the intervals are of, for an axis."""
    outcome, treatment = ladder.columns.outcome_name, ladder.columns.treatment
    if ladder.chosen.scale != "difference":
        return f"{effect_noun(ladder)} for {outcome}"
    return f"effect on {outcome} per unit of {treatment}"


def draw_grid(block: SubFigure, ladder: Ladder, cells: list[Entry]) -> list[Axes]:
    """A panel for each kind of curve, all on one scale."""
    rows, curves = grid_methods(cells), list(dict.fromkeys(cell["curve"] for cell in cells))
    names = [f"{method}\n{next(iter(row.values()))['assumption']}" for method, row in rows.items()]
    panels = list(block.subplots(1, len(curves), sharey=True, squeeze=False).flat)
    for axes, curve in zip(panels, curves, strict=True):
        _draw(tidy(axes), names, [row.get(curve) for row in rows.values()], cells)
        label(axes, effect_label(ladder), "", curve_heading(curve))
        fit_text(axes.xaxis.label, inches(axes)[0])
    return panels


def list_rows(cells: list[Entry]) -> int:
    """How many lines `draw_list` needs."""
    return len(cells) + len({cell["curve"] for cell in cells})


def draw_list(axes: Axes, ladder: Ladder, cells: list[Entry], title: str) -> None:
    """All the cells in one panel, under a heading for each kind of curve."""
    names: list[str] = []
    lines: list[Entry | None] = []
    for curve in dict.fromkeys(cell["curve"] for cell in cells):
        own = [cell for cell in cells if cell["curve"] == curve]
        names += [curve_heading(curve), *(_short_name(ladder, cell["method"]) for cell in own)]
        lines += [None, *own]
    _draw(axes, names, lines, cells)
    for text, cell in zip(axes.get_yticklabels(), lines, strict=True):
        text.set(fontweight="bold" if cell is None else "normal")
    label(axes, effect_label(ladder), "", title)


def _short_name(ladder: Ladder, method: str) -> str:
    """A row's name, with any number that it assumes."""
    chosen = ladder.chosen
    name = {
        "copula with sorting": f"copula, sorting ≤ {chosen.sorting:g}",
        "no copula": f"no copula, s.d. ≤ {chosen.heterogeneity:g}",
    }.get(method, method)
    return name + f" ({chosen.link})" * (chosen.link != "identity" and method in TAKE_A_LINK)


def _draw(axes: Axes, names: list[str], lines: Sequence[Entry | None], cells: list[Entry]) -> None:
    """`lines` are drawn, on a scale that suits all of the `cells`."""
    widths = np.array([_width(cell) for cell in cells if not cell["rejected"]])
    widest, ratios = WIDEST * widths[widths > 0].min(initial=np.inf), bool(cells[0]["no_effect"])
    frame = interval_frame([_interval("", cell, widest) for cell in cells], ratios)
    intervals = [_interval(*line, widest) for line in zip(names, lines, strict=True)]
    draw_intervals(axes, intervals, frame, ratios)
    axes.tick_params(axis="y", length=0, labelsize=8, pad=7)  # with room for an arrowhead
    for height, (cell, interval) in enumerate(zip(lines, intervals, strict=True)):
        if cell and interval.pieces:
            _annotate(axes, cell, height)


def _width(cell: Entry) -> float:
    """On the axis, which for a ratio is logarithmic."""
    if not cell["no_effect"]:
        return cell["upper"] - cell["lower"]
    return np.inf if cell["lower"] <= 0 else np.log(cell["upper"] / cell["lower"])


def _interval(name: str, cell: Entry | None, widest: float) -> Interval:
    if cell is None:
        return Interval(name, [], GREY, blank="")
    width = _width(cell)
    blank = np.isnan(width) or is_unlimited(cell)
    blank |= cell["rejected"] and cell["method"] != TWO_STAGE
    pieces = [] if blank else [(cell["lower"], cell["upper"])]
    colour, thickness, dashes = _look(cell)
    frames = bool(width <= widest)
    return Interval(name, pieces, colour, frames, interval_text(cell), thickness, dashes)


def _look(cell: Entry) -> tuple[str, float, str]:
    return _FLAGGED.get(cell["verdict"], _EXCLUDES if sign_of(cell) else _INCLUDES)


def _annotate(axes: Axes, cell: Entry, height: int) -> None:
    """The limits in figures, since an end may be off the axis."""
    flag = f" ({cell['verdict']})" * (cell["verdict"] in _FLAGGED)
    places = np.log if cell["no_effect"] else np.asarray
    left, right = places(axes.get_xlim())
    ends = places(np.clip([cell["lower"], cell["upper"]], *axes.get_xlim()))
    middle = np.clip((ends.mean() - left) / (right - left), 0.2, 0.8)
    box = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
    text, place = interval_text(cell) + flag, axes.get_yaxis_transform()
    axes.annotate(
        text, (middle, height), (0, 5), place, "offset points", ha="center", fontsize=7.5, bbox=box
    )
    if np.isfinite(cell["estimate"]):
        look: dict[str, Any] = {"color": "black", "mfc": "white", "ms": 4.5, "zorder": 4}
        axes.plot(cell["estimate"], height, "o", label="point estimate", **look)
    if cell["lower"] < axes.get_xlim()[0] or cell["upper"] > axes.get_xlim()[1]:
        axes.plot([], [], ">", color=GREY, label="runs off the plot")
    if not flag:
        name = f"{'excludes' if sign_of(cell) else 'includes'} {no_effect_word(cell)}"
        colour, width, _ = _look(cell)
        axes.plot([], [], color=colour, linewidth=width, label=name)
