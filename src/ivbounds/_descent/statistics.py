"""What is matched in each bin: the right-hand side of the paper's equation 6.

Each kind maps simulated outcomes, (C, M, draws), to L statistics for each bin, (L, M). `rho` is the
steepness of the sigmoid that stands in for an indicator; with None, indicators are exact.
"""

from collections.abc import Callable
from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtri

from ivbounds._descent.nodes import Nodes

Average = Callable[[jax.Array], jax.Array]  # (C, M, draws) values to their (M,) expectations
Steepness = jax.Array | float | None


@dataclass(frozen=True)
class CentralMoments:
    """The mean, the variance, and the further central moments up to `order`."""

    order: int = 2

    def __call__(self, y: jax.Array, average: Average, nodes: Nodes, rho: Steepness) -> jax.Array:
        mean = average(y)
        higher = [average((y - mean[:, None]) ** power) for power in range(3, self.order + 1)]
        return jnp.stack([mean, average(y**2) - mean**2, *higher])


@dataclass(frozen=True)
class Quantiles:
    """P(Y ≤ threshold), on the probit scale, where the outcome's tolerances make sense."""

    def __call__(self, y: jax.Array, average: Average, nodes: Nodes, rho: Steepness) -> jax.Array:
        assert nodes.thresholds is not None
        chances = [average(_positive(level[:, None] - y, rho)) for level in nodes.thresholds]
        return ndtri(jnp.clip(jnp.stack(chances), 1e-4, 1 - 1e-4))


@dataclass(frozen=True)
class Chance:
    """P(index > 0), for a thresholded response."""

    def __call__(self, y: jax.Array, average: Average, nodes: Nodes, rho: Steepness) -> jax.Array:
        return average(_positive(y, rho))[None]


@dataclass(frozen=True)
class Dictionary:
    """E[φ(Y)] for each of any differentiable functions φ, which work element by element."""

    functions: tuple[Callable[[jax.Array], jax.Array], ...]

    def __call__(self, y: jax.Array, average: Average, nodes: Nodes, rho: Steepness) -> jax.Array:
        return jnp.stack([average(phi(y)) for phi in self.functions])


Statistics = CentralMoments | Quantiles | Chance | Dictionary


def _positive(values: jax.Array, rho: Steepness) -> jax.Array:
    """1{value > 0}, or the sigmoid of ρ·value."""
    return (values > 0).astype(values.dtype) if rho is None else jax.nn.sigmoid(rho * values)
