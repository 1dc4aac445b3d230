"""Bounds narrowing as assumptions are added."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ivbounds._bounds.analysis import Analysis
from ivbounds._figures.bounds import draw_bounds, label_bounds, limits
from ivbounds._figures.style import GREY, panel_grid, shared_legend


def assumptions_figure(labels: Sequence[str], steps: Sequence[Analysis]) -> Figure:
    """One panel for each step, with the step before it in grey."""
    figure, axes = panel_grid(len(steps), 3)
    for number, (one, name, step) in enumerate(zip(axes, labels, steps, strict=True)):
        if number:
            before = limits(steps[number - 1].parts[0])
            one.fill_between(*before, color=GREY, alpha=0.2, linewidth=0, label="step before")
        draw_bounds(one, step.parts[:1])
        _, lower, upper = limits(step.parts[0])
        label_bounds(one, step, f"{number + 1}. {name} (mean width {np.mean(upper - lower):.2g})")
    shared_legend(figure)
    return figure
