"""The constraint functions of the paper and its appendices, as models for the loop."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr, ndtri

from ivbounds._descent.copula import Copula, loadings, shares
from ivbounds._descent.loop import Estimate
from ivbounds._types import Floats

CHECK_BATCHES = 4  # of the nodes: 4,096 draws
SOFTEST, SHARPEST = 4.0, 40.0  # ρ of the smooth indicator, raised geometrically over the rounds

Array = jax.Array | Floats
Average = Callable[[jax.Array], jax.Array]  # (C, M, B) values to their (M,) expectations


class Data(NamedTuple):
    psi: Array  # (K, M, B) the basis at the nodes
    scores: Array  # (B,) n
    targets: Array  # (J, K) the basis at x*, and at x₀ for a contrast
    weights: Array  # (J,) 1, or 1 and −1
    thresholds: Array | None = None  # (L, M) for quantile constraints
    pool: "Pool | None" = None


class Pool(NamedTuple):
    """All that Y's mean and variance depend on, for each of T batches of draws ξ = (1, n, e)."""

    draws: Array  # (T, K + 2) mean ξ
    first: Array  # (T, M, K (K + 2)) mean ψ ⊗ ξ
    second: Array  # (T, M, K (K + 2), K (K + 2)) the mean of its outer product


@dataclass(frozen=True)
class Sampled:
    """Monte Carlo on fresh draws. Subclasses choose the statistics."""

    def statistics(
        self, y: jax.Array, average: Average, data: Data, rho: jax.Array | None
    ) -> jax.Array:
        """(L, M). With no ρ, indicators are exact."""
        raise NotImplementedError

    def objective(self, copula: Copula, data: Data, draws: jax.Array | None) -> jax.Array:
        """The estimate from the mean of the draws, or with none, the exact value."""
        theta = copula.mean if draws is None else loadings(copula) @ draws
        return shares(copula) @ theta @ (data.weights @ data.targets)

    def estimate(self, copula: Copula, data: Data, key: jax.Array, progress: jax.Array) -> Estimate:
        draws = _draws(data, key, 1)
        rho = SOFTEST * (SHARPEST / SOFTEST) ** progress
        return self.objective(copula, data, draws[0].mean(axis=1)), self.on_draws(
            copula, data, draws, rho
        )

    def check(self, copula: Copula, data: Data, key: jax.Array) -> Estimate:
        draws = _draws(data, key, CHECK_BATCHES)
        return self.objective(copula, data, None), self.on_draws(copula, data, draws, None)

    def on_draws(
        self, copula: Copula, data: Data, draws: jax.Array, rho: jax.Array | None
    ) -> jax.Array:
        """The statistics, flattened, from draws of shape (batches, K + 2, B)."""
        theta = jnp.einsum("ckj,rjb->kcrb", loadings(copula), draws)
        y = theta[0][:, None] * data.psi[0][:, None]
        for k in range(1, len(theta)):  # unrolled, so that the compiler fuses it with the averages
            y += theta[k][:, None] * data.psi[k][:, None]

        def average(values: jax.Array) -> jax.Array:
            return shares(copula) @ values.mean(axis=-1)

        return self.statistics(y.reshape(*y.shape[:2], -1), average, data, rho).ravel()


@dataclass(frozen=True)
class CentralMoments(Sampled):
    order: int

    def statistics(
        self, y: jax.Array, average: Average, data: Data, rho: jax.Array | None
    ) -> jax.Array:
        mean = average(y)
        higher = [average((y - mean[:, None]) ** power) for power in range(3, self.order + 1)]
        return jnp.stack([mean, average(y**2) - mean**2, *higher])


@dataclass(frozen=True)
class Quantiles(Sampled):
    """P(Y ≤ threshold), on the probit scale, where the outcome's tolerances make sense."""

    def statistics(
        self, y: jax.Array, average: Average, data: Data, rho: jax.Array | None
    ) -> jax.Array:
        assert data.thresholds is not None
        chances = [average(_positive(level[:, None] - y, rho)) for level in data.thresholds]
        return ndtri(jnp.clip(jnp.stack(chances), 1e-4, 1 - 1e-4))


@dataclass(frozen=True)
class BinaryOutcome(Sampled):
    """Y = 1{θᵀψ(X) > 0}. The statistic and the objective are probabilities."""

    def statistics(
        self, y: jax.Array, average: Average, data: Data, rho: jax.Array | None
    ) -> jax.Array:
        return average(_positive(y, rho))[None]

    def objective(self, copula: Copula, data: Data, draws: jax.Array | None) -> jax.Array:
        index = jnp.einsum("tk,ckj->ctj", data.targets, loadings(copula))
        chance = ndtr(index[..., 0] / jnp.linalg.norm(index[..., 1:], axis=-1))
        return shares(copula) @ chance @ data.weights


@dataclass(frozen=True)
class PooledMoments(CentralMoments):
    """The same estimate of mean and variance, on a batch picked from a pool, at far less cost."""

    order: int = 2

    def estimate(self, copula: Copula, data: Data, key: jax.Array, progress: jax.Array) -> Estimate:
        assert data.pool is not None
        batch = jax.random.key_data(key)[0] % len(data.pool.draws)
        return self.on_batch(copula, data, batch)

    def on_batch(self, copula: Copula, data: Data, batch: jax.Array | int) -> Estimate:
        assert data.pool is not None
        draws, first, second = (jnp.asarray(part)[batch] for part in data.pool)
        flat = loadings(copula).reshape(len(copula.logits), -1)
        mean = first @ (shares(copula) @ flat)
        square = jnp.einsum("mij,ij->m", second, (flat.T * shares(copula)) @ flat)
        return self.objective(copula, data, draws), jnp.concatenate([mean, square - mean**2])


@dataclass(frozen=True)
class ClosedForm(PooledMoments):
    """No Monte Carlo: the pool is one batch that holds the exact expectations."""

    def check(self, copula: Copula, data: Data, key: jax.Array) -> Estimate:
        return self.on_batch(copula, data, 0)


def summarise(psi: Floats, draws: Floats) -> Pool:
    """The pool for `draws`, (T, K + 2, B)."""
    psi, draws = psi.astype(np.float32), draws.astype(np.float32)
    (rank, bins, nodes), (batches, size, _) = psi.shape, draws.shape
    (psi_pairs, psi_place), (draw_pairs, draw_place) = _pairs(psi), _pairs(draws.transpose(1, 0, 2))
    first = (psi.reshape(-1, nodes) @ draws.reshape(-1, nodes).T).reshape(rank, bins, batches, size)
    packed = psi_pairs.reshape(-1, nodes) @ draw_pairs.reshape(-1, nodes).T / nodes
    packed = packed.reshape(len(psi_pairs), bins, len(draw_pairs), batches).transpose(3, 1, 0, 2)
    places = psi_place[:, None, :, None] * len(draw_pairs) + draw_place[None, :, None, :]
    second = packed.reshape(batches, bins, -1).take(places.reshape(rank * size, -1), axis=2)
    return Pool(
        draws.mean(axis=2), first.transpose(2, 1, 0, 3).reshape(batches, bins, -1) / nodes, second
    )


def random_draws(scores: Floats, rank: int, batches: int, rng: np.random.Generator) -> Floats:
    draws = rng.standard_normal((batches, rank + 2, len(scores)))
    draws[:, 0], draws[:, 1] = 1, scores
    return draws


def exact_pool(psi: Floats, scores: Floats) -> Pool:
    """The 2K points ±√K e_k have the first two moments of e, so their average is exact."""
    rank = len(psi)
    draws = np.empty((2 * rank, rank + 2, len(scores)))
    draws[:, 0], draws[:, 1] = 1, scores
    draws[:, 2:] = np.sqrt(rank) * np.vstack([np.eye(rank), -np.eye(rank)])[:, :, None]
    return Pool(*(part.mean(axis=0, keepdims=True) for part in summarise(psi, draws)))


def _pairs(values: Floats) -> tuple[Floats, np.ndarray]:
    """The products values[i] × values[j] for i ≤ j, and where each (i, j) is among them."""
    rows, columns = np.triu_indices(len(values))
    place = np.empty((len(values), len(values)), dtype=np.intp)
    place[rows, columns] = place[columns, rows] = np.arange(len(rows))
    return values[rows] * values[columns], place


def _draws(data: Data, key: jax.Array, batches: int) -> jax.Array:
    rank, _, nodes = data.psi.shape
    fixed = jnp.broadcast_to(jnp.stack([jnp.ones(nodes), data.scores]), (batches, 2, nodes))
    return jnp.concatenate([fixed, jax.random.normal(key, (batches, rank, nodes))], axis=1)


def _positive(values: jax.Array, rho: jax.Array | None) -> jax.Array:
    return (values > 0).astype(values.dtype) if rho is None else jax.nn.sigmoid(rho * values)
