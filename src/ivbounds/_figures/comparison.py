"""A comparison in one picture: the effect under each set of assumptions, and each one's curve."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from ivbounds._bounds.ladder import Ladder
from ivbounds._figures.exits import OFF_THE_PLOT
from ivbounds._figures.per_unit import Interval, draw_intervals
from ivbounds._figures.style import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    NotebookFigure,
    label,
    literal,
    role_names,
    shared_legend,
    tidy,
)
from ivbounds._prose.comparison import group_heading, interval_text, title
from ivbounds._types import Floats
from ivbounds._views.comparison import IF_STRAIGHT, Entry, curve_rows, shown_rows

WIDEST = 10  # an interval or a band that is so many times the narrowest may run off its axis
_COLOURS = {"rejected": RED, "doubted": ORANGE}


def plot_ladder(ladder: Ladder) -> Figure:
    """One block for each group."""
    count = len(ladder.lines)
    figure = NotebookFigure(figsize=(11.5, 4.4 * count + 0.6), layout="constrained")
    figure.suptitle(literal(title(ladder, digits=4)), fontsize=10, wrap=True)
    curves = pd.DataFrame(curve_rows(ladder))
    for at, block in enumerate(figure.subfigures(count, 1, squeeze=False).flat):
        group = ladder.lines[at].group
        _draw_group(
            block, ladder, at, curves if group is None else curves[curves["group"] == group]
        )
    shared_legend(figure)
    return figure


def _draw_group(block: SubFigure, ladder: Ladder, at: int, curves: pd.DataFrame) -> None:
    rows, columns = shown_rows(ladder, at), ladder.columns
    if heading := group_heading(ladder, at):
        block.suptitle(literal(heading), fontsize=10)
    left, right = block.subfigures(1, 2, width_ratios=[4.6, 6.9], squeeze=False).flat
    effects = tidy(left.subplots())
    _draw_effects(effects, rows)
    meaning = f"effect on {columns.outcome}\nper unit of {columns.treatment}"
    label(effects, meaning, "", "from the strongest assumptions to the weakest")
    analyses = ladder.analyses
    observed = analyses[0][1].parts[at].problem.observed if analyses else np.zeros((0, 2))
    view = _view(curves, observed)
    panels = right.subplots(2, 3, sharex=True, sharey=True, squeeze=False)
    curved = [row for row in rows if row["method"] != IF_STRAIGHT]
    for axes, row in zip(panels.flat, curved, strict=True):
        tidy(axes).plot(*observed.T, "o", color=GREY, markersize=2, label="observed means")
        curve = curves[curves["method"] == row["method"]]
        _draw_curve(axes, row, curve, view)
        fallen = curve["falls_back"]
        source = "\nfrom bins alone" if fallen.all() else "\npartly from bins"
        label(axes, "", "", row["method"] + source * bool(fallen.any()))
        axes.label_outer()
    treatment, outcome = map(literal, role_names(columns))
    right.supxlabel(treatment, fontsize=9)
    right.supylabel(outcome, fontsize=9)


def _draw_effects(axes: Axes, rows: list[Entry]) -> None:
    widths = np.array([row["upper"] - row["lower"] for row in rows])
    narrowest = widths[widths > 0].min(initial=np.inf)
    intervals = []
    for row, width in zip(rows, widths, strict=True):
        flagged = f" ({row['verdict']})" * (row["verdict"] in _COLOURS)
        pieces = [] if np.isnan(width) else [(row["lower"], row["upper"])]
        assumed = f"\n{row['assumption']}" * (row["method"] != IF_STRAIGHT)
        name = f"{row['method']}{flagged}{assumed}"
        frames = bool(width <= WIDEST * narrowest)
        intervals.append(Interval(name, pieces, _colour(row), frames, _blank(row)))
    draw_intervals(axes, intervals)
    for height, (row, interval) in enumerate(zip(rows, intervals, strict=True)):
        if interval.pieces and not interval.frames:  # its ends may be off the axis
            text = interval_text(row["lower"], row["upper"], row)
            axes.text(sum(axes.get_xlim()) / 2, height - 0.12, text, ha="center", fontsize=7.5)
    axes.plot([row["estimate"] for row in rows], range(len(rows)), "o", color="black", markersize=4)


def _draw_curve(axes: Axes, row: Entry, curve: pd.DataFrame, view: tuple[float, float]) -> None:
    x, lower, upper, estimate = curve[["x", "lower", "upper", "estimate"]].to_numpy(float).T
    margin = 100 * (view[1] - view[0])
    band = np.clip([lower, upper], view[0] - margin, view[1] + margin)
    name = {"rejected": "rejected by the data", "doubted": "doubted"}.get(row["verdict"], "bounds")
    axes.fill_between(x, *band, color=_colour(row), alpha=0.25, linewidth=0, label=name)
    if np.isfinite(estimate).any():
        axes.plot(x, estimate, color="black", linewidth=1, label="estimate")
    axes.set_ylim(*view)
    note = ""
    if np.isnan([lower, upper, estimate]).all():
        note = _blank(row)
    elif np.isinf([lower, upper]).all():
        note = "no limit"
    elif (lower < view[0]).any() or (upper > view[1]).any():
        note = OFF_THE_PLOT
    axes.text(0.5, 0.97, note, transform=axes.transAxes, ha="center", va="top", fontsize=8)


def _view(curves: pd.DataFrame, observed: Floats) -> tuple[float, float]:
    """The observed means, the 2SLS line, and the bands that are not far wider than the rest."""
    widths = (curves["upper"] - curves["lower"]).groupby(curves["method"]).transform("mean")
    kept = curves[widths <= WIDEST * widths.min()]
    values = np.concatenate([observed[:, 1], kept["lower"], kept["upper"], curves["estimate"]])
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
    margin = 0.08 * (high - low or 1.0)
    return low - margin, high + margin


def _colour(row: Entry) -> str:
    return _COLOURS.get(row["verdict"], BLUE)


def _blank(row: Entry) -> str:
    return "no model fits" if row["rejected"] else "not run" if row["status"] == "not run" else "–"
