"""The Monte Carlo mean and variance of a linear response, without touching a draw at each step.

A unit's outcome is Y = ψ(x)ᵀθ with θ = Aξ. Put the free entries of A into a vector α, and the
products ψ_k(x)·ξ_j that they multiply into a vector v. Then Y = α·v, where α holds all the
parameters and v all the data and randomness. So over the nodes of a bin, for one batch of draws,

    mean of Y = α·(mean of v)        mean of Y² = αᵀ(mean of vvᵀ)α.

The two means of v do not depend on the parameters. They give exactly the estimate and the gradient
that simulating the batch would give, for every problem that shares it, at a cost that does not
grow with the nodes. A pool holds them for T batches, in NumPy's arrays or JAX's.
"""

import numpy as np

from ivbounds._descent.law import Mixture, free_entries
from ivbounds._descent.nodes import Array, Pool
from ivbounds._types import Floats, Ints


def random_draws(scores: Floats, rank: int, batches: int, rng: np.random.Generator) -> Floats:
    """ξ = (1, n, e) at each node, (T, K + 2, B)."""
    draws = rng.standard_normal((batches, rank + 2, len(scores)))
    draws[:, 0], draws[:, 1] = 1, scores
    return draws


def exact_pool(psi: Floats, scores: Floats) -> Pool:
    """One batch that holds the exact expectations. e has mean 0 and covariance I at every node."""
    rank = len(psi)
    draws = np.zeros((1, rank + 2, len(scores)))
    draws[:, 0], draws[:, 1] = 1, scores
    pool = make_pool(psi, pair_products(psi), draws)
    function, entry = np.divmod(free_entries(rank), rank + 2)
    square = psi.transpose(1, 0, 2) @ psi.transpose(1, 2, 0) / len(scores)  # (M, K, K)
    noise = square[:, function[:, None], function] * ((entry[:, None] == entry) & (entry >= 2))
    return pool._replace(second=pool.second + noise)


def make_pool(psi: Array, psi_pairs: Array, draws: Array) -> Pool:
    """The means of ξ, v and vvᵀ, from ψ of shape (K, M, B) and draws of shape (T, K + 2, B)."""
    rank, by_entry = len(psi), draws.transpose(1, 0, 2)  # (K + 2, T, B)
    function, entry = np.divmod(free_entries(rank), rank + 2)
    mean_v = _node_means(psi, by_entry).take(function * (rank + 2) + entry, axis=2)

    # An entry of vvᵀ is (ψ_k ψ_l)·(ξ_i ξ_j). Each factor is symmetric, so only the pairs k ≤ l and
    # i ≤ j are averaged, which is a quarter of the work. They are then copied to their places.
    draw_pairs = pair_products(by_entry)
    places = _places(rank, function) * len(draw_pairs) + _places(rank + 2, entry)
    mean_vv = _node_means(psi_pairs, draw_pairs).take(places, axis=2)
    return Pool(draws.mean(axis=2), mean_v, mean_vv)


def pair_products(values: Array) -> Array:
    """values[i] × values[j], for i ≤ j."""
    rows, columns = np.triu_indices(len(values))
    return values[rows] * values[columns]


def coefficients(mixture: Mixture) -> Array:
    """α, (C, D)."""
    components, rank, _ = mixture.loadings.shape
    return mixture.loadings.reshape(components, -1)[:, free_entries(rank)]


def _node_means(left: Array, right: Array) -> Array:
    """The mean over the nodes of left[a, m] × right[b, t], as (T, M, a × b), in one product."""
    count = left.shape[-1]
    sums = left.reshape(-1, count) @ right.reshape(-1, count).T
    means = (sums / count).reshape(*left.shape[:2], *right.shape[:2]).transpose(3, 1, 0, 2)
    return means.reshape(*means.shape[:2], -1)


def _places(size: int, picked: Ints) -> Ints:
    """Where the product of each two of the `picked` rows is among the `pair_products` of `size`."""
    rows, columns = np.triu_indices(size)
    place = np.empty((size, size), dtype=np.intp)
    place[rows, columns] = place[columns, rows] = np.arange(len(rows))
    return place[picked[:, None], picked]
