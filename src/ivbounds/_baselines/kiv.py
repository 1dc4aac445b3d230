"""Kernel instrumental variable regression (Singh, Sahani and Gretton, 2019), in low rank.

With K = ΦΦᵀ, stage 1 is a ridge regression of x's features on z's, and stage 2 one of y on the
predicted features. That equals the dense Γ = (K_Z1Z1 + λI)⁻¹ K_Z1Z2, W = K_X1X1 Γ and
α = (WWᵀ + mξ K_X1X1)⁻¹ W y₂, at a cost of O(N r²).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from ivbounds._baselines.kernel import kernel_factor, median_distance
from ivbounds._types import Floats

LOG_PENALTIES = np.linspace(-10, 4, 29)  # base 10: where tuning looks first


@dataclass(frozen=True)
class KivFit:
    """The curve at the tuned penalties."""

    curve: Floats  # at the points asked for
    stage1_penalty: float  # λ
    stage2_penalty: float  # ξ


class Kiv:
    """The first half of the rows is stage 1 and the rest stage 2, so shuffle them first."""

    def __init__(self, instrument: Floats, treatment: Floats, outcome: Floats, at: Floats) -> None:
        half, rows = len(outcome) // 2, len(outcome)
        z = kernel_factor(instrument, median_distance(instrument))
        x = kernel_factor(np.concatenate([treatment, at]), median_distance(treatment))
        self._x1, self._x2, self._at = x[:half], x[half:rows], x[rows:]
        self._y1, self._y2 = outcome[:half], outcome[half:]
        left, self._singular, right = np.linalg.svd(z[:half], full_matrices=False)
        self._x1_on_z, self._z2 = left.T @ self._x1, z[half:] @ right.T

    def curves(self, stage1_penalty: float, stage2_penalties: Floats) -> Floats:
        """One curve for each stage 2 penalty."""
        coefficients = self._stage2(stage1_penalty)
        return np.array([self._at @ coefficients(penalty) for penalty in stage2_penalties])

    def tuned(self) -> KivFit:
        """Each stage's penalty minimises its error on the other stage's half."""
        first = _best_penalty(lambda penalty: np.sum((self._x2 - self._stage1(penalty)) ** 2))
        coefficients = self._stage2(first)
        second = _best_penalty(
            lambda penalty: np.sum((self._x1 @ coefficients(penalty) - self._y1) ** 2)
        )
        return KivFit(self._at @ coefficients(second), first, second)

    def _stage1(self, penalty: float) -> Floats:
        """The predicted features of x in the second half."""
        return self._z2 @ (_ridge(self._singular, penalty)[:, None] * self._x1_on_z)

    def _stage2(self, stage1_penalty: float) -> Callable[[float], Floats]:
        left, singular, right = np.linalg.svd(self._stage1(stage1_penalty), full_matrices=False)
        outcome = self._y2 @ left
        return lambda penalty: (_ridge(singular, len(left) * penalty) * outcome) @ right


def _ridge(singular: Floats, penalty: float) -> Floats:
    """The factor s/(s² + penalty) that ridge regression puts on each singular direction."""
    return singular / (singular**2 + penalty)


def _best_penalty(loss: Callable[[float], float]) -> float:
    best = int(np.argmin([loss(10**power) for power in LOG_PENALTIES]))
    around = LOG_PENALTIES[np.clip([best - 1, best + 1], 0, len(LOG_PENALTIES) - 1)]
    return float(10 ** minimize_scalar(lambda power: loss(10**power), bounds=around).x)
