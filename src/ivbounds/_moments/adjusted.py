"""Covariate-adjusted moments, which hold however the covariates act on the outcome.

The means use the weights of `_first_stage/adjustment.py`. The variances are of what is left of y
and of F once the controls, the treatment, its score n and the instruments are regressed out. They
are limited from above only, since the covariates may add any variance.

With controls, θ gains a term b·s, where s is the part of the treatment that they explain, so that
responses may vary with them. It moves the outcome's level and variance. Between values of the
instrument it counts as noise, as it does for 2SLS.
"""

from dataclasses import dataclass, replace

import numpy as np

from ivbounds._basis.orthonormal import Basis
from ivbounds._first_stage.controls import Residuals
from ivbounds._first_stage.layout import Layout
from ivbounds._matrices.blocks import Blocks
from ivbounds._matrices.means import Means
from ivbounds._matrices.tall import (
    Matrix,
    crossed,
    kept_by_rows,
    lazy,
    rowwise,
    side_by_side,
    stacked,
)
from ivbounds._moments.cells import Moments, covariances_within_points
from ivbounds._moments.quadrature import Quadrature
from ivbounds._types import Floats

NEGLIGIBLE = 1e-9  # a standard deviation that is rounding error, standardised


@dataclass(frozen=True)
class Features:
    """The outcome and the model's features in each row, with ψ̃ for ψ less its mean.

    The blocks are the outcome y, the curve ψ, the confounding He_j·ψ̃, and the scores He_j.
    """

    blocks: Blocks
    psi: Matrix  # (N, K)
    psi_mean: Floats  # (K,)
    raw: Matrix
    residuals: Residuals
    leftover: Matrix  # y, ψ, He_j·ψ̃ and then b's features: what the variances are of
    level: Floats  # (K,) b's part in the outcome's mean; empty without controls

    @property
    def model(self) -> slice:
        """The columns of y and F."""
        return self.blocks.through("confounding")


def adjusted_features(layout: Layout, points: Quadrature, basis: Basis) -> Features:
    """With the controls regressed out to each degree that a moment needs."""
    controls, rows, degree = layout.controls, layout.rows, points.scores.shape[1]
    psi = kept_by_rows(rowwise(basis, points.treatment))
    psi_mean = rows.mean(psi)
    blocks = Blocks(outcome=1, curve=basis.rank, confounding=degree * basis.rank, scores=degree)

    def columns(y: Floats, psi: Floats, scores: Floats) -> Floats:
        return stacked(y, psi, crossed(scores, psi - psi_mean), scores)

    raw = rowwise(columns, layout.sample.outcome, psi, points.scores)
    residuals, level = controls.residuals(raw), np.zeros(0)
    if layout.sample.controlled:
        level = rows.products(psi - psi_mean, controls.predicted_treatment)
    leftover = _leftover(layout, blocks, residuals.full, psi_mean)
    return Features(blocks, psi, psi_mean, raw, residuals, leftover, level)


def _leftover(layout: Layout, blocks: Blocks, full: Matrix, psi_mean: Floats) -> Matrix:
    """y and the features, less their regression on the controls, x, the instruments and n."""
    controls, rows = layout.controls, layout.rows
    responses, scores = full[:, blocks.through("confounding")], full[:, blocks["scores"]]
    known = controls.completed(side_by_side(controls.treatment, controls.instruments))
    known = side_by_side(known, scores[:, :1])
    if layout.sample.controlled:
        # b's features are s·ψ. But s·E[ψ | W] is a function of the covariates, of which only the
        # mean counts. And ψ holds powers of s, which the controls' own effect could cancel.
        s = controls.predicted_treatment
        moved = rowwise(crossed, s, full[:, blocks["curve"]] - psi_mean)
        powers = rowwise(lambda one: stacked(one**2, one**2 * one), s)
        more = controls.residuals(side_by_side(moved, powers - rows.mean(powers))).full
        responses, known = side_by_side(responses, more[:, :-2]), side_by_side(known, more[:, -2:])

    # Only n itself is regressed out, so that the band does not depend on the confounding degree.
    # So from the second degree on, He_j·ψ̃ becomes He_j·ψ again.
    restored = np.zeros((scores.shape[1], responses.shape[1]))
    restored[1:, blocks["confounding"]] = np.kron(np.eye(len(restored))[1:], psi_mean)
    responses = responses + scores @ restored
    products = rows.products(known, side_by_side(known, responses))
    square, products = np.hsplit(products, [known.shape[1]])
    return responses - known @ (np.linalg.pinv(square, rcond=1e-12, hermitian=True) @ products)


def adjusted_moments(
    layout: Layout, points: Quadrature, features: Features, fixed: bool
) -> Moments:
    """E[He_j(n) | Z] is zero, so the noise in its estimate is kept out of whole bins and trends."""
    blocks, controls = features.blocks, layout.controls
    confounded, width = blocks["confounding"], features.leftover.shape[1]
    instruments = controls.completed(controls.instruments)
    table = side_by_side(features.leftover, features.residuals.full, instruments)
    cells, found = points.cells(), []
    constant = Means(np.ones(len(points.weights))).of(features.psi)
    pins = _pins(layout, (width - 1) // len(constant), constant, len(cells) > layout.bins.count)
    between_points = layout.rows.means.covariances(table, [cell.points for cell in cells])
    within_points = covariances_within_points(features.psi, points, cells)
    for cell, (means, covariance), within in zip(cells, between_points, within_points, strict=True):
        _, mean, z_mean = np.split(means, [width, width + blocks.width])
        if cell.slice >= 0:
            mean[confounded] += np.kron(mean[blocks["scores"]], features.psi_mean)
        covariance = covariance[:width, :width]
        covariance[confounded, confounded] += _least_over(within, constant)
        seen = np.concatenate([mean[features.model][1:], features.level, z_mean])
        moments = mean[0], covariance[0, 0], seen, covariance[1:, 1:] + pins, np.zeros((0, 0))
        found.append((cell.bin, cell.slice, len(cell.points), *moments))
    trends = _trend_moments(layout, features, fixed)
    plain = Moments(*map(np.array, zip(*found, strict=True)))
    return replace(plain, trend_mean=trends[:, 0], trend_feature_mean=trends[:, 1:])


def trend_weights(layout: Layout) -> Matrix:
    """T for the level, the slope and any curvature of the outcome along the instrument."""
    assert layout.adjustment is not None
    trends = layout.adjustment.trends
    count = 1 + trends.shape[1]
    return lazy(trends) @ np.eye(count)[1:] + np.eye(count)[0]


def _trend_moments(layout: Layout, features: Features, fixed: bool) -> Floats:
    """The means of T·(y, F). Under fixed tolerances the bins alone count, if there are bins."""
    rows, weights = layout.rows, trend_weights(layout)
    model = rows.products(weights, features.residuals.linear[:, features.model])
    level = np.outer(rows.mean(weights), features.level)
    found = np.hstack([model, level, rows.products(weights, layout.controls.instruments)])
    return found[1 : 1 + layout.pooled] if fixed else found


def _pins(layout: Layout, count: int, constant: Floats, sliced: bool) -> Floats:
    """No moment sees the constant function in b, nor in a_1 unless slices are matched.

    This term of the variance holds them near zero, and restricts nothing else.
    """
    pinned = np.zeros(count)  # for μ, each a_j, and b
    pinned[-1] = layout.sample.controlled
    pinned[1] = not sliced
    return np.kron(np.diag(pinned), np.outer(constant, constant)).astype(float)


def _least_over(square: Floats, constant: Floats) -> Floats:
    """The quadratic form `square`, minimised over the constant function in its first block."""
    pull = square[:, : len(constant)] @ constant
    size = float(pull[: len(constant)] @ constant)
    return square - np.outer(pull, pull) / size if size > NEGLIGIBLE**2 else 0 * square
