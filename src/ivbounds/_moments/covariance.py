"""Sampling covariance from influence functions, clustered or not."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ivbounds._sample.sample import Rows
from ivbounds._types import Floats, Ints

Influence = Any  # (N, J): a dense array, or a sparse one where each row touches few columns


def cluster_totals(influence: Influence, rows: Rows) -> Influence:
    if rows.clusters is None:
        return influence
    count = len(rows.clusters)
    return sparse.csr_array((np.ones(count), (rows.clusters, np.arange(count)))) @ influence


def robust_covariance(influence: Influence, rows: Rows) -> Floats:
    totals = cluster_totals(influence, rows)
    square = totals.T @ totals
    return square.toarray() if sparse.issparse(square) else square


@dataclass(frozen=True)
class Partition:
    """Rows sorted into `count` cells, some of which may be empty."""

    labels: Ints  # (N,)
    count: int
    rows: Rows

    def mass(self) -> Floats:
        return np.maximum(np.bincount(self.labels, self.rows.weights, self.count), 1e-300)

    def means(self, values: Floats) -> Floats:
        return np.bincount(self.labels, self.rows.weights * values, self.count) / self.mass()

    def centred(self, values: Floats) -> Floats:
        return values - self.means(values)[self.labels]

    def shares(self, values: Floats, cells: Ints | None = None) -> Influence:
        """Each row's part in a cell's mean of `values`: its own cell, unless `cells` names one."""
        cells = self.labels if cells is None else cells
        parts = values * self.rows.weights / self.mass()[cells]
        return sparse.csr_array((parts, cells, np.arange(len(cells) + 1)), (len(cells), self.count))

    def mean_influence(self, values: Floats) -> Influence:
        return self.shares(self.centred(values))

    def effective_sizes(self) -> Floats:
        """Kish's effective number of independent units, rows or clusters, in each cell."""
        shares = cluster_totals(self.shares(np.ones(len(self.labels))), self.rows)
        return 1 / np.maximum((shares**2).sum(axis=0), 1e-300)
