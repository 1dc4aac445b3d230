"""What a comparison needs of the 2SLS line besides its slope."""

import numpy as np

from ivbounds._first_stage.controls import Controls
from ivbounds._inference.covariance import robust_covariance
from ivbounds._inference.small_sample import absorbed_inflation
from ivbounds._matrices.whitening import orthonormal
from ivbounds._regression.two_stage import TwoStage
from ivbounds._sample.outcome_scale import OutcomeScale
from ivbounds._sample.sample import Sample
from ivbounds._types import Floats


def line_errors(controls: Controls, estimate: TwoStage, at: Floats) -> Floats:
    """The standard error of the 2SLS line's height at the treatments `at`, in the data's units."""
    sample, rows, units = controls.sample, controls.rows, controls.sample.units
    if sample.second or not np.isfinite(estimate.slope):
        return np.full(len(at), np.nan)
    z, x = orthonormal(controls.instruments, rows.means), controls.treatment
    residual = sample.outcome - _standardised_slope(sample, estimate) * sample.treatment
    fitted = z @ rows.products(z, x)
    slope = fitted * controls.linear_residual(residual) / rows.mean(fitted * x)
    influence = np.column_stack([residual, slope])
    covariance = absorbed_inflation(controls.absorbed_share) * robust_covariance(influence, rows)
    places = np.vander(units.treatment.standardise(at), 2, increasing=True)
    return units.outcome.spread * np.sqrt(np.abs(((places @ covariance) * places).sum(axis=1)))


def spread_per_unit(controls: Controls, estimate: TwoStage) -> float:
    """The residual standard deviation of 2SLS over the treatment's, given the controls.

    Units' slopes that varied this much, in the data's units, would explain all of that variation.
    """
    sample, rows, ratio = controls.sample, controls.rows, 1.0
    if not sample.second:
        x, slope = controls.treatment, _standardised_slope(sample, estimate)
        ratio = rows.size(controls.outcome - slope * x) / rows.size(x)
    return OutcomeScale(sample.units).slope.restore(ratio)


def _standardised_slope(sample: Sample, estimate: TwoStage) -> float:
    return float(np.nan_to_num(OutcomeScale(sample.units).standardise_slope(estimate.slope)))
