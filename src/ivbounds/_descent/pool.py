"""The Monte Carlo mean and variance of a linear response, without touching a draw at each step.

A unit's outcome is Y = ψ(x)ᵀθ with θ = Aξ. Flatten the K × (K + 2) matrix A into a vector α, and
the products ψ_k(x)·ξ_j into a vector v = ψ ⊗ ξ. Then Y = α·v, where α holds all the parameters and
v all the data and randomness. So over the nodes of a bin, for one batch of draws,

    mean of Y = α·(mean of v)        mean of Y² = αᵀ(mean of vvᵀ)α.

The two means of v do not depend on the parameters. They are computed once for each of T batches,
which makes the pool. A step picks one batch at random, and gets exactly the estimate and the
gradient that simulating that batch would give, at a cost that does not grow with the nodes.
The price is that the steps reuse T batches. So each round is checked on fresh draws.
"""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np

from ivbounds._descent.law import Law, loadings, shares
from ivbounds._descent.loop import Estimate
from ivbounds._descent.models import Sampled
from ivbounds._descent.nodes import Nodes, Pool
from ivbounds._descent.responses import linear_objective
from ivbounds._types import Floats, Ints


@dataclass(frozen=True)
class Pooled(Sampled):
    """Steps take a batch from the pool. The check after each round is `Sampled`'s."""

    def estimate(self, law: Law, nodes: Nodes, key: jax.Array, progress: jax.Array) -> Estimate:
        assert nodes.pool is not None
        return on_batch(law, nodes, jax.random.key_data(key)[0] % len(nodes.pool.draws))


@dataclass(frozen=True)
class ClosedForm(Pooled):
    """No Monte Carlo at all: the pool is one batch that holds the exact expectations."""

    def check(self, law: Law, nodes: Nodes, key: jax.Array) -> Estimate:
        return on_batch(law, nodes, 0)


def on_batch(law: Law, nodes: Nodes, batch: jax.Array | int) -> Estimate:
    """The objective, and each bin's mean and variance. A mixture averages α and ααᵀ."""
    assert nodes.pool is not None
    mean_draw, mean_v, mean_vv = (jnp.asarray(part)[batch] for part in nodes.pool)
    alpha = loadings(law).reshape(len(law.logits), -1)  # (C, K (K + 2))
    mean = mean_v @ (shares(law) @ alpha)
    square = jnp.einsum("mij,ij->m", mean_vv, (alpha.T * shares(law)) @ alpha)
    objective = linear_objective(law, nodes, loadings(law) @ mean_draw)
    return objective, jnp.concatenate([mean, square - mean**2])


def random_draws(scores: Floats, rank: int, batches: int, rng: np.random.Generator) -> Floats:
    """ξ = (1, n, e) at each node, (T, K + 2, B)."""
    draws = rng.standard_normal((batches, rank + 2, len(scores)))
    draws[:, 0], draws[:, 1] = 1, scores
    return draws


def exact_pool(psi: Floats, scores: Floats) -> Pool:
    """The 2K points ±√K e_k have the first two moments of e, so their average is exact."""
    rank = len(psi)
    draws = np.empty((2 * rank, rank + 2, len(scores)))
    draws[:, 0], draws[:, 1] = 1, scores
    draws[:, 2:] = np.sqrt(rank) * np.vstack([np.eye(rank), -np.eye(rank)])[:, :, None]
    return Pool(*(part.mean(axis=0, keepdims=True) for part in make_pool(psi, draws)))


def make_pool(psi: Floats, draws: Floats) -> Pool:
    """The means of ξ, v and vvᵀ, from ψ of shape (K, M, B) and draws of shape (T, K + 2, B)."""
    psi, draws = psi.astype(np.float32), draws.astype(np.float32)
    by_entry = draws.transpose(1, 0, 2)  # (K + 2, T, B)
    mean_v = _node_means(psi, draws).transpose(2, 1, 0, 3)  # (T, M, K, K + 2)

    # An entry of vvᵀ is (ψ_k ψ_l)·(ξ_i ξ_j). Each factor is symmetric, so only the pairs k ≤ l and
    # i ≤ j are averaged, which is a quarter of the work. They are then copied to their places.
    (psi_pairs, psi_place), (draw_pairs, draw_place) = _pairs(psi), _pairs(by_entry)
    distinct = _node_means(psi_pairs, draw_pairs).transpose(3, 1, 0, 2)  # (T, M, k ≤ l, i ≤ j)
    places = psi_place[:, None, :, None] * len(draw_pairs) + draw_place[None, :, None, :]
    flat, size = (len(draws), psi.shape[1], -1), len(psi) * len(by_entry)
    mean_vv = distinct.reshape(flat).take(places.reshape(size, size), axis=2)
    return Pool(draws.mean(axis=2), mean_v.reshape(flat), mean_vv)


def _node_means(left: Floats, right: Floats) -> Floats:
    """The mean of left[a, b] × right[c, d] over the last axis, (a, b, c, d), as one product."""
    count = left.shape[-1]
    sums = left.reshape(-1, count) @ right.reshape(-1, count).T
    return (sums / count).reshape(*left.shape[:2], *right.shape[:2])


def _pairs(values: Floats) -> tuple[Floats, Ints]:
    """The products values[i] × values[j] for i ≤ j, and where each (i, j) is among them."""
    rows, columns = np.triu_indices(len(values))
    place = np.empty((len(values), len(values)), dtype=np.intp)
    place[rows, columns] = place[columns, rows] = np.arange(len(rows))
    return values[rows] * values[columns], place
