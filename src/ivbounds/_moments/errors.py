"""Standard errors of (data moment − model moment), by influence functions.

The model's side is estimated too, through p(x | z), so the error of the difference depends on the
true parameters. It is evaluated at a pilot fit, and the error of y's moment alone is taken
wherever that is larger. docs/confidence.md gives the formulas.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ivbounds._basis.orthonormal import Basis
from ivbounds._errors import InputError
from ivbounds._moments.cells import Moments, response_features
from ivbounds._moments.covariance import (
    cluster_totals,
    effective_sizes,
    mean_influence,
    spread_over,
)
from ivbounds._moments.layout import Layout
from ivbounds._moments.linear_iv import wald
from ivbounds._moments.ranks import Ranks
from ivbounds._sample.sample import Rows, Sample
from ivbounds._types import Floats, Ints

TRENDS = 3  # the level, slope and curvature of the bins' means along the instrument
LEAST_UNITS = 3.0


@dataclass(frozen=True)
class Errors:
    mean: Floats  # (M,) for each cell
    variance: Floats  # (M,)
    freedom: Floats  # (M,) degrees of freedom of those errors
    trends: Floats  # (J, M) weights on the cells' means
    trend: Floats  # (J,)
    trend_freedom: Floats  # (J,)
    bin_wald: float  # tests that the treatment's mean is the same in all bins


def standard_errors(sample: Sample, layout: Layout, basis: Basis, moments: Moments) -> Errors:
    count = layout.bins.count
    sizes = _sizes(sample, layout, moments)
    trends = _trends(sample, layout)
    x = sample.unexplained(sample.treatment)
    x_means = _means(x, layout.bins.labels, sample.rows)
    x_covariance = _mean_covariance(x, layout.bins.labels, count, sample.rows)
    strength = (trends @ x_means) ** 2 / (np.diag(trends @ x_covariance @ trends.T) + 1e-30)
    anchors = trends[[0, 1 + int(np.argmax(strength[1:]))]]

    alone = _outcome_covariances(sample, layout, moments)
    difference = _difference_covariances(sample, layout, basis, moments, anchors)
    if sample.second:
        # A moment of the model varies at most as much as the outcome's does, once the pilot's
        # own variation is set aside; the pilot cannot see the noise Σ in this file.
        ratio = moments.sizes / np.bincount(layout.bins.labels)
        difference = (
            alone[0] + np.maximum(difference[0], alone[0] * np.diag(ratio)),
            alone[1] + np.maximum(difference[1], alone[1] * ratio),
        )
    correction = sizes / (sizes - 1)
    mean = np.maximum(np.diag(alone[0]), np.diag(difference[0])) * correction
    variance = np.maximum(alone[1], difference[1]) * correction
    # A cell in which a rare outcome happens not to occur has no spread, yet is not exact.
    reach = np.ptp(sample.outcome)
    floor = np.where(sample.discrete_outcome | (moments.variance < 1e-12), 2 * reach / sizes, 0)
    lifted = np.maximum(floor**2 - mean, 0)[:count]
    scaled = trends * np.sqrt(correction[:count])
    trend = np.maximum(
        *(np.diag(scaled @ one[:count, :count] @ scaled.T) for one in (alone[0], difference[0]))
    )
    parts = trends**2 * (mean[:count] + lifted)
    steps = np.diff(np.eye(count), axis=0)
    return Errors(
        mean=np.maximum(np.sqrt(mean), floor),
        variance=np.maximum(np.sqrt(variance), floor * reach),
        freedom=sizes - 1,
        trends=np.pad(trends, [(0, 0), (0, len(sizes) - count)]),
        trend=np.sqrt(trend + trends**2 @ lifted),
        trend_freedom=np.minimum(  # Satterthwaite's, and no more than the clusters allow
            parts.sum(axis=1) ** 2 / (parts**2 @ (1 / (sizes[:count] - 1))),
            effective_sizes(np.zeros(len(x), np.intp), 1, sample.rows)[0]
            - 1
            + _second_size(sample),
        ),
        bin_wald=wald(
            steps @ x_means, steps @ (x_covariance * _outer_root(correction[:count])) @ steps.T
        ),
    )


def _second_size(sample: Sample) -> int:
    return len(sample.outcome) if sample.second else 0


def _outer_root(values: Floats) -> Floats:
    return np.sqrt(np.outer(values, values))


def _sizes(sample: Sample, layout: Layout, moments: Moments) -> Floats:
    """The effective number of independent units in each cell."""
    count = layout.bins.count
    sizes = np.minimum(
        effective_sizes(layout.bins.labels, count, sample.rows),
        effective_sizes(layout.bins.outcome_labels, count, sample.outcome_rows),
    )
    if sizes.min() < LEAST_UNITS:
        raise InputError(
            f"Bin {sizes.argmin() + 1} of {count} rests on {sizes.min():.1f} independent units "
            "(clusters, or rows allowing for their weights), too few for a standard error. "
            "Lower bins, or use finer clusters or less extreme weights."
        )
    if layout.level_count == 1:
        return sizes
    joint = effective_sizes(_joint_labels(layout), count * layout.level_count, sample.rows)
    return np.maximum(np.concatenate([sizes, joint])[_cell_places(layout, moments)], 1.1)


def _trends(sample: Sample, layout: Layout) -> Floats:
    """Weights that fit orthonormal polynomials in the instrument to the bins' means."""
    labels = layout.bins.labels
    root = np.sqrt(np.bincount(labels, sample.rows.weights) / len(labels))
    centres = _means(layout.bins.index, labels, sample.rows)
    powers = np.vander(centres, min(TRENDS, len(centres)), increasing=True)
    directions, triangle = np.linalg.qr(powers * root[:, None])
    return (directions * np.sign(np.diag(triangle))).T * root


def _outcome_covariances(sample: Sample, layout: Layout, moments: Moments) -> tuple[Floats, Floats]:
    """The covariance of the cells' means of y, and the variances of their variances."""
    y, rows = sample.unexplained(sample.outcome), sample.outcome_rows
    means, variances = [], []
    for labels, count in _partitions(layout, layout.bins.outcome_labels):
        means.append(mean_influence(y, labels, count, rows))
        variances.append(
            mean_influence((y - _means(y, labels, rows)[labels]) ** 2, labels, count, rows)
        )
    return _covariances(means, variances, rows, _cell_places(layout, moments))


def _difference_covariances(
    sample: Sample, layout: Layout, basis: Basis, moments: Moments, anchors: Floats
) -> tuple[Floats, Floats]:
    """The same for (data − model) at the pilot; with two files, for the model's side alone."""
    assert layout.ranks is not None
    rows, rank = sample.rows, basis.rank
    raw = response_features(layout.points, basis)[:, : 2 * rank]
    features = sample.unexplained(raw)
    pilot = _pilot(sample, features, moments, anchors)
    fitted, steepness = features @ pilot, raw[:, :rank] @ pilot[rank:]  # f and ∂f/∂n
    y = np.zeros(len(fitted)) if sample.second else sample.unexplained(sample.outcome)
    scores = layout.points.scores[:, 0]

    def through_ranks(slope: Floats, labels: Ints, count: int) -> sparse.csr_array:
        """A row moves its neighbours' ranks, and so the model's side of each cell in its bin."""
        assert layout.ranks is not None
        levels = count // layout.bins.count
        mass = np.maximum(np.bincount(labels, rows.weights, count), 1e-300)
        total = sparse.csr_array((len(labels), count))
        for level in range(levels):
            cell = layout.bins.labels * levels + level
            effect = _integral(slope * (labels == cell), scores, layout.ranks, rows.weights)
            total += spread_over(rows.weights * effect / mass[cell], cell, count)
        return total

    means, variances, shifts = [], [], []
    for labels, count in _partitions(layout, layout.bins.labels):
        y_centred = y - _means(y, labels, rows)[labels]
        centred = fitted - _means(fitted, labels, rows)[labels]
        means.append(mean_influence(y - fitted, labels, count, rows))
        means[-1] += through_ranks(steepness, labels, count)
        variances.append(mean_influence(y_centred**2 - centred**2, labels, count, rows))
        variances[-1] += through_ranks(2 * centred * steepness, labels, count)
        mass = np.maximum(np.bincount(labels, rows.weights, count), 1e-300)
        shifts.append(spread_over(rows.weights / mass[labels], labels, count).T @ sample.covariates)
    places = _cell_places(layout, moments)
    covariance, variance = _covariances(means, variances, rows, places)
    if sample.covariates.shape[1]:
        # The covariates' slopes and means are estimated: both move every cell's mean.
        residual = y - fitted + _integral(steepness, scores, layout.ranks, rows.weights)
        explained = sample.outcome - raw @ pilot - (y - fitted)
        shared = np.column_stack([sample.covariates * residual[:, None], explained])
        shared = cluster_totals(shared * (rows.weights / len(y))[:, None], rows)
        loadings = np.column_stack([-np.vstack(shifts)[places], np.ones(len(places))])
        cross = cluster_totals(sparse.hstack(means, format="csr")[:, places], rows).T @ shared
        covariance += cross @ loadings.T + loadings @ cross.T
        covariance += loadings @ (shared.T @ shared) @ loadings.T
    return covariance, variance


def _pilot(sample: Sample, features: Floats, moments: Moments, anchors: Floats) -> Floats:
    """Least squares for w, held to the outcome's level and its main trend in the instrument.

    Unconstrained, the fit would lean toward the confounded slope when the instrument is weak,
    and understate the errors.
    """
    count, width = anchors.shape[1], features.shape[1]
    g, means = moments.feature_mean[:count, :width], moments.mean[:count]
    if sample.second:
        weighted, seen, values = g.T * moments.sizes, g, means
    else:
        weighted, seen = features.T * sample.rows.weights, features
        values = sample.unexplained(sample.outcome)
    held = anchors @ g
    system = np.block([[weighted @ seen + np.eye(width), held.T], [held, np.zeros((2, 2))]])
    system[:width, :width] /= len(features)
    right = np.concatenate([weighted @ values / len(features), anchors @ means])
    return np.linalg.lstsq(system, right, rcond=1e-12)[0][:width]


def _integral(slope: Floats, scores: Floats, ranks: Ranks, weights: Floats) -> Floats:
    """∫ slope dn up to each row's score, centred within its stratum."""
    integral = np.zeros(len(slope))
    for rows in ranks.strata:
        steps = (slope[rows[1:]] + slope[rows[:-1]]) / 2 * np.diff(scores[rows])
        total = np.concatenate([[0], np.cumsum(steps)])
        integral[rows] = total - np.average(total, weights=weights[rows])
    return integral


def _covariances(
    means: list[sparse.csr_array], variances: list[sparse.csr_array], rows: Rows, places: Ints
) -> tuple[Floats, Floats]:
    mean, variance = (
        cluster_totals(sparse.hstack(parts, format="csr"), rows) for parts in (means, variances)
    )
    return (mean.T @ mean).toarray()[np.ix_(places, places)], (variance**2).sum(axis=0)[places]


def _mean_covariance(values: Floats, labels: Ints, count: int, rows: Rows) -> Floats:
    totals = cluster_totals(mean_influence(values, labels, count, rows), rows)
    return (totals.T @ totals).toarray()


def _means(values: Floats, labels: Ints, rows: Rows) -> Floats:
    mass = np.maximum(np.bincount(labels, rows.weights), 1e-300)
    return np.bincount(labels, rows.weights * values) / mass


def _partitions(layout: Layout, bins: Ints) -> list[tuple[Ints, int]]:
    """Labels and their number: of the bins, then of all (z, x) cells if those are matched."""
    count = layout.bins.count
    joint = [(_joint_labels(layout), count * layout.level_count)] if layout.level_count > 1 else []
    return [(bins, count), *joint]


def _joint_labels(layout: Layout) -> Ints:
    return layout.bins.labels * layout.level_count + layout.levels


def _cell_places(layout: Layout, moments: Moments) -> Ints:
    """Where each kept cell stands among the labels of `_partitions`, laid end to end."""
    joint = layout.bins.count + moments.bins * layout.level_count + moments.levels
    return np.where(moments.levels < 0, moments.bins, joint)
