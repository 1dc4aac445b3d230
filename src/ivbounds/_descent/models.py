"""The paper's Monte Carlo estimate, for any response function and any statistics."""

from dataclasses import dataclass

import jax

from ivbounds._descent.law import Law, draw_theta, shares
from ivbounds._descent.loop import Estimate
from ivbounds._descent.nodes import Nodes, fresh_draws
from ivbounds._descent.responses import ResponseForm
from ivbounds._descent.statistics import Statistics, Steepness

CHECK_BATCHES = 4  # of the nodes: 4,096 draws
SOFTEST, SHARPEST = 4.0, 40.0  # ρ of the smooth indicator, raised geometrically over the rounds


@dataclass(frozen=True)
class Sampled:
    """A `Model` for the loop: draw θ at each node, simulate Y, and average it in each bin."""

    response: ResponseForm
    statistics: Statistics

    def estimate(self, law: Law, nodes: Nodes, key: jax.Array, progress: jax.Array) -> Estimate:
        draws = fresh_draws(nodes, law.mean.shape[-1], key, 1)
        rho = SOFTEST * (SHARPEST / SOFTEST) ** progress
        objective = self.response.objective(law, nodes, draws, exact=False)
        return objective, self.on_draws(law, nodes, draws, rho)

    def check(self, law: Law, nodes: Nodes, key: jax.Array) -> Estimate:
        draws = fresh_draws(nodes, law.mean.shape[-1], key, CHECK_BATCHES)
        objective = self.response.objective(law, nodes, draws, exact=True)
        return objective, self.on_draws(law, nodes, draws, None)

    def on_draws(self, law: Law, nodes: Nodes, draws: jax.Array, rho: Steepness) -> jax.Array:
        """The statistics, flattened, from draws of shape (batches, K + 2, B)."""
        y = self.response.outcomes(draw_theta(law, draws), nodes)

        def average(values: jax.Array) -> jax.Array:
            return shares(law) @ values.mean(axis=-1)

        return self.statistics(y.reshape(*y.shape[:2], -1), average, nodes, rho).ravel()
