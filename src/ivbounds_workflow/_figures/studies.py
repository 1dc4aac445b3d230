"""Figures of the side experiments."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ivbounds._figures.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    label,
    new_figure,
    shared_legend,
)

PENALTY_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, "#E69F00", "#56B4E9", GREY)


def kiv_search_figure(studies: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]]) -> Figure:
    """For each data set, the error over both penalties, and the curves."""
    figure, axes = new_figure(len(studies), 2, width=4.6)
    for heat, lines, (name, (scores, curves)) in zip(
        axes[::2], axes[1::2], studies.items(), strict=True
    ):
        name = name.replace("_", ", ")
        logs = scores.apply(np.log10)
        grid = logs.pivot(index="stage2_penalty", columns="stage1_penalty", values="squared_error")
        mesh = heat.pcolormesh(
            grid.columns, grid.index, grid, vmax=float(logs["squared_error"].quantile(0.9))
        )
        figure.colorbar(mesh, ax=heat, extend="max").set_label("log₁₀ squared error", fontsize=8)
        best = logs.nsmallest(1, "squared_error")[["stage1_penalty", "stage2_penalty"]]
        heat.plot(*best.to_numpy().T, "x", color="red", markersize=9, label="best setting")
        label(heat, "first-stage penalty, log₁₀ λ", "second-stage penalty, log₁₀ ξ", name)
        lines.plot(curves["x"], curves["truth"], color="black", label="truth")
        lines.plot(curves["x"], curves["tuned"], "--", color=PURPLE, label="KIV, own tuning")
        lines.plot(curves["x"], curves["best"], color=ORANGE, label="KIV, best setting")
        label(lines, "treatment", "outcome", name)
    shared_legend(figure)
    return figure


def paths_figure(traces: pd.DataFrame) -> Figure:
    """One panel for each outcome level, with a colour for each penalty."""
    figure, axes = new_figure(1, traces["level"].nunique())
    for one, (level, runs) in zip(axes, traces.groupby("level"), strict=True):
        for number, (penalty, run) in enumerate(runs.groupby("penalty")):
            colour = PENALTY_COLOURS[number % len(PENALTY_COLOURS)]
            one.plot(
                run["iteration"],
                run["upper"],
                color=colour,
                linewidth=1,
                label=f"penalty {penalty:g}",
            )
            one.plot(run["iteration"], run["lower"], "--", color=colour, linewidth=1)
        one.set_ylim(-1.05, 1.05)
        label(one, "iteration", "change in the chance", f"outcome below its {level:g} quantile")
    figure.suptitle(
        "Path sampling: upper (solid) and lower (dashed) bounds on raising the treatment from its "
        "lower quartile to its upper",
        fontsize=9,
    )
    shared_legend(figure)
    return figure


def discretisation_figure(table: pd.DataFrame) -> Figure:
    """The width of the bounds, and the size of their program, against the levels."""
    figure, (width, cost) = new_figure(1, 2)
    width.plot(table["levels"], table["width"], "o-", color=BLUE, label="Balke–Pearl")
    unaided = table["width_without_instrument"]
    width.plot(table["levels"], unaided, "s-", color=ORANGE, label="without the instrument")
    width.axhline(2, color=GREY, linestyle="--", label="no information")
    width.set_ylim(0, 2.1)
    label(
        width,
        "levels of the treatment",
        "width of the bounds",
        "the treatment's upper half against its lower",
    )
    cost.semilogy(table["levels"], table["response_types"], "o-", color=BLUE)
    label(cost, "levels of the treatment", "variables in the linear program", "the cost")
    shared_legend(figure)
    return figure


def widths_figure(pairs: pd.DataFrame) -> Figure:
    """One line for each panel, with a tick for each bound's ratio of widths."""
    panels = list(pairs.groupby(["dataset", "basis", "solver"], sort=False))
    figure, (axes,) = new_figure(1, 1, width=8.5, height=0.5 + 0.26 * len(panels))
    names = []
    for place, (key, rows) in enumerate(panels):
        ratios = rows["ratio"].dropna()
        axes.plot(
            ratios, np.full(len(ratios), place), "|", color=BLUE, alpha=0.4, label="one bound"
        )
        axes.plot(ratios.median(), place, "o", color=ORANGE, markersize=5, label="median")
        parts = (str(part).removeprefix("lagrangian").replace("_", " ").strip() for part in key)
        name = ", ".join(filter(None, parts))
        names.append(f"{name} ({len(ratios)} of {len(rows)})")
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set_yticks(range(len(names)), names)
    axes.invert_yaxis()
    label(axes, "the descent's width over the exact width", "panel (bounds with both ends found)")
    shared_legend(figure)
    return figure
