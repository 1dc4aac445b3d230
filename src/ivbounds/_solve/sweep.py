"""The bounds at several values of one assumption. The data are summarised once for them all."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ivbounds._bounds.analysis import Analysis, Part
from ivbounds._bounds.bound import Fit
from ivbounds._bounds.problem import Problem
from ivbounds._bounds.sweep import Sweep, SweepStep
from ivbounds._exact.lifted import lift
from ivbounds._exact.solve import find_model
from ivbounds._options.question import Options
from ivbounds._options.sweeping import Sweeping
from ivbounds._program.biases.bias import Bias
from ivbounds._program.biases.listed import BIASES
from ivbounds._program.program import Point, Program
from ivbounds._progress import announce, count_bound, expect_bounds
from ivbounds._solve.breakdown import LEAST, MOST, guessed_breakdown
from ivbounds._solve.exact import exact_bound, with_breakdowns
from ivbounds._solve.pose import derived_fields

# All were chosen by judgement, and move only the values that are shown. The default range runs this
# many times as far as the largest breakdown value, in at most so many equal steps.
BEYOND, MOST_STEPS = 1.25, 6
# It is stretched to take in the strongest control's benchmark, by at most this factor.
MOST_STRETCH = 4.0
# Standardised: its end if no bound has a breakdown value. Most designs' sortings are below it.
PLAIN_RANGE = 0.3


def sweep_analysis(analysis: Analysis, given: Sweeping) -> Sweep:
    """Each step has the bounds that `bound` would give at its value."""
    bias = BIASES[given.name]
    values = given.values or _round_steps(
        max(_range(analysis, one, bias) for one in analysis.parts)
    )
    expect_bounds(len(values) * sum(len(part.bounds) for part in analysis.parts))
    steps = tuple(_steps(analysis, part, bias, values) for part in analysis.parts)
    return Sweep(analysis, replace(given, values=values), steps)


def problem_with(problem: Problem, options: Options) -> Problem:
    """The problem that its evidence gives if the biases have the sizes in these options."""
    recipe = problem.recipe(options)
    assert recipe is not None
    return replace(problem, evidence=recipe.evidence, **derived_fields(recipe, problem.tolerance))


def _steps(
    analysis: Analysis, part: Part, bias: Bias, values: tuple[float, ...]
) -> tuple[SweepStep, ...]:
    """A point with no sign in the result gets its breakdown value from the first step with one."""
    budget, known, steps = analysis.method.node_budget, part.fit.witness, []
    lacking = {bound.index for bound in part.bounds if not bound.sign}
    for value in values:
        announce(f"Solving with a {bias.noun} of {value:g}")
        options = bias.at_size(analysis.options, value)
        if _is_same(options, analysis.options, bias):
            fit = Fit(witness=part.fit.witness, refutation=part.fit.refutation)
            steps.append(SweepStep(fit, part.bounds))
            count_bound(len(part.bounds))
            continue
        problem = problem_with(part.problem, options)
        fit, bounds = _fit(problem.program, known, budget), []
        for index in range(len(problem.points)):
            bound = exact_bound(problem, fit, index, budget)
            if bound.sign and index in lacking:
                lacking.remove(index)
                bound = with_breakdowns(problem, options, bound, budget)
            bounds.append(bound)
            count_bound()
        known = fit.witness
        steps.append(SweepStep(fit, tuple(bounds)))
    return tuple(steps)


def _is_same(options: Options, given: Options, bias: Bias) -> bool:
    """No leak is a leak of 0, whereas no limit on the curvature is no limit of 0."""
    return options == given or (bias.enters_bin_moments and not (options.leak or given.leak))


def _fit(program: Program, known: Point | None, budget: int) -> Fit:
    """The model that fitted at the value before most often still does."""
    sizes = program.rows.shape[1], program.noise.shape[1]
    if known and (len(known.coefficients), len(known.noise)) == sizes and program.admits(known):
        return Fit(witness=known)
    found = find_model(lift(program), budget)
    return Fit(witness=found.witness) if found.limit < np.inf else Fit(refutation=found.certificate)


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
