"""Sampling covariance from influence functions, clustered or not."""

import numpy as np
from scipy import sparse

from ivbounds._sample.sample import Rows
from ivbounds._types import Floats, Ints


def cluster_totals(influence: Floats | sparse.csr_array, rows: Rows) -> Floats | sparse.csr_array:
    """Sum the rows of `influence`, (N, J), within clusters."""
    if rows.clusters is None:
        return influence
    count = len(rows.clusters)
    return sparse.csr_array((np.ones(count), (rows.clusters, np.arange(count)))) @ influence


def robust_covariance(influence: Floats, rows: Rows) -> Floats:
    totals = cluster_totals(influence, rows)
    return totals.T @ totals


def mean_influence(values: Floats, labels: Ints, count: int, rows: Rows) -> sparse.csr_array:
    """Each row's influence on the weighted mean of `values` under its label, (N, count)."""
    shares = rows.weights / np.bincount(labels, rows.weights, count)[labels]
    centred = values - np.bincount(labels, shares * values, count)[labels]
    return spread_over(shares * centred, labels, count)


def spread_over(values: Floats, labels: Ints, count: int) -> sparse.csr_array:
    """The (N, count) matrix with each value in its label's column."""
    return sparse.csr_array((values, labels, np.arange(len(labels) + 1)), (len(labels), count))


def effective_sizes(labels: Ints, count: int, rows: Rows) -> Floats:
    """Kish's effective number of independent units, rows or clusters, under each label."""
    mass = cluster_totals(spread_over(rows.weights, labels, count), rows)
    return mass.sum(axis=0) ** 2 / np.maximum((mass**2).sum(axis=0), 1e-300)
