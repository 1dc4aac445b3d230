"""The paper's Monte Carlo estimate, for any response function and any statistics."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp

from ivbounds._descent.law import Law, Mixture, draw_theta, mixture_of
from ivbounds._descent.loop import Estimate
from ivbounds._descent.nodes import Nodes, Pool, fresh_draws
from ivbounds._descent.pool import coefficients, make_pool
from ivbounds._descent.responses import ResponseForm, linear_objective
from ivbounds._descent.statistics import CentralMoments, Statistics, Steepness

CHECK_BATCHES = 4  # of the nodes: 4,096 draws
SOFTEST, SHARPEST = 4.0, 40.0  # ρ of the smooth indicator, raised geometrically over the rounds


@dataclass(frozen=True)
class Sampled:
    """A `Model` for the loop: draw θ at each node, simulate Y, and average it in each bin."""

    response: ResponseForm
    statistics: Statistics

    def estimate(self, law: Law, nodes: Nodes, key: jax.Array, progress: jax.Array) -> Estimate:
        mixture, draws = mixture_of(law), fresh_draws(nodes, law.mean.shape[-1], key, 1)
        rho = SOFTEST * (SHARPEST / SOFTEST) ** progress
        objective = self.response.objective(mixture, nodes, draws, exact=False)
        return objective, self.on_draws(mixture, nodes, draws, rho)

    def check(self, law: Law, nodes: Nodes, key: jax.Array) -> Estimate:
        mixture, draws = mixture_of(law), fresh_draws(nodes, law.mean.shape[-1], key, CHECK_BATCHES)
        objective = self.response.objective(mixture, nodes, draws, exact=True)
        if nodes.expected is not None and self.statistics == CentralMoments():
            return objective, on_batch(mixture, nodes, nodes.expected, 0)[1]
        return objective, self.on_draws(mixture, nodes, draws, None)

    def on_draws(
        self, mixture: Mixture, nodes: Nodes, draws: jax.Array, rho: Steepness
    ) -> jax.Array:
        """The statistics, flattened, from draws of shape (batches, K + 2, B)."""
        y = self.response.outcomes(draw_theta(mixture, draws), nodes)

        def average(values: jax.Array) -> jax.Array:
            return jnp.asarray(mixture.shares) @ values.mean(axis=-1)

        return self.statistics(y.reshape(*y.shape[:2], -1), average, nodes, rho).ravel()


@dataclass(frozen=True)
class Pooled(Sampled):
    """A linear response's mean and variance, from a batch of the pool or else a fresh one."""

    def estimate(self, law: Law, nodes: Nodes, key: jax.Array, progress: jax.Array) -> Estimate:
        if nodes.pool is not None:
            batch = jax.random.key_data(key)[0] % len(nodes.pool.draws)
            return on_batch(mixture_of(law), nodes, nodes.pool, batch)
        assert nodes.psi_pairs is not None
        draws = fresh_draws(nodes, law.mean.shape[-1], key, 1)
        return on_batch(mixture_of(law), nodes, make_pool(nodes.psi, nodes.psi_pairs, draws), 0)


def on_batch(mixture: Mixture, nodes: Nodes, pool: Pool, batch: jax.Array | int) -> Estimate:
    """The objective, and each bin's mean and variance. A mixture averages α and ααᵀ."""
    mean_draw, mean_v, mean_vv = (jnp.asarray(part)[batch] for part in pool)
    alpha, shares = coefficients(mixture), mixture.shares[:, None]
    # αᵀSα has the gradient 2Sα, so one product with S serves both.
    held = jax.lax.stop_gradient(alpha)
    pulled = (held @ mean_vv.reshape(-1, mean_v.shape[1]).T).reshape(-1, *mean_v.shape)
    mean = mean_v @ (shares * alpha).sum(axis=0)
    square = jnp.einsum("cmd,cd->m", pulled, shares * (2 * alpha - held))
    return linear_objective(mixture, nodes, mean_draw), jnp.concatenate([mean, square - mean**2])
