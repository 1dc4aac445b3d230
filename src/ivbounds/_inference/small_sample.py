"""Small-sample corrections to sandwich variances, and their degrees of freedom."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ivbounds._matrices.means import scaled
from ivbounds._matrices.products import mixed
from ivbounds._matrices.sums import totals, totals_by
from ivbounds._matrices.tall import Matrix, dense, expanded_by, rowwise, stacked, summed
from ivbounds._sample.sample import Rows
from ivbounds._types import Floats

# The effective units that a standard error needs. Student's t then has a finite mean. Samples with
# fewer are refused, and bins with fewer are pooled.
LEAST_UNITS = 3.0
# A variance needs more than one unit, so counts are raised to this. It keeps Bessel's factor to 3.
FEWEST_COUNTED = 1.5
# The largest share of the degrees of freedom that fitted controls are taken to use, since a count
# of levels overstates it. By judgement; it caps that correction at a factor of 20.
MOST_SPENT = 0.95
# Up to this share of the rows in absorbed levels, 2SLS's errors stay plain HC0, as they are with
# indicators for covariates. By judgement; what is ignored is under 3 % of a standard error.
FEW_LEVELS = 0.05
# The cap on a row's leverage. By judgement; it keeps HC3's factor on a residual to 2.
MOST_LEVERAGE = 0.5
COLUMNS_AT_ONCE = 32  # it limits the memory for the clusters' totals
# So many combinations' values stay in the processor's cache, by timing. It moves rounding only.
NUMBERS_AT_ONCE, LEAST_ROWS_AT_ONCE = 65_536, 128


@dataclass(frozen=True)
class Correction:
    """For the means of T·r, for each of A columns of row weights T."""

    factor: Floats  # (A,) on the sandwich variance
    degrees_of_freedom: Floats  # (A,)
    units: Floats  # (A,) how many equal units would give as steady a standard error
    # (A,) how far two typical rows move the mean, per unit of their outcome. It is the floor on the
    # error of an outcome that may be too rare to have shown its variance.
    two_rows: Floats


class SmallSample:
    """The corrections in one sample, whose `controls` are blocks of orthonormal columns.

    The sandwich runs small for three reasons. With U effective units it lacks Bessel's U/(U − 1).
    Fitted controls take up a share of the residuals. And the share `noise` of a fitted first stage
    is sampling noise, which adds to the variance as it does with many instruments (Bekker 1994).
    """

    def __init__(
        self,
        rows: Rows,
        controls: tuple[Floats, ...] = (),
        absorbed_share: float = 0,
        noise: float = 0,
    ) -> None:
        self._rows, self._noise = rows, noise
        self._masses = [totals(rows.weights, way) for way in rows.clusterings]
        # A control that varies between clusters costs a cluster. Any other costs a row.
        self._clusters_lost = sum(
            (clusters_spent(one, rows) for one in controls), np.zeros(len(self._masses))
        )
        fitted = 1 + sum(one.shape[1] for one in controls) - self._clusters_lost.max(initial=0)
        self._rows_lost = fitted / len(rows.weights) + absorbed_share

    def __call__(self, weights: Matrix) -> Correction:
        """For the row weights T, (N, A)."""
        sums = summed(_sums, weights, self._rows.means.factors)
        return self._correction(sums, lambda part: weights[:, part])

    def of_combinations(self, weights: Matrix, mixing: Floats) -> Correction:
        """For T = weights @ mixing. However many columns that has, it takes one pass."""
        if 2 * mixing.shape[1] < weights.shape[1]:  # its own few columns are quicker to compute
            return self(weights @ mixing)
        step = max(NUMBERS_AT_ONCE // max(mixing.shape[1], 1), LEAST_ROWS_AT_ONCE)

        def of_chunk(values: Floats, factors: Floats | None) -> Floats:
            total = np.zeros((5, mixing.shape[1]))
            for start in range(0, len(values), step):
                some = slice(start, start + step)
                own = None if factors is None else factors[some]
                total += _sums(mixed(values[some], mixing, by_rows=False), own)
            return total

        sums = summed(of_chunk, weights, self._rows.means.factors)
        return self._correction(sums, lambda part: expanded_by(weights, mixing[:, part]))

    def _correction(self, sums: Floats, columns: Callable[[slice], Matrix]) -> Correction:
        """From the `_sums` of T. Only clusters need its `columns` again."""
        rows, count = self._rows, len(self._rows.weights)
        total, absolute, square, weighted_square, fourth = sums
        mean, mean_square = total / count, np.maximum(weighted_square / count, 1e-200)

        # A plain mean is not fitted to the controls, so only the variance of T counts.
        lost = self._rows_lost * np.maximum(weighted_square / count - mean**2, 0)
        units = square**2 / np.maximum(fourth, 1e-300)
        if rows.clusterings:
            for start in range(0, len(mean), COLUMNS_AT_ONCE):
                part = slice(start, start + COLUMNS_AT_ONCE)
                between, units[part] = self._by_clusters(columns(part), mean[part])
                lost[part] += between
        kept = 1 - np.minimum(lost / mean_square, MOST_SPENT)
        counted = np.maximum(units, FEWEST_COUNTED)
        factor = (1 + self._noise) * bessel(counted) / kept
        two_rows = 2 * square / np.maximum(count * absolute, 1e-300)
        return Correction(factor, np.maximum(counted * kept - 1, 1), units, two_rows)

    def _by_clusters(self, weights: Matrix, mean: Floats) -> tuple[Floats, Floats]:
        """The variance of T that is lost between clusters, and the effective clusters.

        For the second, the noise is taken to be half a row's own and half its cluster's.
        """

        def with_squares(values: Floats, weight: Floats) -> Floats:
            parts = scaled(values, weight)
            return stacked(parts, parts**2)

        rows, lost, units = self._rows, [], []
        ways = totals_by(rowwise(with_squares, weights, rows.weights), rows.clusterings)
        for both, mass, spent in zip(ways, self._masses, self._clusters_lost, strict=True):
            sums, squares = np.split(both, 2, axis=1)
            between = (1 / mass) @ (sums - np.outer(mass, mean)) ** 2 / len(weights)
            lost.append(between * (1 + spent) / len(mass))
            shares = squares + sums**2
            units.append(shares.sum(axis=0) ** 2 / np.maximum((shares**2).sum(axis=0), 1e-300))
        return np.max(lost, axis=0), np.min(units, axis=0)


def _sums(values: Floats, factors: Floats | None) -> Floats:
    """Of wT, |wT|, (wT)², wT² and (wT)⁴ over these rows, (5, A), for sampling weights w."""
    parts, ones = scaled(values, factors).T, np.ones(len(values))
    sizes = np.abs(parts)
    absolute, squares = sizes @ ones, np.square(sizes, out=sizes)
    square = squares @ ones
    weighted = square if factors is None else np.vecdot(parts, values.T)
    return np.array([parts @ ones, absolute, square, weighted, np.vecdot(squares, squares)])


def clusters_spent(columns: Floats, rows: Rows) -> Floats:
    """For each way of clustering, the clusters' degrees of freedom that these columns take."""
    if not rows.clusterings:
        return np.zeros(0)
    weighted = rowwise(scaled, columns, rows.weights)
    ways = zip(totals_by(weighted, rows.clusterings), rows.clusterings, strict=True)
    between = [(sums**2).sum(axis=1) @ (1 / totals(rows.weights, way)) for sums, way in ways]
    return np.array(between) / len(columns)


def bessel(units: Floats) -> Floats:
    """U/(U − 1)."""
    return units / (units - 1)


def satterthwaite(variances: Floats, degrees_of_freedom: Floats) -> Floats:
    """The degrees of freedom of each row's sum of independent variances (Satterthwaite 1946)."""
    return variances.sum(axis=1) ** 2 / (variances**2 @ (1 / degrees_of_freedom))


def absorbed_inflation(absorbed_share: float) -> float:
    """The factor on a variance of 2SLS, since each absorbed level fits away one row's noise."""
    return 1 / (1 - absorbed_share) if absorbed_share > FEW_LEVELS else 1.0


def leverage_factors(regressors: Matrix, rows: Rows) -> Floats:
    """1/(1 − leverage) for orthonormal regressors, as in HC3 (MacKinnon and White 1985), (N,)."""

    def factors(part: Floats, weight: Floats) -> Floats:
        leverage = weight * np.einsum("nj,nj->n", part, part) / len(regressors)
        return 1 / (1 - np.minimum(leverage, MOST_LEVERAGE))[:, None]

    return dense(rowwise(factors, regressors, rows.weights))[:, 0]
