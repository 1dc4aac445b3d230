"""Bounds against the treatment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ivbounds._bounds.analysis import Analysis, Part
from ivbounds._bounds.problem import Problem
from ivbounds._figures.exits import mark_exits
from ivbounds._figures.per_unit import draw_per_unit
from ivbounds._figures.request import PLAIN, PlotRequest, fit_text
from ivbounds._figures.style import (
    BAND,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    SHADED,
    inches,
    label,
    logarithmic_axis,
    new_figure,
    panel_grid,
    role_names,
)
from ivbounds._prose.curvature import curvature_title
from ivbounds._prose.words import family_title
from ivbounds._sample.estimand import Ratio
from ivbounds._types import Floats
from ivbounds._views.tables import estimate, per_unit_contrast

VISIBLE = 0.02  # of a plot's height: lines that are closer look like one
VERDICT_WIDTH = 3.1  # in inches, of the note in a panel's corner


def plot_analysis(analysis: Analysis, request: PlotRequest = PLAIN) -> Figure:
    """One panel for each group. A difference gets a second, per unit, if there is room for it."""
    groups = by_group(analysis)
    if request.ax is not None:
        figure, axes = request.own_axes(len(groups))
    elif per_unit_contrast(groups[0][0].problem) and not request.narrow:
        figure, pairs = new_figure(len(groups), 2, 4.8, 3.8 if len(groups) == 1 else 3.0)
        axes = pairs[::2]
        for one, parts in zip(pairs[1::2], groups, strict=True):
            draw_per_unit(one, analysis, min(parts, key=_looseness))
    else:
        size = (7.0, 4.2) if len(groups) == 1 else (4.2, 3.2)
        figure, axes = panel_grid(len(groups), 1 if request.narrow else 3, *size)
    request.resize(figure)
    for one, parts in zip(axes, groups, strict=True):
        problem = parts[0].problem
        if problem.estimand.depends_on_level:
            one.plot(*problem.observed.T, "o", color=GREY, markersize=3, label="observed means")
        draw_bounds(one, parts, frame=True)
        title = "" if problem.group is None else f"{analysis.columns.by} = {problem.group}: "
        limit = curvature_title(analysis, problem)
        unproved = "\nattained by descent, not proved" * (analysis.method.solver != "exact")
        label_bounds(one, analysis, title + family_title(analysis) + limit + unproved)
        mark_exits(one)
    return request.finish(figure, axes)


def by_group(analysis: Analysis) -> list[list[Part]]:
    """Each group's parts, one for each tolerance."""
    groups: dict[str | None, list[Part]] = {}
    for part in analysis.parts:
        groups.setdefault(part.problem.group, []).append(part)
    return list(groups.values())


def label_bounds(axes: Axes, analysis: Analysis, title: str) -> None:
    """Name the axes by the user's columns."""
    treatment, outcome = role_names(analysis.columns)
    label(axes, treatment, analysis.estimand.axis_label(analysis.columns, outcome), title)


def rungs_differ(axes: Axes, ladder: Sequence[Part]) -> bool:
    """Whether a reader can tell some tolerance's lines from another's, within the plot."""
    low, high = axes.get_ylim()
    ends = np.clip([limits(part)[1:] for part in ladder], low, high)
    spread = np.fmax.reduce(ends) - np.fmin.reduce(ends)
    return bool((spread > VISIBLE * (high - low)).any())


def limits(part: Part) -> tuple[Floats, Floats, Floats]:
    """Ascending x, with the lower and upper limits."""
    values = np.array(sorted((one.x, one.lower.limit, one.upper.limit) for one in part.reported))
    if isinstance(part.problem.estimand, Ratio):  # 0 is no limit, and has no logarithm
        values[values[:, 1] <= 0, 1] = -np.inf
    return values[:, 0], values[:, 1], values[:, 2]


def _through_reference(part: Part) -> tuple[Floats, Floats, Floats]:
    """The limits. A ratio's close on 1 at a reference between two points, where it is exactly 1."""
    (x, lower, upper), estimand = limits(part), part.problem.estimand
    if not isinstance(estimand, Ratio) or not x[0] < estimand.versus < x[-1]:
        return x, lower, upper
    at = np.searchsorted(x, estimand.versus)
    return np.insert(x, at, estimand.versus), np.insert(lower, at, 1), np.insert(upper, at, 1)


def draw_bounds(axes: Axes, ladder: Sequence[Part], frame: bool = False) -> None:
    """One group's bounds, more opaque as the tolerance tightens, with 2SLS and any verdict.

    With `frame`, the vertical range is chosen too.
    """
    problem = ladder[0].problem
    ladder = sorted(ladder, key=_looseness, reverse=True)
    rungs = {at: part for at, part in enumerate(ladder) if np.isfinite(limits(part)[1:]).any()}
    drawn = list(rungs.values())
    for rung, part in rungs.items():
        x, lower, upper = _through_reference(part)
        named = part is drawn[-1]
        look: dict[str, Any] = {"markersize": 3.5, "linewidth": 1.2, "zorder": 4}
        if not named:
            look = {"markersize": 2, "linewidth": 0.9, "zorder": 3.5}
            look["alpha"] = 0.4 + 0.3 * rung / len(ladder)
        axes.plot(x, upper, "v-", color=ORANGE, label="upper bound" if named else None, **look)
        axes.plot(x, lower, "^-", color=BLUE, label="lower bound" if named else None, **look)
        if part.problem.estimates is not None:
            found = sorted((one.x, estimate(part.problem, one)) for one in part.reported)
            if np.isfinite(found).all(axis=1).any():
                axes.plot(*np.transpose(found), "x", color="black", markersize=4, label="estimate")
        if len(drawn) == 1:
            axes.fill_between(x, lower, upper, **BAND)
            if len(x) == 1:
                axes.vlines(x, lower, upper, color=BLUE, alpha=0.25, linewidth=4)
    estimand = problem.estimand
    span = estimand.span(problem.points, problem.extent)
    if isinstance(estimand, Ratio):  # on whose axis a line is not straight
        span = np.linspace(*span)
        logarithmic_axis(axes, "y")
        axes.plot(estimand.versus, 1, "D", color="black", markersize=5, label="reference", zorder=5)
    line = estimand.of_line(span, problem.two_stage(span), problem.two_stage.slope)
    if not estimand.depends_on_level:
        axes.axhline(estimand.no_effect, color=GREY, linewidth=0.6)
    if problem.link == "identity":  # 2SLS has no link, so its line would be no rival
        axes.plot(span, line, ":", color=GREEN, linewidth=1.8, label="2SLS", zorder=3)
    _mark_extrapolation(axes, problem)
    _write_verdict(axes, ladder, drawn, frame and _frame_observed(axes, drawn))


def _mark_extrapolation(axes: Axes, problem: Problem) -> None:
    """Shade from each point that lacks rows halfway to its neighbours, or to the data's edge."""
    x = np.unique(problem.points)
    low, high = problem.dense or problem.extent
    edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    spans = []
    if problem.lacks_rows(x[0]) and x[0] < low:
        spans.append((min(x[0], problem.extent[0]), low))
    if problem.lacks_rows(x[-1]) and x[-1] > high:
        spans.append((high, max(x[-1], problem.extent[1])))
    spans += [(edges[at], edges[at + 1]) for at, one in enumerate(x) if problem.lacks_rows(one)]
    for at, span in enumerate(spans):
        name = None if at else "extrapolation"
        axes.axvspan(*span, label=name, **SHADED)


def _frame_observed(axes: Axes, drawn: Sequence[Part]) -> bool:
    """Keep bounds at values with a row or two from flattening the rest. Whether any are cut off."""
    if not drawn or isinstance(drawn[0].problem.estimand, Ratio):
        return False
    problem = drawn[0].problem
    x = limits(drawn[0])[0]
    inside = np.isclose(
        x.clip(problem.extent[0], problem.extent[1]), x, rtol=0, atol=1e-9 * np.ptp(problem.extent)
    )
    thin = inside & np.array([problem.lacks_rows(one) for one in x])
    values = np.concatenate([limits(part)[1:] for part in drawn])
    kept, rest = (one[np.isfinite(one)] for one in (values[:, ~thin], values[:, thin]))
    if np.sum(~thin) < 2 or not (kept.size and rest.size and np.ptp(kept)):
        return False
    kept = np.append(kept, problem.observed[:, 1] if problem.estimand.depends_on_level else 0)
    low, high = kept.min() - 0.25 * np.ptp(kept), kept.max() + 0.25 * np.ptp(kept)
    if cut := bool(rest.min() < low or rest.max() > high):
        axes.set_ylim(max(low, axes.get_ylim()[0]), min(high, axes.get_ylim()[1]))
    return cut


def _looseness(part: Part) -> tuple[float, float]:
    tolerance = part.problem.tolerance
    return tolerance.abs_tol or 0, tolerance.rel_tol or 0


def _write_verdict(axes: Axes, ladder: Sequence[Part], drawn: Sequence[Part], cut: bool) -> None:
    refuted = [part for part in ladder if part.fit.refuted]
    statuses = {bound.status for part in ladder for bound in part.rescaled}
    lines = []
    if refuted:
        loosest = refuted[0]
        tighter = " or tighter" if len(refuted) > 1 else ""
        lines.append(f"No model fits at {loosest.problem.tolerance}{tighter} (proved).")
    if "unbounded" in statuses and not ladder[0].problem.clip:
        lines.append("Where a line is missing, there is no limit.")
    if cut:
        lines.append("Bounds at values with few observations run off the plot.")
    if not drawn and "failed" in statuses:
        lines.append("The solver found no model that fits.")
    if len(drawn) == 1 or (drawn and refuted):
        looser = " and looser" if len(drawn) > 1 else ""
        lines.append(f"Bounds at {drawn[-1].problem.tolerance}{looser}.")
    if lines:
        width, height = inches(axes)
        axes.margins(y=0.12 if height > 3 else 0.2)
        verdict = axes.text(
            0.02,
            0.98,
            "\n".join(lines),
            transform=axes.transAxes,
            va="top",
            fontsize=7.5 if drawn else 8.5,
            color=RED if refuted or not drawn else "black",
            bbox={"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 2},
            zorder=6,
        )
        fit_text(verdict, min(width, VERDICT_WIDTH))
