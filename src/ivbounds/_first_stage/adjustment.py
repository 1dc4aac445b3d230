"""Covariate adjustment: row weights that compare the instrument's values at equal covariates.

A moment is the mean of T·(y − model), for row weights T that are orthogonal to the controls. The
slope's T is that of 2SLS, so it is valid wherever 2SLS is. A bin's T is its indicator, less the
regression on the controls. That cancels every function of the covariates only if the bin's
probability is linear in them (Blandhol, Bonney, Mogstad and Torgovitsky 2022), which is tested.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import ndtri

from ivbounds._first_stage.bins import Bins
from ivbounds._first_stage.controls import Controls
from ivbounds._first_stage.index import Index
from ivbounds._inference.covariance import product_variances
from ivbounds._inference.small_sample import LEAST_UNITS, SmallSample
from ivbounds._matrices.tall import Matrix, dense, looked_up, side_by_side, stacked, zeros
from ivbounds._sample.sample import Rows
from ivbounds._types import Floats, Ints

# The level of that test, over all bins and terms. By convention; a higher one pools the bins more
# often, which widens the bounds on a curve that bends.
IMBALANCE = 0.01
ROUNDING = 1e-10  # a mean square at which standardised weights are rounding error

# Why all the rows are in one bin: a first stage that follows their own noise; too few rows for the
# test; a failed test; or a bin with too few independent units.
Pooling = Literal["overfitted", "untestable", "imbalanced", "sparse"]


@dataclass(frozen=True)
class Adjustment:
    """The weights T of each moment."""

    controls: Controls
    bins: Matrix  # (N, M) with mean 0. A bin's T is 1 + its column
    trends: Floats  # (N, J) the slope's T, then any curvature's; mean 0, mean square 1
    pooled: Pooling | None = None

    def with_controls(self, controls: Controls) -> "Adjustment":
        """The same weights, orthogonal to further non-linear terms too."""
        bends = dense(controls.completed(self.trends[:, 1:])).T
        trends = [self.trends[:, 0], *(controls.rows.standardised(one, ROUNDING) for one in bends)]
        return Adjustment(controls, controls.completed(self.bins), stacked(*trends), self.pooled)

    @cached_property
    def curvature_shift(self) -> float:
        """How far the standardised 2SLS slope moves if the non-linear terms are controlled for.

        Zero unless those terms predict the instrument, which 2SLS assumes that they do not.
        """
        controls, slope = self.controls, self.trends[:, :1]
        if _is_balanced(slope, controls):
            return 0.0
        reduced, first = controls.rows.products(
            side_by_side(controls.outcome, controls.treatment),
            side_by_side(slope, controls.completed(slope)),
        )
        return float(np.diff(reduced / first)[0]) if np.abs(first).min() > ROUNDING else 0.0


def adjust(controls: Controls, index: Index, bins: Bins) -> tuple[Bins, Adjustment]:
    """The bins as given, or one bin if they cannot be compared safely."""
    sample, rows = controls.sample, controls.rows
    slope = rows.standardised(controls.linear_residual(index.fine), ROUNDING)
    if index.overfitted:
        return pool(controls, slope, bins, "overfitted")
    if sample.curvature is None and sample.covariates.shape[1]:
        return pool(controls, slope, bins, "untestable")
    line = rows.standardised(bins.index, ROUNDING)
    powers = stacked(line, line**2 - rows.mean(line**2))
    indicators = cell_indicators(bins.labels, np.arange(bins.count), rows) - 1
    linear, full = controls.residuals(side_by_side(indicators, powers))
    if not _is_balanced(linear, controls):
        return pool(controls, slope, bins, "imbalanced")
    trends = stacked(slope, *_curvature(dense(full[:, -2:]), rows))
    return bins, Adjustment(controls, full[:, :-2], trends)


def pool(controls: Controls, slope: Floats, bins: Bins, why: Pooling) -> tuple[Bins, Adjustment]:
    """One bin, which leaves only the trend of the weights `slope`, (N,)."""
    whole = np.zeros(len(slope), dtype=np.intp)
    one_bin = replace(bins, labels=whole, outcome_labels=whole, grid=np.zeros(1), merged=0)
    return one_bin, Adjustment(controls, zeros(len(slope), 1), slope[:, None], why)


def cell_indicators(labels: Ints, cells: Ints, rows: Rows) -> Matrix:
    """For each of `cells`, its indicator over its probability, so that mean(that·v) is its mean."""
    shares = np.bincount(labels, rows.weights) / len(labels)
    return looked_up((np.arange(len(shares))[:, None] == cells) / shares[cells], labels)


def _is_balanced(weights: Matrix, controls: Controls) -> bool:
    """Whether no column of `weights` is correlated with a non-linear term, by Bonferroni tests."""
    terms, rows = controls.nonlinear, controls.rows
    if terms is None:
        return True
    classical = (np.diag(rows.products(weights, weights)) + ROUNDING) / len(weights)
    robust = product_variances(weights, terms, rows)
    critical = ndtri(IMBALANCE / (2 * robust.size)) ** 2
    variances = np.maximum(robust, classical[:, None])
    return not (rows.products(weights, terms) ** 2 > critical * variances).any()


def _curvature(powers: Floats, rows: Rows) -> list[Floats]:
    """The part of the index's square that is not a line, if enough units carry it."""
    line, square = powers.T
    bend = square - line * rows.products(line, square) / max(rows.size(line) ** 2, ROUNDING)
    if rows.size(bend) ** 2 < ROUNDING or SmallSample(rows)(bend[:, None]).units[0] < LEAST_UNITS:
        return []
    return [rows.standardised(bend, ROUNDING)]
