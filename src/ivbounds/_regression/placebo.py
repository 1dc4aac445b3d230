"""The test that the treatment has no effect on a placebo outcome P.

If the treatment cannot change P, then under rank invariance E[P | X, Z] = h(n) for the rank's
normal score n. So P is uncorrelated with the instrument's shift s, and with s·n. These are the two
moments from which the control function learns a slope and a bend. A failure of the first is an
imbalance in the instrument, and one of the second is sorting, as `sorting.py` defines it.

The test takes h to be any polynomial of degree 4. So it does not blame the instrument for a placebo
that is only skewed or binary.
"""

import numpy as np

from ivbounds._first_stage.expected_scores import expected_scores, score_slopes
from ivbounds._first_stage.layout import Layout
from ivbounds._first_stage.rank_correction import RankCorrection, tied_steps, trapezoids
from ivbounds._first_stage.stage import FirstStage
from ivbounds._inference.covariance import robust_variances
from ivbounds._matrices.tall import dense, stacked
from ivbounds._matrices.whitening import whitener
from ivbounds._options.question import MAX_DEGREE, Options
from ivbounds._regression.sorting import instrument_shifts, residual_deviation
from ivbounds._sample.placebos import Placebo
from ivbounds._sample.sample import PlaceboTest, Sample

ROUNDING = 1e-9  # the root mean square at which standardised weights or residuals are nothing


def run_placebo_test(placebo: Placebo, sample: Sample) -> PlaceboTest:
    """The placebo is the outcome of `sample`."""
    layout = _layout(sample)
    rows, ranks = layout.rows, layout.regression_ranks
    scores = expected_scores(ranks, layout.controls, sample.treatment[:, None], MAX_DEGREE)
    n = scores.means[:, 0]
    shifts = instrument_shifts(layout, n)
    direction = rows.standardised(shifts[:, -1] if shifts.any() else layout.slope_weights, 1e-300)

    columns = stacked(sample.outcome, direction * n, scores.means)
    pair, known = np.split(dense(layout.controls.centred_residuals(columns)), [2], axis=1)
    whitening = whitener(rows.means.square(known))
    fitted = whitening @ whitening.T @ rows.products(known, pair)
    residual, drift = (pair - known @ fitted).T
    drift *= rows.size(drift) > ROUNDING

    weights, values = stacked(direction, drift), stacked(pair[:, 0], residual)
    parts = weights * values
    derivative = drift * (score_slopes(scores.means) @ fitted[:, 0])
    variances = []
    for rule in (trapezoids, tied_steps) if ranks.tied else (trapezoids,):
        by_ranks = RankCorrection(ranks.strata, scores.plain, rows.weights, rule)
        influence = parts + dense(by_ranks(derivative[:, None])) * [0, 1]
        variances.append(robust_variances(influence, rows))
    correction = layout.small_sample(weights)
    errors = np.sqrt(correction.factor * np.max(variances, axis=0)) + ROUNDING
    if sample.discrete_outcome:
        errors = np.maximum(errors, correction.two_rows * np.ptp(sample.outcome))
    moved = np.abs(rows.products(drift * n, shifts)).max()
    return PlaceboTest(
        column=placebo.name,
        rows=len(n),
        was_control=bool(placebo.controls),
        statistics=rows.mean(parts) / errors,
        degrees_of_freedom=correction.degrees_of_freedom,
        by_sorting=float(residual_deviation(layout, sample.outcome) * moved / errors[1]),
    )


def _layout(sample: Sample) -> Layout:
    """With the most accurate ranks, so that a failure says something about the data."""
    stage = FirstStage(sample)
    layout = stage.layout(Options(), fixed=False)
    return (stage.with_selected_terms(layout) if sample.controlled else layout).for_smooth_curves()
