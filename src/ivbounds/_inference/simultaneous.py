"""Error rates of several correlated normal statistics at once, by Hunter's inequality.

It improves on Bonferroni's by subtracting the chance that two neighbours both fail. So it needs
only the correlations between neighbours, (A − 1,) for A statistics, and is sharp when they are 1.

Source: Hunter (1976), "An upper bound for the probability of a union", Journal of Applied
Probability 13. The spanning tree of that paper is here the chain of neighbours.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr, owens_t

from ivbounds._types import Floats

# The bisection starts beyond any normal tail that a double can hold, and ends within about 10⁻¹².
LARGEST_CRITICAL, BISECTIONS = 40.0, 45


def joint_tail(critical: float, correlations: Floats) -> float:
    """An upper limit on the chance that any of the statistics exceeds `critical` in size.

    The first may exceed it, or one may where the one before did not, which Owen's T measures.
    """
    half_angles = np.sqrt((1 - correlations) / (1 + correlations))  # their tangents
    return float(2 * ndtr(-critical) + 4 * owens_t(critical, half_angles).sum())


def single_tail(error_rate: float, correlations: Floats) -> float:
    """The chance to allow on one side of each statistic, so that `joint_tail` is `error_rate`."""
    if not len(correlations):
        return error_rate / 2
    return _single_tail(error_rate, tuple(correlations.tolist()))


@lru_cache(maxsize=256)  # a search for a breakdown value asks for the same ones at every trial
def _single_tail(error_rate: float, neighbours: tuple[float, ...]) -> float:
    low, high, correlations = 0.0, LARGEST_CRITICAL, np.array(neighbours)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        too_low = joint_tail(middle, correlations) > error_rate
        low, high = (middle, high) if too_low else (low, middle)
    return float(ndtr(-high))
