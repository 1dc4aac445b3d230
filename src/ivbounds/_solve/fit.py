"""The test of the family: does any model fit, and if none does, what would it take?"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ivbounds._bounds.bound import Fit
from ivbounds._bounds.problem import Problem
from ivbounds._exact.lifted import lift
from ivbounds._exact.solve import find_model
from ivbounds._options.method import DEFAULT_NODE_BUDGET
from ivbounds._options.tolerance import Tolerance
from ivbounds._program.band import Band
from ivbounds._program.program import Program
from ivbounds._program.recipe import Recipe
from ivbounds._solve.threshold import Threshold, find_threshold

# The ends of the searches that follow a rejection. All were chosen by judgement, and none moves a
# bound. No p-value is reported below this. A level still closer to 1 would keep few of its digits.
SMALLEST_P = 1e-12
# The range of `abs_tol` that is tried. Its upper end is the most that the option accepts.
MIN_ABS_TOL, MAX_ABS_TOL = 1e-6, 1000.0
# If a band so many times as wide holds no model, the notes say that no tolerance helps.
MAX_WIDENING = 1000.0


def assess_fit(recipe: Recipe, problem: Problem, explain: bool = True) -> Fit:
    """Find a model or prove that none fits. With `explain`, then find a tolerance that does.

    When the slope is asked for, do the same for a model whose mean curve is a straight line.
    """
    band, tolerance = problem.band, problem.tolerance
    found = find_model(problem.lifted, DEFAULT_NODE_BUDGET)
    if found.limit < np.inf:
        straight = recipe.straight_program(band) if recipe.estimand.tests_straightness else None
        return _with_line(Fit(witness=found.witness), straight)
    if not explain or band is None:
        return Fit(refutation=found.certificate)
    if tolerance.confidence is None:
        low, relative = max(tolerance.abs_tol or 0, MIN_ABS_TOL), tolerance.rel_tol
        least = _threshold(
            recipe, lambda one: recipe.band(Tolerance(one, relative)), low, MAX_ABS_TOL
        )
        fits_at = Tolerance(_round_up(least.fits), relative) if least.witness else None
        fit = Fit(refutation=found.certificate, fits_at=fits_at, closest=least.witness)
        return replace(fit, fits_at_witness=least.witness)
    # The search runs over −log(error rate).
    low, high = -math.log1p(-tolerance.confidence), -math.log(SMALLEST_P)
    level = _threshold(recipe, lambda surprise: recipe.band_at(math.exp(-surprise)), low, high)
    return Fit(
        refutation=found.certificate,
        fits_at=Tolerance(confidence=-math.expm1(-level.fits)) if level.witness else None,
        p_value=math.exp(-level.refuted),
        closest=_threshold(recipe, band.widened, 1.0, MAX_WIDENING).witness,
        p_proof=level.proof or found.certificate,
        fits_at_witness=level.witness,
    )


def _threshold(
    recipe: Recipe, band: Callable[[float], Band | None], low: float, high: float
) -> Threshold:
    return find_threshold(lambda value: recipe.program(band(value)), low, high)


def _with_line(fit: Fit, straight: Program | None) -> Fit:
    if straight is None:
        return fit
    found = find_model(lift(straight), DEFAULT_NODE_BUDGET)
    if found.limit == np.inf:
        return replace(fit, line_refutation=found.certificate)
    return replace(fit, line_witness=found.witness)


def _round_up(value: float) -> float:
    digits = 2 - math.floor(math.log10(value))
    return round(math.ceil(value * 10**digits) / 10**digits, digits)
