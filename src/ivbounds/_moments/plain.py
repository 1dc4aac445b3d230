"""The cells' moments as the paper has them, with no adjustment for controls."""

import numpy as np

from ivbounds._basis.orthonormal import Basis
from ivbounds._first_stage.bins import Bins
from ivbounds._matrices.tall import Matrix, crossed, lazy, rowwise, side_by_side, stacked, taken
from ivbounds._moments.cells import Moments, covariances_within_points
from ivbounds._moments.quadrature import Quadrature
from ivbounds._sample.sample import Sample
from ivbounds._types import Floats

SMOOTHING = 0.2  # the paper's smoothing factor; a larger one pulls the targets toward one cubic


def plain_moments(sample: Sample, points: Quadrature, basis: Basis) -> Moments:
    """Y's mean and variance, and g, C and H, in each cell: both sides of the paper's equation 6."""
    psi = lazy(basis(points.treatment))
    responses = response_features(psi, points.scores)
    features, width = side_by_side(responses, points.instruments), responses.shape[1]
    confounded, cells, found = slice(basis.rank, width), points.cells(), []
    for cell, within in zip(cells, covariances_within_points(psi, points, cells), strict=True):
        own, shares = taken(features, cell.points), points.weights[cell.points]
        shares /= shares.sum()
        mean = shares @ own
        covariance, square = _mean_square(own - mean, shares), _mean_square(own[:, :width], shares)
        covariance[confounded, confounded] += within
        square[confounded, confounded] += within
        y, weights = (
            sample.outcome[cell.outcome_rows],
            sample.outcome_rows.weights[cell.outcome_rows],
        )
        y_mean = np.average(y, weights=weights)
        y_variance = np.average((y - y_mean) ** 2, weights=weights)
        found.append((cell.bin, cell.slice, len(y), y_mean, y_variance, mean, covariance, square))
    return Moments(*map(np.array, zip(*found, strict=True)))


def _mean_square(values: Floats, shares: Floats) -> Floats:
    return (values.T * shares) @ values


def response_features(psi: Matrix, scores: Floats) -> Matrix:
    """F without Z: (ψ, He_1 ψ, …) at each point."""
    return rowwise(lambda part, own: stacked(part, crossed(own, part)), psi, scores)


def smoothed(targets: Floats, bins: Bins) -> Floats:
    """The paper's cubic smoothing of each bin's target over the grid."""
    from scipy.interpolate import UnivariateSpline  # slow to import, and confidence never needs it

    if bins.by_value or bins.count < 4:
        return targets
    curve = UnivariateSpline(bins.grid, targets[: bins.count], k=3, s=SMOOTHING)
    return np.concatenate([curve(bins.grid), targets[bins.count :]])
