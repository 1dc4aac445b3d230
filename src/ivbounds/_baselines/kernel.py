"""A one-dimensional Gaussian kernel in memory linear in N."""

import numpy as np

from ivbounds._types import Floats

RESIDUAL = 1e-12
MAX_RANK = 400


def median_distance(values: Floats) -> float:
    """The (lower) median of the non-zero distances, by bisection on how many lie within reach."""
    ordered = np.sort(values)

    def within(reach: float) -> int:
        return int(np.searchsorted(ordered, ordered + reach, "right").sum())

    low, high = 0.0, 2 * float(np.ptp(ordered))
    half = (within(low) + within(high)) / 2
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (low, middle) if within(middle) >= half else (middle, high)
    return high


def kernel_factor(values: Floats, bandwidth: float) -> Floats:
    """Φ, (N, r), with ΦΦᵀ the kernel matrix to within RESIDUAL: a pivoted Cholesky factor."""
    factor = np.empty((0, len(values)))
    left = np.ones(len(values))
    while left.max() > RESIDUAL and len(factor) < MAX_RANK:
        pivot = int(left.argmax())
        column = np.exp(-(((values - values[pivot]) / bandwidth) ** 2) / 2)
        column = (column - factor[:, pivot] @ factor) / np.sqrt(left[pivot])
        factor = np.vstack([factor, column])
        left -= column**2
    return factor.T
