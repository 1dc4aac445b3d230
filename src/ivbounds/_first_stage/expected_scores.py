"""What a row's rank says about He_j(n)·ψ(x), when its stratum has only S rows.

This is a regression calibration for the error in the rank. The true score n strays from the rank's
with a variance v of order 1/S, and the treatment strays with it. So, for g = He_j and to that
order,

    E[g(n)·ψ(x) | rank] = (g + (v·φ·g′)′ / 2φ)·ψ(x) + v·g′·dψ/dn,

averaged over the row's interval of ranks. At the rank u, v is u(1 − u)/(S·φ²), the variance of an
order statistic, plus the row's leverage on what was fitted in its stratum. Taking the rank's score
for n would bias the curve's level by a multiple of 1/S. That falls only a little faster than the
standard error, and exceeds it when the confounding is strong.

A tied treatment's intervals are also shifted along the index, as in an ordered probit, since the
rows of a stratum do not quite share one F(x | z).
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from scipy.special import ndtr, ndtri

from ivbounds._first_stage.controls import Controls
from ivbounds._first_stage.hermite import hermite_norms, normal_density
from ivbounds._first_stage.own_weight import without_own_weight
from ivbounds._first_stage.ranks import Ranks, Strata, rank_intervals
from ivbounds._inference.small_sample import MOST_LEVERAGE
from ivbounds._matrices.sums import totals
from ivbounds._matrices.tall import dense, looked_up, rowwise, stacked
from ivbounds._matrices.whitening import orthonormal
from ivbounds._types import Floats, Ints

# The cap on the latent score's correlation with the index, within a stratum. By judgement; near 1
# the shifted intervals would collapse.
MOST_CORRELATION = 0.8
FARTHEST = 7.0  # stands for the infinite score of the ranks 0 and 1; beyond it lies 1e-12
# A stratum's own slope is shrunk toward the common one, by a normal prior whose standard deviation
# is this times (1 + |common slope|). By judgement. It matters in small strata only, where a larger
# one would pass more noise to the scores.
SLOPE_PRIOR = 0.5


@dataclass(frozen=True)
class Scores:
    """The parts of that formula, with He_j scaled to variance 1."""

    means: Floats  # (N, D): the factor on ψ(x)
    drift: Floats  # (N, K): v·dψ/dn
    plain: Floats  # (N,) the mean of n over the row's interval, with no shift or correction
    variances: Floats | None = None  # (N,): v, unless there are heavy ties


def score_slopes(means: Floats) -> Floats:
    """g′ from the `Scores.means` of g, (N, D). It is √j times the polynomial before."""
    return stacked(np.ones(len(means)), means[:, :-1]) * np.sqrt(np.arange(1, means.shape[1] + 1))


def expected_scores(ranks: Ranks, controls: Controls, psi: Floats, degree: int) -> Scores:
    """For the functions `psi`, (N, K), and the first `degree` polynomials."""
    strata = _StrataSums(ranks, controls)
    own, weights = ranks, controls.rows.weights
    if controls.sample.revision >= 4:
        own, weights = without_own_weight(ranks, weights, strata.trend**2)
    shared = ranks if ranks.tied else own  # heavily tied rows must keep one plain score
    plain = dense(rowwise(_plain_score, shared.low, shared.high))[:, 0].copy()
    shifts = strata.shifts(plain) if ranks.tied else ()

    def expected(
        low: Floats, high: Floats, size: Floats, leverage: Floats, *shift: Floats
    ) -> Floats:
        shares, ends = _ends(low, high)  # (2, N), as are the like below
        noise = shares * (1 - shares) / (size.T * normal_density(ends) ** 2) + leverage
        ends = _shifted(ends, *shift) if shift else ends
        mass, density = np.maximum(ndtr(ends[1]) - ndtr(ends[0]), 1e-12), normal_density(ends)
        # ∫ He_j φ = −He_{j−1} φ, and He_j′ = j·He_{j−1}.
        lower = np.moveaxis(hermevander(ends, degree - 1), -1, 0)
        at_ends = lower * density * (noise * np.arange(1, degree + 1)[:, None, None] / 2 - 1)
        means = (at_ends[:, 1] - at_ends[:, 0]).T / mass[:, None] / hermite_norms(degree)
        if shift:  # ψ jumps at each end of the interval, and half of a jump is this row's
            return stacked(means, (noise * density / (2 * mass)).T)
        return stacked(means, (noise * density).sum(axis=0) / density.sum(axis=0))

    sizes = looked_up(strata.sizes[:, None], ranks.strata.labels)
    found = dense(rowwise(expected, own.low, own.high, sizes, strata.leverage(weights), *shifts))
    means, variances = found[:, :degree].copy(order="C"), found[:, degree:]
    if ranks.tied:
        return Scores(means, _jumps(psi, controls.sample.treatment, ranks.strata, variances), plain)
    drift = along_ranks(psi, plain, ranks.strata)
    drift *= variances
    return Scores(means, drift, plain, variances[:, 0].copy())


def _ends(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Of each interval, as ranks and as scores, (2, N)."""
    middle, half = rank_intervals(low, high)
    shares = np.clip([middle - half, middle + half], 0, 1)
    return shares, ndtri(shares).clip(-FARTHEST, FARTHEST)


def _plain_score(low: Floats, high: Floats) -> Floats:
    below, above = normal_density(_ends(low, high)[1])
    return ((below - above) / (2 * rank_intervals(low, high)[1]))[:, None]


def _shifted(ends: Floats, centre: Floats, scale: Floats) -> Floats:
    moved = ((ends - centre) / scale).clip(-FARTHEST + 1, FARTHEST - 1)
    return np.where(np.abs(ends) < FARTHEST, moved, ends)


class _StrataSums:
    """Each stratum's weight and effective size, and the index's variance in it, (S,) each."""

    def __init__(self, ranks: Ranks, controls: Controls) -> None:
        self._controls, self._labels = controls, ranks.strata.labels
        self._mass = self._total(1.0)
        self.sizes = self._mass**2 / self._total(controls.rows.weights)
        self._offsets = ranks.index - (self._total(ranks.index) / self._mass)[self._labels]  # (N,)
        self._variance = self._total(self._offsets**2) / self._mass
        fitted = (self._variance > 1e-14) & (not ranks.tied)
        scales = fitted / np.sqrt(np.maximum(self._variance, 1e-14) * self._mass)
        # (N,) the index, with a weighted sum of squares of 1 in each stratum that is detrended
        self.trend = self._offsets * scales[self._labels]

    def leverage(self, own_weights: Floats) -> Floats:
        """The share of n that is lost to the stratum's trend, and to the row's cluster in it."""
        rows, trend = self._controls.rows, self.trend
        found = own_weights * trend**2
        for clusters in rows.clusterings:
            together = np.unique(self._labels * len(found) + clusters, return_inverse=True)[1]
            others = sum(
                one * (totals(rows.weights * one, together)[together] - rows.weights * one)
                for one in (self._mass[self._labels] ** -0.5, trend)
            )
            found += _intraclass_correlation(self._controls, clusters) * others
        return found.clip(0, MOST_LEVERAGE, out=found)

    def shifts(self, scores: Floats) -> tuple[Floats, Floats]:
        """The mean and standard deviation of each row's latent score, given its index."""
        scale = self.sizes / self._mass
        pull = self._total(scores * self._offsets) * scale
        precision = self._total(scores**2) * self._variance * scale
        common = pull.sum() / (precision.sum() + 1)
        prior = (SLOPE_PRIOR * (1 + abs(common))) ** -2
        reach = MOST_CORRELATION / np.sqrt(self._variance + 1e-14)
        slope = ((pull + prior * common) / (precision + prior)).clip(-reach, reach)
        left = np.sqrt(1 - slope**2 * self._variance)
        return slope[self._labels] * self._offsets, left[self._labels]

    def _total(self, values: Floats | float) -> Floats:
        return totals(self._controls.rows.weights * values, self._labels)


def _intraclass_correlation(controls: Controls, clusters: Ints) -> float:
    """The correlation of the first stage's residuals between two rows of one cluster."""
    rows, x = controls.rows, controls.treatment
    z = orthonormal(controls.instruments, rows.means)
    residual = x - z @ rows.products(z, x)
    products, pairs = (
        (totals(one, clusters) ** 2).sum() - one @ one
        for one in (rows.weights * residual, rows.weights)
    )
    return float(np.clip(products / max(pairs * rows.size(residual) ** 2, 1e-9), 0, 1))


def _jumps(psi: Floats, x: Floats, strata: Strata, factors: Floats) -> Floats:
    """How ψ rises from the stratum's value below a row's, and to the one above, times `factors`."""
    found = np.empty_like(psi)
    for rows in strata:
        below = np.maximum(np.searchsorted(x[rows], x[rows]) - 1, 0)
        above = np.minimum(np.searchsorted(x[rows], x[rows], "right"), len(rows) - 1)
        own, (lower, upper) = psi[rows], factors[rows].T[:, :, None]
        found[rows] = lower * (own - own[below]) + upper * (own[above] - own)
    return found


def along_ranks(psi: Floats, score: Floats, strata: Strata) -> Floats:
    """dψ/dn, from a quadratic in the score within each stratum."""
    labels, square = strata.labels, score**2
    powers = [np.ones(len(score)), score, square]
    sums = [totals(one, labels) for one in (*powers, square * score, square**2)]
    inverses = np.linalg.pinv(np.array([sums[:3], sums[1:4], sums[2:]]).T, 1e-9, hermitian=True)
    found = np.empty(psi.shape)
    for slope, column in zip(found.T, psi.T, strict=True):
        products = np.array([totals(one * column, labels) for one in powers])
        _, line, bend = np.einsum("sij,js->is", inverses, products)
        slope[:] = line[labels] + 2 * score * bend[labels]
    return found
