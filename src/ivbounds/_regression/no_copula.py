"""What the instrument alone says about the mean curve: E[Y | Z] = μᵀE[ψ(X) | Z], up to a bias.

With additive noise this is the series estimator of Newey and Powell (2003), and the bias is zero.
Otherwise `heterogeneity.py` limits it. With no limit on the variances, nothing keeps μ in a ball.
So every quantity here has its error at each value of μ, as in the Anderson–Rubin test, and a
direction of μ that the instrument does not clearly identify gets no interval at all.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtri

from ivbounds._basis.orthonormal import Basis
from ivbounds._first_stage.layout import Layout
from ivbounds._matrices.tall import Matrix, side_by_side
from ivbounds._moments.quadrature import node_ranks
from ivbounds._regression.bias_measure import BiasSources
from ivbounds._regression.curve import CurveColumns
from ivbounds._regression.design import DesignMatrix
from ivbounds._regression.estimator import Combinations, Estimator
from ivbounds._regression.instruments import instrument_powers, like_treatment, working_basis
from ivbounds._regression.quantities import Quantities
from ivbounds._regression.weights import Weights
from ivbounds._types import Floats

# A trend beyond the slope is used only if all the trends' intervals are then finite at this many
# standard errors. By judgement, it is about their critical value at 95 %. A lower limit would let a
# weak bend take away the interval of the slope.
CLEAR = 3.5
NODES = 64  # of the working model's quadrature. By judgement; it moves precision, never validity


class SeriesRegression:
    """The regression of the outcome on ψ, with functions of the instrument alone."""

    def __init__(self, layout: Layout, basis: Basis, biases: BiasSources) -> None:
        assert layout.adjustment is not None
        curve, rank = CurveColumns(layout, basis), basis.rank
        ones = np.ones(len(layout.slope_weights))
        design = DesignMatrix(curve)
        measures = {name: measure(design) for name, measure in biases.items()}
        working = working_basis(curve, 0.0, partial(_mean_given_instruments, curve))
        instruments = design.instruments(side_by_side(ones, working), instrument_powers(curve))
        powers = layout.index_powers(max(rank - 1, 2))
        trends = design.instruments(side_by_side(ones, powers), powers)

        def estimator(used: Weights, *tested: Weights) -> Estimator:
            return Estimator(design, used.held().joined(*tested), len(used), rank, measures)

        self._trends, count = _clear_trends(trends[:rank], estimator), layout.bins.count
        if count <= rank:
            self.estimator, self._over_bins = estimator(instruments), None
            return
        bins = design.weights(np.outer([1, 0], np.ones(count)), layout.adjustment.bins)
        self.estimator = estimator(instruments, bins, trends[2:3])
        # A bias grows with Σ|T|, which is least when T rests on few bins that are far apart.
        far = np.linspace(0, count - 1, rank).round().astype(int)
        self._over_bins = estimator(bins @ np.eye(count)[:, far]), _checks(self.estimator, rank)

    def quantities(self, asked: Floats) -> tuple[Quantities, ...]:
        """The estimates of the rows `asked`, (P, K), and those that support and test them."""
        found = self.estimator.quantities("asked", asked), self._trends
        if self._over_bins is None:
            return found
        far, checks = self._over_bins
        return *found, far.quantities("far", asked), checks


def _clear_trends(weights: Weights, estimator: Callable[[Weights], Estimator]) -> Quantities:
    """The curve's level and slope along the instrument, and as many bends as are clear.

    They keep the bounds finite where the instrument leaves the rest to assumptions on the shape.
    """
    for count in range(len(weights), 0, -1):
        used = weights[:count]
        trends = estimator(used).quantities("trends", used.moments[:, 1:])
        if count <= 2 or np.sum(CLEAR**2 * trends.variances[:, 2] < 1) == count:
            break
    return trends


def _checks(estimator: Estimator, used: int) -> Quantities:
    """What the fitted curve leaves of the outcome's mean, in each bin and in its bend."""
    left, orthogonal = estimator.overidentifying(np.eye(len(estimator.weights))[:, used:])
    loadings = np.eye(left.shape[1])[orthogonal]
    return Combinations(estimator, left).checks(loadings, np.zeros(len(loadings)))


def _mean_given_instruments(curve: CurveColumns, mean: Floats) -> Matrix:
    """E[ψ(x̃) | m], by quadrature over n on a grid of m."""
    grid, deviation = np.quantile(mean, node_ranks(NODES)), np.sqrt(max(1 - mean.var(), 0.01))
    working = (grid[:, None] + deviation * ndtri(node_ranks(NODES))).ravel()
    psi = curve.basis(like_treatment(working, curve.layout.sample))
    table = psi.reshape(NODES, NODES, -1).mean(axis=1)
    return side_by_side(*(np.interp(mean, grid, column) for column in table.T))
