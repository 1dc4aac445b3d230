"""Two-stage least squares, and the strength of the first stage."""

from dataclasses import dataclass

import numpy as np

from ivbounds._moments.covariance import robust_covariance
from ivbounds._sample.sample import Rows, Sample
from ivbounds._types import Floats

MAX_STATISTIC = 1e12  # stands for a first stage with no residual


@dataclass(frozen=True)
class TwoStage:
    """In the data's units. Errors are heteroskedasticity-robust (HC0), and clustered on request."""

    intercept: float  # at the covariates' means
    slope: float
    standard_error: float
    first_stage_f: float  # the Wald statistic of the instruments, over their number

    def __call__(self, x: Floats) -> Floats:
        return self.intercept + self.slope * x


def two_stage(sample: Sample) -> TwoStage:
    z = sample.unexplained(sample.rows.instruments)
    x, y = sample.unexplained(sample.treatment), sample.unexplained(sample.outcome)
    first, first_influence = _regress(x, z, sample.rows)
    strength = wald(first, robust_covariance(first_influence, sample.rows)) / len(first)
    direction = (z.T * sample.rows.weights) @ z @ first / len(z)
    if direction @ first < 1e-20:
        return TwoStage(np.nan, np.nan, np.inf, 0.0)
    direction /= direction @ first
    outcome_z = sample.second.instruments if sample.second else z
    reduced, reduced_influence = _regress(y, outcome_z, sample.outcome_rows)
    slope = float(direction @ reduced)
    if sample.second:
        covariance = robust_covariance(reduced_influence, sample.second)
        covariance += slope**2 * robust_covariance(first_influence, sample.rows)
    else:
        influence = _score(y - slope * x, z, sample.rows)
        covariance = robust_covariance(influence, sample.rows)
    # y is centred in its own file, where the instruments' mean need not be zero.
    level = -reduced @ np.average(outcome_z, axis=0, weights=sample.outcome_rows.weights)
    units = sample.units
    factor = units.outcome.spread / units.treatment.spread
    return TwoStage(
        intercept=units.outcome.restore(float(level)) - slope * factor * units.treatment.centre,
        slope=slope * factor,
        standard_error=abs(float(direction @ covariance @ direction)) ** 0.5 * factor,
        first_stage_f=strength,
    )


def wald(estimate: Floats, covariance: Floats) -> float:
    floor = np.eye(len(estimate)) * max(1e-12 * np.trace(covariance), 1e-30)
    return min(float(estimate @ np.linalg.solve(covariance + floor, estimate)), MAX_STATISTIC)


def _regress(values: Floats, z: Floats, rows: Rows) -> tuple[Floats, Floats]:
    """Slopes of centred `values` on z, and each row's influence on them."""
    z = z - np.average(z, axis=0, weights=rows.weights)
    slopes = _score(values, z, rows).sum(axis=0)
    return slopes, _score(values - z @ slopes, z, rows)


def _score(values: Floats, z: Floats, rows: Rows) -> Floats:
    weighted = z * rows.weights[:, None]
    return (weighted * values[:, None]) @ np.linalg.pinv(weighted.T @ z, hermitian=True)
