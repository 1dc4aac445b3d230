"""How each row moves the cells' moments: the outcome's alone, and (data − model) at a pilot fit."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ivbounds._basis.orthonormal import Basis
from ivbounds._moments.cells import Moments, response_features
from ivbounds._moments.covariance import Influence, Partition, robust_covariance, robust_variances
from ivbounds._moments.layout import Layout
from ivbounds._sample.sample import Rows, Sample
from ivbounds._types import Floats, Ints


@dataclass(frozen=True)
class Spread:
    means: Floats  # (M, M) the sampling covariance of the cells' means
    variances: Floats  # (M,) the sampling variance of each cell's variance


def partitions(layout: Layout, bins: Ints, rows: Rows) -> list[Partition]:
    """The bins, then all the (z, x) cells if those are matched."""
    whole, levels = Partition(bins, layout.bins.count, rows), layout.level_count
    if levels == 1:
        return [whole]
    return [whole, Partition(bins * levels + layout.levels, whole.count * levels, rows)]


def cell_places(layout: Layout, moments: Moments) -> Ints:
    """Where each cell of `moments` stands among those of `partitions`, laid end to end."""
    joint = layout.bins.count + moments.bins * layout.level_count + moments.levels
    return np.where(moments.levels < 0, moments.bins, joint)


def outcome_spread(sample: Sample, layout: Layout, moments: Moments) -> Spread:
    y, rows = sample.outcome, sample.outcome_rows
    cells, places = (
        partitions(layout, layout.bins.outcome_labels, rows),
        cell_places(layout, moments),
    )
    means = _joined([one.mean_influence(y) for one in cells], places)
    variances = _joined([one.mean_influence(one.centred(y) ** 2) for one in cells], places)
    return Spread(robust_covariance(means, rows), robust_variances(variances, rows))


def difference_spread(
    sample: Sample, layout: Layout, basis: Basis, moments: Moments, anchors: Floats, mixture: bool
) -> Spread:
    """With two files, this is the spread of the model's side alone."""
    rows, joint = sample.rows, layout.level_count > 1
    # Over a whole bin the confounding term cancels against the ranks, whatever its degree.
    scores = layout.points.scores if joint else layout.points.scores[:, :1]
    features = response_features(layout.points, basis)[:, : basis.rank * (1 + scores.shape[1])]
    pilot = _pilot(sample, features, moments, anchors)
    fitted = features @ pilot
    # ∂f/∂n, since the derivative of He_j/√j! is √j times the one before.
    lowered = np.repeat(np.sqrt(1 + np.arange(scores.shape[1])), basis.rank) * pilot[basis.rank :]
    steepness = features[:, : -basis.rank] @ lowered
    y = np.zeros(len(fitted)) if sample.second else sample.outcome

    cells, places = partitions(layout, layout.bins.labels, rows), cell_places(layout, moments)
    means = [
        one.mean_influence(y - fitted) + _through_ranks(steepness, one, layout) for one in cells
    ]
    variances = [
        one.mean_influence(one.centred(y) ** 2 - one.centred(fitted) ** 2)
        + _through_ranks(2 * one.centred(fitted) * steepness, one, layout)
        for one in cells
    ]
    covariance = robust_covariance(_joined(means, places), rows)
    variance = robust_variances(_joined(variances, places), rows)
    if mixture and joint:
        # In a mixture the noise depends on n too, so errors in the ranks reach it.
        noise = np.polynomial.Polynomial.fit(scores[:, 0], (y - fitted) ** 2, 2).deriv()
        extra = robust_variances(_through_ranks(noise(scores[:, 0]), cells[1], layout), rows)
        variance += np.pad(extra, (layout.bins.count, 0))[places]
    return Spread(covariance, variance)


def _pilot(sample: Sample, features: Floats, moments: Moments, anchors: Floats) -> Floats:
    """Least squares for w, held to the outcome's level and its main trend in the instrument.

    Unconstrained, the fit would lean toward the confounded slope when the instrument is weak,
    and understate the errors.
    """
    count, width = anchors.shape[1], features.shape[1]
    g, means = moments.feature_mean[:count, :width], moments.mean[:count]
    if sample.second:
        seen, values, weighted = g, means, g.T * moments.sizes
    else:
        seen, values = features, sample.outcome
        weighted = features.T * sample.rows.weights
    square = (weighted @ seen + np.eye(width)) / len(features)
    return held_least_squares(
        square, weighted @ values / len(features), anchors @ g, anchors @ means
    )


def held_least_squares(square: Floats, right: Floats, held: Floats, targets: Floats) -> Floats:
    """The w that minimises wᵀ square w − 2 right·w, with held·w = targets."""
    system = np.block([[square, held.T], [held, np.zeros((len(held), len(held)))]])
    return np.linalg.lstsq(system, np.concatenate([right, targets]), rcond=1e-12)[0][: len(right)]


def _through_ranks(slope: Floats, cells: Partition, layout: Layout) -> Influence:
    """A row moves its neighbours' ranks, and so the model's side of each cell in its bin."""
    levels = cells.count // layout.bins.count
    moved = (layout.bins.labels * levels + level for level in range(levels))
    return sum(
        cells.shares(rank_integral(slope * (cells.labels == cell), layout, cells.rows), cell)
        for cell in moved
    )


def rank_integral(slope: Floats, layout: Layout, rows: Rows) -> Floats:
    """∫ slope dn up to each row's score, centred within its stratum."""
    assert layout.ranks is not None
    integral, scores = np.zeros(len(slope)), layout.points.scores[:, 0]
    for ranked in layout.ranks.strata:
        heights = slope[ranked]
        steps = (heights[1:] + heights[:-1]) / 2 * np.diff(scores[ranked])
        total = np.concatenate([[0], np.cumsum(steps)])
        integral[ranked] = total - np.average(total, weights=rows.weights[ranked])
    return integral


def _joined(parts: list[Influence], places: Ints) -> Influence:
    return parts[0] if len(parts) == 1 else sparse.hstack(parts, format="csr")[:, places]
