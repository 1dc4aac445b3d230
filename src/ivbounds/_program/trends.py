"""The trends of the outcome's mean along the instrument: its level, slope and curvature.

They pool the bins, so they limit a model far more than any one bin does. There are two kinds, and
all that the band and the program do differently for covariate-adjusted moments is here.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import chdtri

from ivbounds._matrices.padding import padded
from ivbounds._moments.cells import Moments
from ivbounds._moments.errors import Errors
from ivbounds._types import Floats

# The trends' share of the band's error rate, and the part of the whole that goes to an adjusted
# slope, which is 2SLS's own moment. Both were chosen by judgement, since any split keeps the level.
# Larger ones narrow the bounds in low-order bases, which the trends limit most.
TREND_SHARE, SLOPE_SHARE = 0.6, 0.4


class Trends(ABC):
    """J trends of one sample's moments."""

    adjusted: ClassVar[bool]  # as in `Family`

    @property
    @abstractmethod
    def own_targets(self) -> Floats:
        """The values of those trends that do not follow from the cells' means."""

    @abstractmethod
    def constraints(
        self, weights: Floats, rows: Floats, means: Floats, seen: int
    ) -> tuple[Floats, Floats]:
        """Their rows, (J, d), and their targets, (J,).

        `rows`, (M, d), and `means`, (M,), are those of the cells, and `weights` are the band's on
        them. The data see only the first `seen` coefficients.
        """

    @abstractmethod
    def shares(self, count: int) -> Floats:
        """Each one's share of the band's error rate, (J,)."""

    @abstractmethod
    def first_stage(
        self, strength: float, errors: Errors, error_rate: float
    ) -> tuple[float, float]:
        """The arguments of `fieller_factor` for the slope.

        `strength` is 2SLS's first-stage statistic over its critical value.
        """


@dataclass(frozen=True)
class BinTrends(Trends):
    """Linear combinations of the bins' means."""

    adjusted = False

    @property
    def own_targets(self) -> Floats:
        return np.zeros(0)

    def constraints(
        self, weights: Floats, rows: Floats, means: Floats, seen: int
    ) -> tuple[Floats, Floats]:
        return weights @ rows, weights @ means

    def shares(self, count: int) -> Floats:
        return np.full(count, TREND_SHARE / count)

    def first_stage(
        self, strength: float, errors: Errors, error_rate: float
    ) -> tuple[float, float]:
        return strength, 0.0


@dataclass(frozen=True)
class AdjustedTrends(Trends):
    """Covariate-adjusted moments of their own. The second is the slope."""

    mean: Floats  # (J,) of the outcome
    feature_mean: Floats  # (J, d)

    adjusted = True

    @property
    def own_targets(self) -> Floats:
        return self.mean

    def constraints(
        self, weights: Floats, rows: Floats, means: Floats, seen: int
    ) -> tuple[Floats, Floats]:
        return padded(self.feature_mean[:, :seen], rows.shape[1]), self.mean

    def shares(self, count: int) -> Floats:
        shares = np.full(count, (TREND_SHARE - SLOPE_SHARE) / (count - 1))
        shares[1] = SLOPE_SHARE
        return shares

    def first_stage(
        self, strength: float, errors: Errors, error_rate: float
    ) -> tuple[float, float]:
        """The slope's own first stage counts, but only if that of 2SLS is significant too."""
        assert errors.slope is not None
        own = errors.slope.wald / chdtri(1, error_rate)
        return own if strength > 1 else 0.0, errors.slope.correlation


def trends_of(moments: Moments) -> Trends:
    """The kind that these moments have."""
    if moments.trend_mean is None or moments.trend_feature_mean is None:
        return BinTrends()
    return AdjustedTrends(moments.trend_mean, moments.trend_feature_mean)
