"""Bounds narrowing as assumptions are added."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ivbounds._bounds.records import Analysis
from ivbounds._figures.bounds import draw_bounds, label_bounds, limits
from ivbounds._figures.style import GREY, new_figure, shared_legend


def assumptions_figure(labels: Sequence[str], steps: Sequence[Analysis]) -> Figure:
    """One panel for each step, with the step before it in grey."""
    columns = min(3, len(steps))
    figure, axes = new_figure(math.ceil(len(steps) / columns), columns)
    for spare in axes[len(steps) :]:
        spare.remove()
    for number, (one, name, step) in enumerate(zip(axes, labels, steps, strict=False)):
        if number:
            one.fill_between(
                *limits(steps[number - 1].parts[0]),
                color=GREY,
                alpha=0.2,
                linewidth=0,
                label="step before",
            )
        draw_bounds(one, step.parts[:1])
        _, lower, upper = limits(step.parts[0])
        label_bounds(one, step, f"{number + 1}. {name} (mean width {np.mean(upper - lower):.2g})")
    shared_legend(figure)
    return figure
