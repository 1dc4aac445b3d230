"""What the data say of the curve: whether it is straight, where it turns, how much it bends."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ivbounds._bounds.problem import Problem
from ivbounds._inference.inversion import fieller_interval, is_bounded
from ivbounds._options.question import Options
from ivbounds._program.biases.curvature import CURVATURE_LIMIT
from ivbounds._program.intervals import allowed_bias, checks_p_value, critical_values
from ivbounds._program.smooth_choice import bias_aware_critical
from ivbounds._regression.smooth.candidates import CURVATURE
from ivbounds._types import Floats
from ivbounds._views.sorting import has_sorting, needed_sorting


@dataclass(frozen=True)
class Turn:
    """A range of treatments, in their own units, in which a turning point can lie."""

    lower: float
    upper: float
    # 1 if the curve is shown to fall before it and to rise after it, and −1 for the opposite. 0 if
    # the data also leave room for a curve that never turns.
    direction: int


def has_shape_tests(options: Options, problem: Problem) -> bool:
    """Whether the curve may bend, and its method has tests for that. Older results have none."""
    evidence = problem.evidence
    if not (evidence and evidence.tests_shape and options.targeted_by):
        return False
    return bool(evidence.bends) or not problem.family.is_straight


def linearity_p(options: Options, problem: Problem) -> float:
    """For the hypothesis that the mean curve is straight. NaN if the data cannot test it.

    It allows for the assumed leak, heterogeneity and sorting.
    """
    if problem.evidence is None or problem.band is None:
        return np.nan
    straight = CURVATURE_LIMIT.at_size(options, 0.0)
    sets = [one for one in problem.evidence.bends if len(one.rows)]
    each = [checks_p_value(one, straight, problem.outcome_scale) for one in sets]
    return min(len(each) * min(each), 1.0) if each else np.nan


def bend_breakdown(options: Options, problem: Problem) -> float:
    """The sorting beyond which a straight line is no longer rejected. NaN if it is not rejected."""
    error_rate = 1 - (problem.tolerance.confidence or 1)
    if not (has_sorting(problem) and linearity_p(options, problem) < error_rate):
        return np.nan
    return needed_sorting(options, lambda other: linearity_p(other, problem) >= error_rate)


def needed_curvature(options: Options, problem: Problem) -> float:
    """The least limit on a smooth curve's curvature that its tests accept, in the user's units."""
    evidence, level, outcome = problem.evidence, problem.tolerance.confidence, problem.outcome_scale
    if not (evidence and evidence.smoothing and problem.band and level):
        return 0.0
    straight, needed = CURVATURE_LIMIT.at_size(options, 0.0), [0.0]
    criticals = critical_values(evidence.bends, 1 - level, spent=0.0)
    for one, critical in zip(evidence.bends, criticals, strict=True):
        reach = critical * np.sqrt(one.variances[:, 0]) + allowed_bias(one, straight, outcome)
        needed += [*((np.abs(one.estimates) - reach) / one.other_biases[CURVATURE])]
    return outcome.curvature.restore(float(max(needed)))


def turning_points(options: Options, problem: Problem) -> list[Turn]:
    """From a band that holds all the stored slopes at once, at the level of the bounds.

    If it shows slopes of both signs, the curve turns between each such pair of neighbours.
    Otherwise there is one range, which holds every place at which the slope may be zero.
    """
    slopes = problem.evidence.slopes if problem.evidence and problem.band else None
    if slopes is None or not len(slopes.points):
        return []
    x, signs = problem.units.treatment.restore(slopes.points), _signs(options, problem)
    known = np.flatnonzero(signs)
    pairs = [(one, other) for one, other in pairwise(known) if signs[one] != signs[other]]
    if pairs or len(known) == len(x):
        return [Turn(float(x[one]), float(x[other]), int(signs[other])) for one, other in pairs]
    first, last = np.flatnonzero(signs == 0)[[0, -1]]
    lower = x[first - 1] if first else problem.extent[0]
    upper = x[last + 1] if last + 1 < len(x) else problem.extent[1]
    return [Turn(float(lower), float(upper), 0)]


def _signs(options: Options, problem: Problem) -> Floats:
    """Of the stored slopes, or 0 where the band includes zero."""
    assert problem.evidence and problem.evidence.slopes and problem.tolerance.confidence
    slopes = problem.evidence.slopes.estimates
    bias = allowed_bias(slopes, problem.assumed(options), problem.outcome_scale)
    critical = bias_aware_critical(slopes, bias, 1 - problem.tolerance.confidence)
    lower, upper = fieller_interval(slopes.estimates, slopes.variances, critical, bias)
    return is_bounded(slopes.variances, critical) * (1.0 * (lower > 0) - (upper < 0))
