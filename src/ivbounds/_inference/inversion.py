"""Confidence sets by test inversion: the values of a parameter that a test does not reject.

Except in Wald's interval, the standard error is taken at the value that is tested, and not at the
estimate. So the sets keep their level with a weak instrument, and may be unbounded.

Sources:
    Fieller (1954), "Some problems in interval estimation", JRSS B 16.
    Anderson and Rubin (1949), "Estimation of the parameters of a single equation in a complete
    system of stochastic equations", Annals of Mathematical Statistics 20.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from ivbounds._inference.covariance import wald
from ivbounds._types import Flags, Floats

# The search for the least Anderson–Rubin statistic starts from so many slopes, and narrows fivefold
# so many times. Both were chosen by judgement. They move only the overidentification p-value.
GRID, ZOOMS = 41, 6
FOLDED_STEPS = 2  # by trial; more would lower a critical value by under 1 %


def wald_interval(estimate: float, error: float, confidence: float) -> tuple[float, float]:
    """estimate ± Φ⁻¹((1 + confidence)/2)·error."""
    reach = float(ndtri((1 + confidence) / 2)) * error
    return (estimate - reach, estimate + reach) if np.isfinite(reach) else (-np.inf, np.inf)


def fieller_interval(
    estimates: Floats, variances: Floats, critical: Floats, bias: Floats
) -> tuple[Floats, Floats]:
    """The lower and upper ends of {β: |β − estimate| ≤ bias + critical·error(β)}, each (A,).

    With t = β − estimate, error(β)² = v₀ + 2·v₁·t + v₂·t², and `variances` is (v₀, v₁, v₂), (A, 3).
    Each end solves a quadratic. The ends mean nothing where `is_bounded` is false.
    """
    constant, linear, square = critical**2 * variances.T
    leading = np.where(is_bounded(variances, critical), 1 - square, 1)
    # On each side, the larger root of (t − bias)² = critical²·error(±t)².
    half = bias + np.array([-linear, linear])
    reach = half + np.sqrt(np.maximum(half**2 - leading * (bias**2 - constant), 0))
    below, above = np.maximum(reach / leading, bias)
    return estimates - below, estimates + above


def is_bounded(variances: Floats, critical: Floats) -> Flags:
    """Whether each of Fieller's intervals is finite, which it is if critical²·v₂ < 1."""
    return critical**2 * variances[:, 2] < 1


def folded_critical(ratios: Floats, degrees_of_freedom: Floats, error_rate: float) -> Floats:
    """The c for which |t + ratio| exceeds ratio + c with this chance, for Student's t, (A,).

    The ratio is the worst-case bias over the error. As it grows, c falls from the two-sided
    critical value to the one-sided one (Armstrong and Kolesár 2018). The answer never errs low.
    """
    critical = -stdtrit(degrees_of_freedom, error_rate / 2)
    for _ in range(FOLDED_STEPS):  # Newton's would be quicker, but could end below the root
        far_tail = stdtr(degrees_of_freedom, -critical - 2 * ratios)
        low = -stdtrit(degrees_of_freedom, error_rate - far_tail)
        far_tail = stdtr(degrees_of_freedom, -low - 2 * ratios)
        critical = np.minimum(critical, -stdtrit(degrees_of_freedom, error_rate - far_tail))
    return critical


def tolerated_bias(estimate: float, variances: Floats, critical: float) -> float:
    """The bias at which one of Fieller's intervals reaches zero. `variances` is (3,)."""
    error_at_zero = np.sqrt(max(float(variances @ [1, -2 * estimate, estimate**2]), 0))
    return abs(estimate) - critical * error_at_zero


def fieller_factor(strength: float, correlation: float) -> float:
    """How far a ratio's confidence set reaches on its longer side, over Wald's interval.

    `strength` is the denominator's Wald statistic over its critical value, and ρ is the size of
    the `correlation`. With k = 1 / strength, the factor is the larger root u of
    u² = 1 + 2uρ√k + ku². It is infinite if the denominator is insignificant.
    """
    if not strength > 1:
        return np.inf
    k = 1 / strength
    return float((correlation * k**0.5 + (1 - k + k * correlation**2) ** 0.5) / (1 - k))


@dataclass(frozen=True)
class AndersonRubinStatistic:
    """gᵀV⁻¹g as a function of t, for Q moments g(t) = g₀ + t·g₁ whose covariance is V(t)."""

    moments: Floats  # (2Q,) g₀ and then g₁
    covariance: Floats  # (2Q, 2Q) of those

    def __call__(self, t: float) -> float:
        constant, linear, quadratic = self._powers(self.covariance)
        g = self.moments[: self._count] + t * self.moments[self._count :]
        return wald(g, constant + t * linear + t**2 * quadratic)

    def accepted(self, critical: float) -> list[tuple[float, float]]:
        """The values at which the statistic is at most `critical`, as ascending intervals."""
        ends = [-np.pi / 2, *np.arctan(self._crossings(critical)), np.pi / 2]
        inside = [self(np.tan((low + high) / 2)) <= critical for low, high in pairwise(ends)]
        values = np.array([-np.inf, *np.tan(ends[1:-1]), np.inf])
        return [*map(tuple, values[np.diff([0, *inside, 0]) != 0].reshape(-1, 2))]

    def least(self) -> float:
        """The least value of the statistic, which is Hansen's J, continuously updated."""
        angles = np.linspace(-1, 1, GRID) * np.pi / 2
        # Even steps in the angle leave far slopes coarse, so powers of two are tried as well.
        far = np.arctan(2.0 ** np.arange(3, 20))
        angles = np.sort(np.concatenate([angles, far, -far]))
        for _ in range(ZOOMS):
            values = [self(t) for t in np.tan(angles)]
            best = int(np.argmin(values))
            angles = np.linspace(
                angles[max(best - 1, 0)], angles[min(best + 1, len(angles) - 1)], 11
            )
        return min(values)

    @property
    def _count(self) -> int:
        return len(self.moments) // 2

    def _crossings(self, critical: float) -> Floats:
        """Where the statistic may equal `critical`: the roots of det(critical·V − ggᵀ)."""
        from scipy.linalg import eigvals  # slow to import

        matrix = critical * self.covariance - np.outer(self.moments, self.moments)
        constant, linear, quadratic = self._powers(matrix / (np.abs(matrix).max() or 1.0))
        one, none = np.eye(self._count), np.zeros((self._count, self._count))
        roots = eigvals(
            np.block([[none, one], [-constant, -linear]]),
            np.block([[one, none], [none, quadratic]]),
        )
        roots = roots[np.isfinite(roots)]
        return np.unique(roots.real[np.abs(roots.imag) <= 1e-6 * (1 + np.abs(roots))])

    def _powers(self, matrix: Floats) -> tuple[Floats, Floats, Floats]:
        """The coefficients of 1, t and t² in (I, tI) matrix (I, tI)ᵀ."""
        at = self._count
        return matrix[:at, :at], matrix[:at, at:] + matrix[at:, :at], matrix[at:, at:]
