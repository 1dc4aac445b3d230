"""The sandwich estimator of a covariance, clustered or not (White 1980; Liang and Zeger 1986).

An estimate's error is, to first order, the weighted mean of its influence function over the rows.
Independent units add their variances, so the covariance is Σ φφᵀ over the units' total parts φ in
that mean. A unit is a row, or a cluster. Two ways of clustering add their sums and subtract that of
their intersections (Cameron, Gelbach and Miller 2011).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ivbounds._matrices.means import scaled
from ivbounds._matrices.products import inner
from ivbounds._matrices.sums import totals_by, triangular_factor
from ivbounds._matrices.tall import Matrix, crossed, rowwise, summed
from ivbounds._sample.sample import Rows
from ivbounds._types import Floats

Influence = Any  # (N, J): a `Matrix`, or a sparse array where each row touches few columns

MAX_STATISTIC = 1e12  # stands for infinity, where a regression has no residual


def robust_covariance(influence: Influence, rows: Rows) -> Floats:
    """(J, J)."""
    sums = [_summed(_square, one) for one in _unit_totals(influence, rows)]
    return _combined_matrix(sums) / len(rows.weights) ** 2


def robust_variances(influence: Influence, rows: Rows) -> Floats:
    """The diagonal alone, (J,)."""
    sums = [_summed(_squares, one) for one in _unit_totals(influence, rows)]
    return _combined_diagonal(sums) / len(rows.weights) ** 2


def product_variances(left: Matrix, right: Matrix, rows: Rows) -> Floats:
    """The variances, (J, K), of the means of each column of `left` times each of `right`."""
    if rows.clusterings:
        products = (rowwise(crossed, left[:, [at]], right) for at in range(left.shape[1]))
        return np.array([robust_variances(one, rows) for one in products])
    squares = summed(lambda one, other: inner(one**2, other**2), *_unit_totals(left, rows), right)
    return squares / len(left) ** 2


class Sandwich:
    """The covariance of J estimates, held as square roots for the sake of their combinations.

    A well identified combination of weakly identified estimates would otherwise lose its digits.
    """

    def __init__(self, influence: Matrix, rows: Rows) -> None:
        count = len(rows.weights)
        self._roots = [triangular_factor(one) / count for one in _unit_totals(influence, rows)]

    def covariance(self, mixing: Floats) -> Floats:
        """Of the combinations `mixing`, (J, A)."""
        return _combined_matrix([_square(root @ mixing) for root in self._roots])

    def variances(self, mixing: Floats) -> Floats:
        """The diagonal alone, (A,)."""
        return _combined_diagonal([_squares(root @ mixing) for root in self._roots])


def wald(estimate: Floats, covariance: Floats) -> float:
    """The Wald statistic estimateᵀ covariance⁻¹ estimate, kept finite."""
    return min(float(estimate @ np.linalg.solve(_floored(covariance), estimate)), MAX_STATISTIC)


def standardising(covariance: Floats) -> Floats:
    """Rows that combine the estimates into ones whose squares add up to that statistic."""
    values, vectors = np.linalg.eigh(_floored(covariance))
    return (vectors / np.sqrt(np.abs(values))).T


def _floored(covariance: Floats) -> Floats:
    return covariance + np.eye(len(covariance)) * max(1e-12 * np.trace(covariance), 1e-30)


def _unit_totals(influence: Influence, rows: Rows) -> list[Influence]:
    """For the rows, for the clusters, or for both ways of clustering and their intersections."""
    if (weights := rows.means.factors) is not None and sparse.issparse(influence):
        influence = sparse.diags_array(weights) @ influence
    elif weights is not None:
        influence = rowwise(scaled, influence, weights)
    if not rows.clusterings:
        return [influence]
    intersections = [] if rows.crossed_clusters is None else [rows.crossings]
    return totals_by(influence, rows.clusterings + intersections)


def _combined_matrix(sums: list[Floats]) -> Floats:
    """Where the two-way formula gives no covariance, the overlap is left in, which errs large."""
    if len(sums) == 1:
        return sums[0]
    total = sums[0] + sums[1]
    net = total - sums[2]
    return net if np.linalg.eigvalsh(net)[0] >= -1e-12 * np.trace(total) else total


def _combined_diagonal(sums: list[Floats]) -> Floats:
    """With two ways, a variance is never below that of either way."""
    if len(sums) == 1:
        return sums[0]
    return np.max([sums[0], sums[1], sums[0] + sums[1] - sums[2]], axis=0)


def _summed(square: Callable[[Influence], Floats], units: Influence) -> Floats:
    if sparse.issparse(units):
        return square(units)
    return summed(square, units)


def _square(values: Influence) -> Floats:
    return (values.T @ values).toarray() if sparse.issparse(values) else inner(values, values)


def _squares(values: Influence) -> Floats:
    if sparse.issparse(values):
        return (values**2).sum(axis=0)
    return np.vecdot(values.T, values.T)
