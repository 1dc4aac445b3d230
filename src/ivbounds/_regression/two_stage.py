"""Two-stage least squares with sandwich errors, and the strength of the first stage.

With two files it is two-sample 2SLS (Angrist and Krueger 1992; Inoue and Solon 2010).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ivbounds._first_stage.controls import Controls
from ivbounds._inference.covariance import robust_covariance, wald
from ivbounds._inference.small_sample import absorbed_inflation
from ivbounds._matrices.means import scaled
from ivbounds._sample.outcome_scale import OutcomeScale
from ivbounds._sample.sample import Rows, Sample
from ivbounds._stored import stored
from ivbounds._types import Floats

SINGULAR = 1e-8  # a clustered variance, over the unclustered one, that is rounding error


@stored("TwoStage")
@dataclass(frozen=True)
class TwoStage:
    """The 2SLS line, in the data's units. Call it on treatment values to get its height there.

    Attributes:
        intercept: At the covariates' means.
        slope: The effect per unit.
        standard_error: Of the slope. It is robust to heteroskedasticity (HC0), and to any clusters.
        first_stage_f: The Wald statistic of the instruments, over their number.
    """

    intercept: float
    slope: float
    standard_error: float
    first_stage_f: float

    def __call__(self, x: ArrayLike) -> Floats:
        return self.intercept + self.slope * np.asarray(x, dtype=float)


@dataclass(frozen=True)
class Regressions:
    """Of the outcome and of the treatment on the instruments and controls, standardised."""

    reduced: Floats  # (Q,)
    first: Floats  # (Q,)
    covariance: Floats | None  # (2Q, 2Q) of both. None if the clusters are too few for it
    two_stage: TwoStage


def two_stage(sample: Sample) -> TwoStage:
    """The 2SLS line alone."""
    return regress(Controls(sample)).two_stage


def regress(controls: Controls) -> Regressions:
    """The reduced form γ and the first stage π, and from them the 2SLS slope πᵀZᵀZγ / πᵀZᵀZπ."""
    sample, rows, z = controls.sample, controls.rows, controls.instruments
    x, y = controls.treatment, controls.outcome
    outcome_z, count = sample.second.instruments if sample.second else z, z.shape[1]
    first, first_influence = _regress(x, z, rows)
    reduced, reduced_influence = _regress(y, outcome_z, sample.outcome_rows)
    inflation = absorbed_inflation(controls.absorbed_share)
    first_covariance = inflation * robust_covariance(first_influence, rows)
    covariance = np.zeros((2 * count, 2 * count))
    if sample.second:
        covariance[:count, :count] = robust_covariance(reduced_influence, sample.second)
        covariance[count:, count:] = first_covariance
    else:
        both = np.hstack([reduced_influence, first_influence])
        covariance = inflation * robust_covariance(both, rows)
    unclustered = inflation * robust_covariance(first_influence, Rows(z, rows.weights))
    usable = not (rows.clusterings and _is_singular(first_covariance, unclustered))
    strength = wald(first, first_covariance if usable else unclustered) / count

    def found(estimate: TwoStage) -> Regressions:
        return Regressions(reduced, first, covariance if usable else None, estimate)

    direction = rows.means.square(z) @ first
    if direction @ first < 1e-20:
        return found(TwoStage(np.nan, np.nan, np.inf, 0.0))
    direction /= direction @ first
    slope = float(direction @ reduced)
    if sample.second:
        variance = (
            direction @ (covariance[:count, :count] + slope**2 * first_covariance) @ direction
        )
    else:
        influence = _score(y - slope * x, z, rows) @ direction[:, None]
        variance = inflation * robust_covariance(influence, rows)[0, 0]
    # y is centred in its own file, where the instruments' mean need not be zero.
    level = -reduced @ np.average(outcome_z, axis=0, weights=sample.outcome_rows.weights)
    units = sample.units
    factor = OutcomeScale(units).slope.spread
    return found(
        TwoStage(
            intercept=units.outcome.restore(float(level)) - slope * factor * units.treatment.centre,
            slope=slope * factor,
            standard_error=abs(float(variance)) ** 0.5 * factor,
            first_stage_f=strength,
        )
    )


def _is_singular(clustered: Floats, unclustered: Floats) -> bool:
    """As when the instruments outnumber the clusters, or mark them out."""
    values, vectors = np.linalg.eigh(unclustered)
    seen = values > 1e-12 * values[-1]
    whitening = vectors[:, seen] / np.sqrt(values[seen])
    return bool(np.linalg.eigvalsh(whitening.T @ clustered @ whitening).min(initial=1) < SINGULAR)


def _regress(values: Floats, z: Floats, rows: Rows) -> tuple[Floats, Floats]:
    """Slopes of centred `values` on z, and each row's influence on them."""
    z = z - np.average(z, axis=0, weights=rows.weights)
    slopes = rows.mean(_score(values, z, rows))
    return slopes, _score(values - z @ slopes, z, rows)


def _score(values: Floats, z: Floats, rows: Rows) -> Floats:
    return scaled(z, values) @ np.linalg.pinv(rows.means.square(z), hermitian=True)
