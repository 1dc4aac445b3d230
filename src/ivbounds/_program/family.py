"""The family of models: which coefficients it has, and how moments constrain them."""

from dataclasses import dataclass

import numpy as np

from ivbounds._basis.orthonormal import Basis
from ivbounds._matrices.padding import padded
from ivbounds._moments.cells import Moments
from ivbounds._program.band import Band
from ivbounds._program.knots import slope_changes
from ivbounds._program.program import Program
from ivbounds._program.trends import trends_of
from ivbounds._stored import stored
from ivbounds._types import Floats


@stored("Family", adjusted="balanced")
@dataclass(frozen=True)
class Family:
    """The coefficients are w = (μ, a_1 … a_D, b, leaks, μ's directions that data cannot see).

    A smooth curve's are those of a line, and then the changes in its slope that `knots.py` defines.
    """

    basis: Basis
    degree: int  # of the confounding; 0 with no copula
    leaks: int  # the number of instruments, or 0
    mixture: bool  # (μ, a) vary between units too, so Σ covers them all
    mean_only: bool  # θᵀψ is the conditional mean of a discrete outcome, so Σ is not needed
    # The moments are covariate-adjusted and limit variances from above only, so Σ is not needed.
    adjusted: bool = False
    controlled: bool = False  # w has b, by which responses vary with the controls
    knots: Floats | None = None  # of a smooth curve, standardised and ascending

    @property
    def is_straight(self) -> bool:
        """Whether it has only two coefficients for the mean curve, as a line has."""
        return self.basis.rank == 2 and self.knots is None

    @property
    def responses(self) -> int:
        return self.basis.rank * (1 + self.degree + self.controlled)

    @property
    def size(self) -> int:
        changes = 0 if self.knots is None else 2 * (len(self.knots) - 1)
        return self.responses + self.leaks + self.basis.null.shape[1] + changes

    @property
    def noise_size(self) -> int:
        if self.mean_only or self.adjusted:
            return 0
        return self.responses if self.mixture else self.basis.rank

    def curve(self, x: Floats, slope: bool = False) -> Floats:
        """The rows, (N, d), whose product with w is the curve at standardised x, or its slope."""
        between = np.zeros((len(x), self.responses + self.leaks - self.basis.rank))
        changes = [] if self.knots is None else [slope_changes(self.knots, x, slope)]
        return np.hstack([self.basis(x, slope), between, self.basis.unseen(x, slope), *changes])

    def with_leaks(self, rows: Floats, leaks: int) -> Floats:
        """Rows on the curve, rewritten for the family that has `leaks` leaks."""
        unseen = rows[:, self.responses + self.leaks :]
        return np.hstack([rows[:, : self.responses], np.zeros((len(rows), leaks)), unseen])

    def leak_rows(self) -> Floats:
        return np.eye(self.leaks, self.size, self.responses)


def match_moments(family: Family, moments: Moments, band: Band) -> Program:
    """The models whose moments lie in the band."""
    size, seen, noise = family.size, family.responses + family.leaks, family.noise_size
    means = padded(moments.feature_mean[:, :seen], size)
    trends, trend_targets = trends_of(moments).constraints(band.trends, means, band.mean, seen)
    targets = np.concatenate([band.mean, trend_targets])
    room = np.concatenate([band.mean_tolerance, band.trend_tolerance])
    covariance = moments.feature_covariance[:, :seen, :seen]
    return Program(
        rows=np.vstack([means, trends]),
        lower=targets - room,
        upper=targets + room,
        moment_rows=len(targets),
        covariance=padded(covariance, size, size),
        noise=moments.response_square[:, :noise, :noise],
        variance_lower=band.variance_lower if noise else np.full(len(means), -np.inf),
        variance_upper=band.variance_upper,
        own_trends=family.adjusted,
    )
