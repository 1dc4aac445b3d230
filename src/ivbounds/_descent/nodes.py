"""The arrays that the descent works on, and the random draws that it adds to them.

The letters are the paper's: M bins, each with B nodes (quantiles of the treatment), and K
parameters in θ. C counts a mixture's components. A draw is ξ = (1, n, e), with n the node's normal
score and e standard normal, so that θ = Aξ for the `loadings` A.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

Array = jax.Array | NDArray[np.floating]


class Pool(NamedTuple):
    """T batches of draws, each reduced to all that Y's mean and variance depend on.

    v holds the D products ψ_k ξ_j whose loadings are free.
    """

    draws: Array  # (T, K + 2) mean ξ
    first: Array  # (T, M, D) mean v
    second: Array  # (T, M, D, D) mean vvᵀ


class Nodes(NamedTuple):
    """With a user's own response, the treatment itself stands in for the basis, as one function."""

    psi: Array  # (K, M, B) the basis at the nodes
    scores: Array  # (B,) n, which is the same in every bin
    asked: Array  # (J, K) the basis at x*, and at x₀ for a contrast
    weights: Array  # (J,) 1, or 1 and −1
    thresholds: Array | None = None  # (L, M) for quantile constraints
    pool: Pool | None = None
    psi_pairs: Array | None = None  # (K (K + 1) / 2, M, B), with which to reduce a fresh batch
    expected: Pool | None = None  # if the check takes Y's mean and variance in closed form


def fresh_draws(nodes: Nodes, rank: int, key: jax.Array, batches: int) -> jax.Array:
    """ξ for each node, (batches, K + 2, B). The bins share them."""
    count = len(nodes.scores)
    fixed = jnp.broadcast_to(jnp.stack([jnp.ones(count), nodes.scores]), (batches, 2, count))
    return jnp.concatenate([fixed, jax.random.normal(key, (batches, rank, count))], axis=1)
