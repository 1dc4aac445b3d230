"""Standard errors of the balanced moments.

Each is the larger of two: at the straight line that 2SLS would fit, and at a pilot fit of the
family, which counts the error in the ranks too.
"""

from dataclasses import dataclass

import numpy as np

from ivbounds._errors import InputError
from ivbounds._moments.balance import cell_weights
from ivbounds._moments.balanced_cells import Features
from ivbounds._moments.cells import Moments, cell_members
from ivbounds._moments.covariance import (
    LEAST_UNITS,
    Partition,
    effective_units,
    robust_covariance,
    robust_variances,
    totals,
)
from ivbounds._moments.errors import Errors, Slope
from ivbounds._moments.influence import held_least_squares, rank_integral
from ivbounds._moments.layout import Layout
from ivbounds._moments.linear_iv import MAX_STATISTIC, wald
from ivbounds._sample.sample import MOST_SPENT, Sample
from ivbounds._types import Floats

LEAST_SLOPE_UNITS = 2.0
FLAT = 1e-10  # a first stage this small, standardised, fits no line


@dataclass(frozen=True)
class _Residuals:
    """y less a fitted model, (N,) each, with mean 0."""

    explained: Floats  # the part that the controls explain, whose mean is in every level
    curved: Floats  # the part that their curvature explains
    rest: Floats
    steepness: Floats | None = None  # ∂/∂n of the model, less its mean
    mean_steepness: float = 0.0


class _Sampling:
    """Variances of weighted means, allowing for few units and for the controls that were fitted."""

    def __init__(self, sample: Sample, noise: float) -> None:
        self._sample, self._rows, self._noise = sample, sample.rows, noise
        curves = [] if sample.curvature is None else list(sample.curvature.T)
        controls = [*sample.covariates.T, *curves]
        self._between = [
            sum(self._between_share(one, way) for one in controls)
            for way in range(len(self._rows.clusterings))
        ]
        self._controls = len(controls)

    def influence(self, values: Floats) -> Floats:
        return self._rows.weights * values / len(values)

    def variance(self, values: Floats) -> float:
        return float(robust_variances(self.influence(values)[:, None], self._rows)[0])

    def allowance(self, weights: Floats) -> tuple[float, float]:
        """The factor on the variance of a mean with these weights, and its degrees of freedom."""
        # A control that varies between clusters costs a cluster; any other costs a row.
        fitted = weights - self._rows.mean(weights)  # a plain mean is not fitted to the controls
        lost = (1 + self._controls - max(self._between, default=0)) / len(weights)
        lost += self._sample.absorbed_share + max(
            (
                self._between_share(fitted, way) * (1 + self._between[way]) / count
                for way, count in enumerate(self._rows.cluster_counts)
            ),
            default=0,
        )
        share = (self._rows.size(fitted) / max(self._rows.size(weights), 1e-100)) ** 2
        kept = 1 - min(lost * share, MOST_SPENT)
        units = max(effective_units(weights, self._rows), 1.5)
        return (1 + self._noise) * units / (units - 1) / kept, max(units * kept - 1, 1)

    def _between_share(self, values: Floats, way: int) -> float:
        weights, clusters = self._rows.weights, self._rows.clusterings[way]
        between = totals(weights * values, clusters) ** 2 @ (1 / totals(weights, clusters))
        return float(between / max(weights @ values**2, 1e-300))


def balanced_errors(sample: Sample, layout: Layout, features: Features, moments: Moments) -> Errors:
    assert layout.balance is not None
    balance, rows = layout.balance, sample.rows
    _check_units(sample)
    sampling = _Sampling(sample, balance.noise)
    line = _line(sample, features, balance.trends[:, 0])
    fits = line, _pilot(sample, layout, features, moments, sampling)
    reach = float(np.ptp(sample.outcome))

    def error(weights: Floats, influences: list[Floats], rare: bool) -> tuple[float, float, float]:
        """A moment's error and degrees of freedom, and the least error of a rare outcome."""
        factor, freedom = sampling.allowance(weights)
        sizes = np.abs(sampling.influence(weights))
        floor = 2 * reach * sizes @ sizes / sizes.sum() if rare else 0.0
        return max(np.sqrt(factor * max(map(sampling.variance, influences))), floor), freedom, floor

    def through_ranks(fit: _Residuals, weights: Floats, constant: float = 0.0) -> Floats | float:
        if fit.steepness is None:
            return 0.0
        return rank_integral(weights * (fit.steepness + constant), layout, rows)

    cells, n = [], features.scores[:, 0]
    for (bin_, level, at, _), variance in zip(cell_members(layout), moments.variance, strict=True):
        inside = np.zeros(len(n))
        inside[at] = 1
        inside /= rows.mean(inside)
        weights = 1 + (
            balance.bins[:, bin_] if level < 0 else sample.uncurved(cell_weights(inside, sample))
        )
        influences = []
        for fit in fits:
            # Within a slice the model keeps its term in n, whose error comes through the ranks.
            constant = 0.0 if level < 0 else fit.mean_steepness
            rest = fit.rest - constant * n
            influences.append(
                weights * (rest - inside * rows.mean(inside * rest) / inside.max())
                + fit.explained
                + fit.curved
                + through_ranks(fit, weights, constant)
            )
        rare = sample.discrete_outcome or variance < 1e-12
        mean_error, freedom, floor = error(weights, influences, rare)
        y = features.leftover[:, 0] - rows.mean(inside * features.leftover[:, 0])
        spread, *_ = error(inside, [inside * (y**2 - variance)], rare=False)
        cells.append((mean_error, max(spread, floor * reach), freedom))

    trends = []
    for degree, weights in enumerate([np.ones(len(n)), *balance.trends.T]):
        # The level is orthogonal to no control, and the slope to the linear ones alone.
        influences = [
            weights * sum([fit.explained, fit.curved, fit.rest][degree:])
            + through_ranks(fit, weights)
            for fit in fits
        ]
        trends.append(error(weights, influences, sample.discrete_outcome))
    mean, variance, freedom = np.array(cells).T
    trend, trend_freedom, _ = np.array(trends).T
    return Errors(
        mean=mean,
        variance=variance,
        freedom=freedom,
        trends=np.zeros((0, len(cells))),
        trend=trend,
        trend_freedom=trend_freedom,
        bin_wald=_bin_wald(sample, balance.bins[:, 1:], sampling),
        slope=_slope(sample, balance.trends[:, 0], line, sampling),
    )


def _check_units(sample: Sample) -> None:
    whole = Partition(np.zeros(len(sample.treatment), dtype=np.intp), 1, sample.rows)
    if (units := whole.effective_sizes()[0]) < LEAST_UNITS - 1e-9:
        raise InputError(
            f"The sample rests on {units:.1f} independent units (clusters, or rows allowing for "
            "their weights), too few for a standard error. Use finer clusters or less extreme "
            "weights."
        )


def _split(sample: Sample, raw: Floats, unexplained: Floats) -> tuple[Floats, Floats, Floats]:
    rest, mean = sample.uncurved(unexplained), sample.rows.mean
    return raw - unexplained - mean(raw - unexplained), unexplained - rest, rest - mean(rest)


def _line(sample: Sample, features: Features, weights: Floats) -> _Residuals:
    y, x = features.unexplained[:, 0], sample.unexplained_treatment
    first = sample.rows.mean(weights * x)
    slope = sample.rows.mean(weights * y) / first if abs(first) > FLAT else 0.0
    return _Residuals(*_split(sample, sample.outcome - slope * sample.treatment, y - slope * x))


def _pilot(
    sample: Sample, layout: Layout, features: Features, moments: Moments, sampling: _Sampling
) -> _Residuals:
    """Least squares, held to the outcome's level and to its stronger trend in the instrument."""
    assert layout.balance is not None
    assert moments.trend_mean is not None
    assert moments.trend_feature_mean is not None
    rows, x, psi = sample.rows, sample.unexplained_treatment, features.psi
    rank = psi.shape[1]
    strengths = [
        rows.mean(one * x) ** 2 / (sampling.variance(one * x) + 1e-30)
        for one in layout.balance.trends.T
    ]
    held = [0, 1 + int(np.argmax(strengths))]
    # Only the first degree, so that the band does not depend on the confounding degree.
    table = np.column_stack([features.uncurved[:, 1 : 1 + 2 * rank], features.scores[:, 0]])
    pilot = held_least_squares(
        rows.products(table, table) + np.eye(1 + 2 * rank) / len(x),
        rows.products(table, features.uncurved[:, 0]),
        np.pad(moments.trend_feature_mean[held, : 2 * rank], [(0, 0), (0, 1)]),
        moments.trend_mean[held],
    )
    signed = np.zeros(features.raw.shape[1])
    signed[0], signed[1 : 1 + 2 * rank] = 1, -pilot[:-1]
    return _Residuals(
        *_split(sample, features.raw @ signed, features.unexplained @ signed),
        steepness=(psi - rows.mean(psi)) @ pilot[rank : 2 * rank],
        mean_steepness=float(pilot[-1]),
    )


def _slope(sample: Sample, weights: Floats, line: _Residuals, sampling: _Sampling) -> Slope:
    x = sample.unexplained_treatment
    first = float(sample.rows.mean(weights * x))
    pair = [weights * (x - first * weights), weights * (line.curved + line.rest)]
    covariance = robust_covariance(np.column_stack([*map(sampling.influence, pair)]), sample.rows)
    sizes = np.sqrt(np.diag(covariance)) + 1e-30
    if sample.rows.instruments.shape[1] > 1:  # a fitted index that points backward is noise
        first = max(first, 0.0)
    if effective_units(weights, sample.rows) < LEAST_SLOPE_UNITS:  # one unit proves nothing
        first = 0.0
    return Slope(
        wald=min(float(first**2 / sampling.allowance(weights)[0] / sizes[0] ** 2), MAX_STATISTIC),
        correlation=min(abs(float(covariance[0, 1] / sizes.prod())), 1.0),
    )


def _bin_wald(sample: Sample, weights: Floats, sampling: _Sampling) -> float:
    """The score form, which few clusters cannot inflate."""
    if not weights.size:
        return 0.0
    x = sample.uncurved(sample.unexplained_treatment)
    influence = weights * sampling.influence(x)[:, None]
    factor, _ = sampling.allowance(1 + weights[:, 0])
    return wald(influence.sum(axis=0), robust_covariance(influence, sample.rows) * factor)
