"""Bounds against the size of an assumption, with its breakdown value and its benchmarks."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ivbounds._bounds.sweep import Sweep
from ivbounds._figures.bounds import label_bounds
from ivbounds._figures.request import PLAIN, PlotRequest, fit_text
from ivbounds._figures.style import (
    BAND,
    BLUE,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SHADED,
    inches,
    label,
    literal,
    logarithmic_axis,
    new_figure,
    role_names,
)
from ivbounds._program.biases.sorting import SORTING_LIMIT
from ivbounds._sample.estimand import Contrast, Ratio
from ivbounds._types import Floats
from ivbounds._views.benchmarks import strongest_controls
from ivbounds._views.placebos import placebo_verdicts
from ivbounds._views.shape import bend_breakdown

MOST_PANELS, MOST_BENCHMARKS, MOST_BANDS = 3, 3, 7
APART = 0.05  # of a panel's width: a benchmark that is closer to another is left out
LONGEST_NAME = 24
_BELOW_AXIS: dict[str, Any] = {"ha": "center", "va": "top", "fontsize": 7.5}


def plot_sweep(sweep: Sweep, request: PlotRequest = PLAIN) -> Figure:
    """A row for each group, with a panel for each of a few treatments.

    With more treatments than that, a first panel shows them all. Where there is room for one
    panel only, several treatments get just that one.
    """
    analysis = sweep.analysis
    count = len(analysis.parts[0].bounds)
    overview, panels = int(count > MOST_PANELS), min(count, MOST_PANELS)
    if count > 1 and (request.ax is not None or request.narrow):
        overview, panels = 1, 0
    if request.ax is not None:
        figure, axes = request.own_axes(len(analysis.parts))
    else:
        size = (6.4, 4.0) if count == 1 else (3.6, 3.4)
        figure, axes = new_figure(len(analysis.parts), overview + panels, *size)
    request.resize(figure)
    main = []  # the panels that show the assumption, if there are any
    for at, part in enumerate(analysis.parts):
        own = axes[at * (overview + panels) :][: overview + panels]
        ends = [[(one.lower.limit, one.upper.limit) for one in step] for step in sweep.reported(at)]
        limits, group = np.array(ends), part.problem.group  # (values, points, 2)
        if isinstance(analysis.estimand, Ratio):
            limits[limits <= 0] = -np.inf  # which is no limit, and has no logarithm
            for one in own:
                logarithmic_axis(one, "y")
        heading = "" if group is None else f"{analysis.columns.by} = {group}: "
        level = f", at {part.problem.tolerance}"
        main += own[overview:] or own
        if overview:
            _draw_overview(own[0], sweep, part.problem.points, limits)
            label_bounds(own[0], analysis, f"{heading}every treatment{level}")
        for panel, index in zip(own[overview:], _shown_points(sweep, at, panels), strict=True):
            _draw_point(panel, sweep, at, index, limits[:, index], request.narrow)
            columns, x = analysis.columns, part.problem.points[index]
            meaning = analysis.estimand.axis_label(columns, role_names(columns)[1])
            label(
                panel, sweep.bias.meaning, meaning, f"{heading}{columns.treatment} = {x:.4g}{level}"
            )
    return request.finish(figure, main)


def _shown_points(sweep: Sweep, at: int, count: int) -> list[int]:
    """Evenly spaced among those with a breakdown value, if there are enough of those."""
    problem = sweep.analysis.parts[at].problem
    every, estimand = np.argsort(problem.points).tolist(), problem.estimand
    real = [
        index
        for index in every
        if not (isinstance(estimand, Contrast) and np.isnan(estimand.step(problem.points[index])))
    ]
    signed = [index for index in every if index in sweep.breakdowns(at)]
    among = next(one for one in (signed, real, every) if len(one) >= count)
    return [among[place] for place in np.linspace(0, len(among) - 1, count).round().astype(int)]


def _draw_overview(axes: Axes, sweep: Sweep, points: Floats, limits: Floats) -> None:
    """Nested bands, of which the darkest is at the least value."""
    order = np.argsort(points)
    drawn = np.flatnonzero(np.isfinite(limits).any(axis=(1, 2)))
    places = np.linspace(0, len(drawn) - 1, min(len(drawn), MOST_BANDS)).round().astype(int)
    shades = colormaps["Blues"](np.linspace(0.85, 0.2, len(places)))
    for step, shade in zip(drawn[places], shades, strict=True):
        name = f"{sweep.bias.noun} {sweep.values[step]:g}"
        look: dict[str, Any] = {"color": shade, "linewidth": 0, "label": name, "zorder": -step}
        axes.fill_between(points[order], *limits[step, order].T, **look)
    if not sweep.analysis.estimand.depends_on_level:
        axes.axhline(sweep.analysis.estimand.no_effect, color="black", linewidth=0.6)


def _draw_point(
    axes: Axes, sweep: Sweep, at: int, index: int, limits: Floats, narrow: bool
) -> None:
    values, problem = np.array(sweep.values), sweep.analysis.parts[at].problem
    lower, upper = np.where(np.isfinite(limits), limits, np.nan).T
    look: dict[str, Any] = {"markersize": 3.5, "linewidth": 1.2}
    axes.fill_between(values, lower, upper, **BAND)
    axes.plot(values, upper, "v-", color=ORANGE, label="upper bound", **look)
    axes.plot(values, lower, "^-", color=BLUE, label="lower bound", **look)
    if not problem.estimand.depends_on_level:
        axes.axhline(problem.estimand.no_effect, color="black", linewidth=0.6)
    margin = 0.03 * (np.ptp(values) or values[0] or 1.0)
    axes.set_xlim(values[0] - margin, values[-1] + margin)
    axes.margins(y=0.15)
    if rejected := [
        one for one, step in zip(values, sweep.steps[at], strict=True) if step.fit.refuted
    ]:
        span = min(rejected) - margin, max(rejected) + margin
        axes.axvspan(*span, label="rejected by the data", **SHADED)
    notes = ["Where a line is missing, there is no limit."] * bool(np.isinf(limits).any())
    if beyond := _mark_sizes(axes, sweep, at, index, narrow):
        notes.append(f"Off this plot: {'; '.join(beyond)}.")
    if notes:
        place = (0.5, 0), (0, -3), axes.xaxis.label, "offset points"
        note = axes.annotate(literal("\n".join(notes)), *place, **_BELOW_AXIS)
        fit_text(note, inches(axes)[0])


def _mark_sizes(axes: Axes, sweep: Sweep, at: int, index: int, narrow: bool) -> list[str]:
    """Vertical lines, with names at the top or the bottom. It returns those beyond the axis.

    A `narrow` panel has only the strongest control, and leaves the names to the legend.
    """
    options, problem, bias = sweep.analysis.options, sweep.analysis.parts[at].problem, sweep.bias
    findings = []
    if found := sweep.breakdowns(at).get(index):
        findings.append(("breakdown value", found[1].limit, RED, "-"))
    if bias is SORTING_LIMIT:
        size = bend_breakdown(options, problem)
        findings.append(("sorting to explain the bend", size, PURPLE, "-."))
    yardsticks = [
        (f"as strong as {_short(name)}", size, GREY, "--")
        for name, size in strongest_controls(problem, bias)[: 1 if narrow else MOST_BENCHMARKS]
    ]
    for one in placebo_verdicts(options, problem) if bias is SORTING_LIMIT else ():
        if one.rank_p < one.error_rate:
            yardsticks.insert(0, (f"placebo {_short(one.test.column)}", one.sorting, GREY, ":"))
    (low, high), beyond = axes.get_xlim(), []
    for marks, height, side in ((findings, 0.99, "top"), (yardsticks, 0.01, "bottom")):
        taken: list[float] = []
        for name, size, colour, dashes in (one for one in marks if np.isfinite(one[1])):
            if not low <= size <= high:
                beyond.append(f"{name}, {size:.3g}")
            elif narrow:
                place = "" if problem.group is None else f", in {problem.group}"
                text = literal(f"{name}: {size:.3g}{place}")
                axes.axvline(size, color=colour, linestyle=dashes, linewidth=1, label=text)
            elif all(abs(size - other) > APART * (high - low) for other in taken):
                taken.append(size)
                axes.axvline(size, color=colour, linestyle=dashes, linewidth=1)
                axes.annotate(
                    literal(f"{name}: {size:.3g}"),
                    (size, height),
                    (2, 0),
                    axes.get_xaxis_transform(),
                    "offset points",
                    rotation=90,
                    ha="left",
                    va=side,
                    color="black" if colour == GREY else colour,
                    fontsize=7,
                    bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
                )
    return beyond


def _short(name: str) -> str:
    return name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…"
