"""Standard errors of the covariate-adjusted moments.

Each moment is the mean of T·r, for row weights T and the residual r = y − f(x, n). A row's
influence is T·r, plus the correction of `_first_stage/rank_correction.py`.

T is itself fitted, to be orthogonal to the controls. To first order, that removes from r whatever
those controls explain, as in the Frisch–Waugh theorem. So r is split in three, and each kind of
moment keeps the parts that its T does not cancel:

    moment      explained by the linear controls     by the non-linear terms     the rest
    level                     r                                 r                   r
    slope                     –                                T·r                 T·r
    curvature                 –                                 –                  T·r
    a cell                    r                                 r                  T·r

A cell's T is 1 plus an orthogonal part, so it carries the level's terms. Each error is the larger
of two: at the line that 2SLS would fit, and at a pilot fit of the family.
"""

from dataclasses import dataclass

import numpy as np

from ivbounds._errors import InputError
from ivbounds._first_stage.adjustment import cell_indicators
from ivbounds._first_stage.layout import Layout
from ivbounds._first_stage.rank_correction import RankCorrection, trapezoids
from ivbounds._inference.covariance import MAX_STATISTIC, robust_covariance, robust_variances, wald
from ivbounds._inference.partition import Partition
from ivbounds._inference.small_sample import LEAST_UNITS, Correction
from ivbounds._matrices.tall import Matrix, crossed, rowwise, side_by_side, stacked
from ivbounds._moments.adjusted import Features, trend_weights
from ivbounds._moments.adjusted_fits import Fitted, line_fit, pilot_fit
from ivbounds._moments.cells import Moments
from ivbounds._moments.errors import Errors, Slope, may_be_rare
from ivbounds._moments.quadrature import Quadrature
from ivbounds._sample.sample import Rows
from ivbounds._types import Floats

# A first stage that rests on fewer effective units counts as none, since one unit proves nothing.
LEAST_SLOPE_UNITS = 2.0


def adjusted_errors(
    layout: Layout, points: Quadrature, features: Features, moments: Moments
) -> Errors:
    """Errors of each cell's mean and variance, and of the level, the slope and the curvature."""
    sample, rows = layout.sample, layout.rows
    _check_units(rows)
    weights = _MomentWeights(layout, points, moments)
    shared = layout.once(
        ("errors", points.slice_count), lambda: _without_the_basis(layout, weights)
    )
    at_pilot = weights.variances(pilot_fit(layout, features, moments))
    of_cells, of_trends = np.split(np.maximum(shared.at_line, at_pilot), [len(moments.mean)])

    reach = float(np.ptp(sample.outcome))
    floors = shared.cells.two_rows * reach * may_be_rare(sample, moments)
    trend_floors = shared.trends.two_rows * reach * sample.discrete_outcome
    of_variances = _of_variances(rows, features.leftover[:, 0], weights.inside, moments.variance)
    return Errors(
        mean=np.maximum(np.sqrt(shared.cells.factor * of_cells), floors),
        variance=np.maximum(np.sqrt(shared.members.factor * of_variances), floors * reach),
        degrees_of_freedom=shared.cells.degrees_of_freedom,
        trends=np.zeros((0, len(moments.mean))),
        trend=np.maximum(np.sqrt(shared.trends.factor * of_trends), trend_floors),
        trend_degrees_of_freedom=shared.trends.degrees_of_freedom,
        bin_wald=shared.bin_wald,
        slope=shared.slope,
    )


class _MomentWeights:
    """The T of each cell and each trend, and the variances of their moments at a fit."""

    def __init__(self, layout: Layout, points: Quadrature, moments: Moments) -> None:
        assert layout.adjustment is not None
        self._rows = rows = layout.rows
        self._ranks = RankCorrection(
            layout.ranks.strata, points.scores[:, 0], rows.weights, trapezoids
        )
        self.sliced, self.trends = moments.levels >= 0, trend_weights(layout)
        # Each cell's indicator over its probability, (N, M).
        self.inside = cell_indicators(points.bins, np.arange(layout.bins.count), rows)
        self.cells = layout.adjustment.bins + 1
        if self.sliced.any():
            labels = points.bins * points.slice_count + points.slices
            kept = (moments.bins * points.slice_count + moments.levels)[self.sliced]
            slices = cell_indicators(labels, kept, rows)
            self.inside = side_by_side(self.inside, slices)
            self.cells = side_by_side(self.cells, layout.controls.residuals(slices).full)

    def variances(self, fit: Fitted) -> Floats:
        """Of the cells, and then of the trends."""
        return robust_variances(side_by_side(self._of_cells(fit), self._of_trends(fit)), self._rows)

    def _of_cells(self, fit: Fitted) -> Matrix:
        """The table's last line, with the residual centred inside the cell."""
        rows, inside, ones = self._rows, self.inside, np.ones(len(self.sliced))
        # Over a whole bin a term a·n cancels against the ranks. Within a slice it does not.
        constants, rest = fit.mean_steepness * self.sliced, fit.parts @ np.outer([0, 0, 1], ones)
        if fit.n is not None:
            rest = rest - fit.n @ constants[None]
        centres = np.diag(rows.products(inside, rest)) / np.diag(rows.products(inside, inside))
        own = rowwise(np.multiply, self.cells, rest - inside @ np.diag(centres))
        own = own + fit.parts @ np.outer([1, 1, 0], ones)
        if fit.steepness is None:
            return own

        def derivative(weights: Floats, steepness: Floats) -> Floats:
            return weights * np.add.outer(constants, steepness).T

        return own + self._ranks(rowwise(derivative, self.cells, fit.steepness))

    def _of_trends(self, fit: Fitted) -> Matrix:
        """The table's first three lines."""
        kept = np.tril(np.ones((3, self.trends.shape[1])))
        own = rowwise(np.multiply, self.trends, fit.parts @ kept)
        if fit.steepness is None:
            return own
        return own + self._ranks(rowwise(crossed, fit.steepness, self.trends))


@dataclass(frozen=True)
class _Shared:
    """What is the same for every basis and degree."""

    at_line: Floats  # the variances of the cells and the trends
    cells: Correction
    trends: Correction
    members: Correction  # for a plain mean within each cell
    slope: Slope
    bin_wald: float


def _without_the_basis(layout: Layout, weights: _MomentWeights) -> _Shared:
    line = line_fit(layout)
    cells = layout.small_sample(weights.cells) if weights.sliced.any() else layout.bin_correction
    trends, members = layout.small_sample(weights.trends), layout.small_sample(weights.inside)
    first_stage = _slope(layout, line, trends), _bin_wald(layout, cells)
    return _Shared(weights.variances(line), cells, trends, members, *first_stage)


def _of_variances(rows: Rows, y: Floats, inside: Matrix, variances: Floats) -> Floats:
    """The sampling variance of each cell's variance of what is left of the outcome."""
    means = rows.products(inside, y)

    def influence(members: Floats, own: Floats) -> Floats:
        return members * (np.subtract.outer(means, own).T ** 2 - variances)

    return robust_variances(rowwise(influence, inside, y), rows)


def _slope(layout: Layout, line: Fitted, correction: Correction) -> Slope:
    """The strength of mean T·x, and how its error goes with that of mean T·r."""
    rows, weights, x = layout.rows, layout.slope_weights, layout.controls.treatment
    first = float(rows.products(weights, x))
    residual = line.parts @ np.array([0, 1, 1.0])
    covariance = robust_covariance(
        rowwise(crossed, weights, stacked(x - first * weights, residual)), rows
    )
    sizes = np.sqrt(np.diag(covariance)) + 1e-30
    backward = rows.instruments.shape[1] > 1 and first < 0  # so the fitted index is noise
    shown = 0.0 if backward or correction.units[1] < LEAST_SLOPE_UNITS else first
    return Slope(
        wald=min(float(shown**2 / correction.factor[1] / sizes[0] ** 2), MAX_STATISTIC),
        correlation=min(abs(float(covariance[0, 1] / sizes.prod())), 1.0),
    )


def _bin_wald(layout: Layout, correction: Correction) -> float:
    """A score test that x has one mean in all bins, which few clusters cannot inflate."""
    assert layout.adjustment is not None
    if layout.bins.count == 1:
        return 0.0
    rows, x, weights = layout.rows, layout.controls.full_treatment, layout.adjustment.bins[:, 1:]
    covariance = robust_covariance(rowwise(crossed, x, weights), rows)
    return wald(rows.products(weights, x), covariance * correction.factor[1])


def _check_units(rows: Rows) -> None:
    whole = Partition(np.zeros(len(rows.weights), dtype=np.intp), 1, rows)
    if (units := whole.effective_sizes()[0]) < LEAST_UNITS - 1e-9:
        raise InputError(
            f"The sample rests on {units:.1f} independent units (clusters, or rows allowing for "
            "their weights), too few for a standard error. Use finer clusters or less extreme "
            "weights."
        )
