"""From a result to its sensitivity analysis, over a useful range if the user names no values."""

import math
from collections.abc import Iterator
from dataclasses import replace

from ivbounds._bounds.analysis import Analysis, Part
from ivbounds._options.sweeping import Sweeping
from ivbounds._program.biases.bias import Bias
from ivbounds._program.biases.listed import BIASES
from ivbounds._program.biases.sorting import SORTING_LIMIT
from ivbounds._sensitivity import Sensitivity
from ivbounds._solve.analyse import one_thread
from ivbounds._solve.breakdown import LEAST, MOST, guessed_breakdown
from ivbounds._solve.sweep import sweep_analysis
from ivbounds._views.shape import bend_breakdown

# All were chosen by judgement, and move only the values that are shown. The default range runs this
# many times as far as the largest breakdown value, in at most so many equal steps.
BEYOND, MOST_STEPS = 1.25, 6
# It is stretched to take in the strongest control's benchmark, by at most this factor.
MOST_STRETCH = 4.0
# Standardised: its end if no bound has a breakdown value. Most designs' sortings are below it.
PLAIN_RANGE = 0.3


def vary_assumption(analysis: Analysis, chosen: Sweeping) -> Sensitivity:
    """The default values are round numbers, from 0 to beyond every group's breakdown values."""
    bias = BIASES[chosen.name]
    values = chosen.values or _round_steps(
        max(_range(analysis, one, bias) for one in analysis.parts)
    )
    with one_thread():
        return Sensitivity(sweep_analysis(analysis, replace(chosen, values=values)))


def _range(analysis: Analysis, part: Part, bias: Bias) -> float:
    """The largest value that this part would like to show."""
    problem = part.problem
    unit = bias.scale(problem.outcome_scale).spread
    sizes = [one for one in _breakdowns(analysis, part, bias) if LEAST < one / unit < MOST]
    assumed = getattr(problem.assumed(analysis.options), bias.name) or 0.0
    end = BEYOND * max(sizes) if sizes else 2 * assumed or PLAIN_RANGE * unit
    benchmark = max(bias.benchmarks(problem.benchmarks, problem.outcome_scale).values(), default=0)
    return max(end, assumed, BEYOND * benchmark if benchmark < MOST_STRETCH * end else 0)


def _breakdowns(analysis: Analysis, part: Part, bias: Bias) -> Iterator[float]:
    """Where the result has none, as when it is rejected, a guess from the estimate stands in."""
    problem, options = part.problem, analysis.options
    if bias is SORTING_LIMIT:
        yield bend_breakdown(options, problem)
    recipe = problem.recipe(options) if bias in problem.searched_biases(options) else None
    for bound in part.bounds:
        if end := bound.breakdowns.get(bias.name):
            yield end.limit
        elif recipe is not None:
            yield guessed_breakdown(problem, recipe, bound.index, bias) or 0.0


def _round_steps(end: float) -> tuple[float, ...]:
    """From 0 to `end` or just beyond, in steps that are round numbers."""
    power = 10.0 ** math.floor(math.log10(end / MOST_STEPS))
    step = next(power * one for one in (1, 2, 2.5, 5, 10) if MOST_STEPS * power * one >= end)
    return tuple(float(f"{at * step:.12g}") for at in range(math.ceil(end / step - 1e-9) + 1))
