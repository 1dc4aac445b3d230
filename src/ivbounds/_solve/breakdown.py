"""Breakdown values: the least size of each bias at which a bound no longer excludes zero."""

import numpy as np

from ivbounds._bounds.bound import Bound, End
from ivbounds._bounds.problem import Problem
from ivbounds._inference.inversion import tolerated_bias
from ivbounds._options.question import Options
from ivbounds._program.band import Band
from ivbounds._program.biases.bias import Bias
from ivbounds._program.intervals import allowed_bias
from ivbounds._program.recipe import Recipe
from ivbounds._solve.threshold import find_threshold, with_near_proof

# The search's range, standardised. It was chosen by judgement. A breakdown value below it is given
# as the size that was assumed, and one above it as "more than" its upper end.
LEAST, MOST = 1e-6, 100.0
# The first sizes to try, as multiples of a guess. The first two lie within `CLOSE` of each other,
# so a right guess ends the search in two trials. The third was chosen by judgement, as was the
# standardised guess for a bound that has no interval of its own. They move the time that is taken,
# and the answer only within the search's precision.
TRIALS, BLIND_GUESS = (0.999, 1.003, 1.2), 0.01
REFINEMENTS = 5  # of that guess, at most. They too move only the time


def searched_breakdown(problem: Problem, options: Options, bound: Bound, bias: Bias) -> End:
    """By bisection, since the ends of the target quantities' intervals are not linear in a bias.

    The certificate refutes the other sign at `limit`, and the witness has that sign at `attained`.
    The intervals only widen as the size grows, so the proof covers every smaller one.
    """
    recipe = problem.recipe(options)
    assert recipe is not None
    given, unit = bias.size(recipe.options), bias.scale(problem.outcome_scale).spread
    guess = guessed_breakdown(problem, recipe, bound.index, bias)
    program = problem.breakdown_programs(recipe, bound.index, bound.sign, bias)
    low, high = max(given, LEAST * unit), max(2 * given, MOST * unit)
    trials = [factor * (BLIND_GUESS * unit if guess is None else guess) for factor in TRIALS]
    if not (bias.enters_bin_moments or (guess or 0) > low):  # the sign may need the bins' moments
        trials.insert(0, TRIALS[1] * low)
    found = find_threshold(program, low, high, trials)
    found = with_near_proof(program, found)
    return End(
        limit=given if found.proof is None else found.refuted,
        attained=np.nan if found.witness is None else found.fits,
        witness=found.witness,
        certificate=found.proof,
    )


def guessed_breakdown(problem: Problem, recipe: Recipe, index: int, bias: Bias) -> float | None:
    """Where the estimand's own interval would reach zero, which is most often the answer.

    If the estimate is chosen anew for each size of the bias, the guess is refined in a few rounds.
    """
    unit, method = bias.scale(problem.outcome_scale).spread, recipe.identification
    assumed = [recipe.evidence.with_rule(bias.at_size(recipe.given, one)) for one in (0.0, unit)]

    def reaches_zero(other: Recipe, band: Band | None) -> float | None:
        # Not `other.target_index`, which would build the objectives again in each round.
        at = method.target_index(other.evidence, band, recipe.objectives[index])
        if at is None or band is None:
            return None
        asked = other.quantities[0]
        without, with_one = (allowed_bias(asked, one, other.outcome_scale)[at] for one in assumed)
        most = tolerated_bias(asked.estimates[at], asked.variances[at], band.critical[0][at])
        return float(unit * (most - without) / max(with_one - without, 1e-300))

    size = reaches_zero(recipe, problem.band)
    for _ in range(REFINEMENTS * method.band_follows_biases):
        if size is None or not LEAST * unit < size < MOST * unit:
            break
        other = recipe.at_size(bias, size)
        before, size = size, reaches_zero(other, other.band(problem.tolerance))
        if size is not None and abs(size / before - 1) < 1 - TRIALS[0]:
            break
    return size
