"""What a row's rank says about He_j(n)·ψ(x), when its stratum has only S rows.

The true score n is not the rank's. It is about normal, with the mean m of that order statistic and
a variance v of order 1/S, and the treatment moves with it. So

    E[He_j(n)·ψ(x) | rank] ≈ E[He_j(n) | rank]·ψ(x) + v·He_j′(m)·dψ/dn.

Taking the rank's score for n would bias the curve's level by a multiple of 1/S. That falls only a
little faster than its standard error, and exceeds it when the confounding is strong.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ivbounds._moments.ranks import Ranks, hermite_means, hermite_norms
from ivbounds._sample.sample import Rows
from ivbounds._types import Floats

MOST_VARIANCE = 0.9


@dataclass(frozen=True)
class Scores:
    """The parts of that formula, with He_j scaled to variance 1."""

    means: Floats  # (N, D): E[He_j(n) | rank]
    drift: Floats  # (N, K): v·dψ/dn

    @property
    def slopes(self) -> Floats:
        """(N, D): He_j′, which is √j times the polynomial before."""
        lower = np.column_stack([np.ones(len(self.means)), self.means[:, :-1]])
        return lower * np.sqrt(np.arange(1, lower.shape[1] + 1))


def expected_scores(ranks: Ranks, rows: Rows, psi: Floats, degree: int) -> Scores:
    """Tied rows keep the means over their interval, corrected as a row at its middle would be."""
    sizes = np.empty(len(psi))
    for stratum in ranks.strata:
        weights = rows.weights[stratum]
        sizes[stratum] = weights.sum() ** 2 / (weights @ weights)
    middle = ranks.middle.clip(0.5 / sizes, 1 - 0.5 / sizes)
    share = (middle * sizes + 1 / 8) / (sizes + 1 / 4)  # Blom's
    score = ndtri(share)
    variance = share * (1 - share) / (sizes + 2) * 2 * np.pi * np.exp(score**2)
    variance = np.minimum(variance + ranks.leverage, MOST_VARIANCE)
    score *= np.sqrt(1 - np.minimum(ranks.leverage, MOST_VARIANCE))

    expected = [np.ones(len(psi)), score]
    for j in range(1, degree):  # Hermite's recurrence, for a normal that is not standard
        expected.append(score * expected[j] - j * (1 - variance) * expected[j - 1])
    alone = Ranks(middle - 0.5 / sizes, middle + 0.5 / sizes, [])
    means = np.column_stack(expected[1:]) / hermite_norms(degree)
    means += hermite_means(ranks, degree) - hermite_means(alone, degree)
    return Scores(means, variance[:, None] * _along_ranks(psi, means[:, 0], ranks))


def _along_ranks(psi: Floats, score: Floats, ranks: Ranks) -> Floats:
    """dψ/dn, from a quadratic in the score within each stratum."""
    found, powers = np.empty_like(psi), np.vander(score, 3, increasing=True)
    for stratum in ranks.strata:
        known = powers[stratum]
        _, line, bend = np.linalg.lstsq(known.T @ known, known.T @ psi[stratum], rcond=1e-9)[0]
        found[stratum] = line + 2 * known[:, 1:2] * bend
    return found
