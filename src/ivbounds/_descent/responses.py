"""Response functions f(θ, x): the outcomes that they give, and the objective E[f(θ, x*)]."""

from collections.abc import Callable
from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtr

from ivbounds._descent.law import Mixture, draw_theta
from ivbounds._descent.nodes import Array, Nodes


@dataclass(frozen=True)
class Linear:
    """f(θ, x) = θᵀψ(x), the paper's equation 2."""

    def outcomes(self, theta: jax.Array, nodes: Nodes) -> jax.Array:
        """(C, M, batches, B), from θ of shape (K, C, batches, B)."""
        y = theta[0][:, None] * nodes.psi[0][:, None]
        for k in range(1, len(theta)):  # unrolled, so that the compiler fuses it with the averages
            y += theta[k][:, None] * nodes.psi[k][:, None]
        return y

    def objective(self, mixture: Mixture, nodes: Nodes, draws: jax.Array, exact: bool) -> Array:
        """The paper's equation 3: on the first batch of `draws`, or as exactly as can be."""
        return linear_objective(mixture, nodes, None if exact else draws[0].mean(axis=1))


@dataclass(frozen=True)
class Thresholded(Linear):
    """Y = 1{θᵀψ(X) > 0}. The `outcomes` are the index, and `Chance` applies the threshold."""

    def objective(self, mixture: Mixture, nodes: Nodes, draws: jax.Array, exact: bool) -> Array:
        """The index is Gaussian, so P(Y = 1) is Φ(its mean / its standard deviation)."""
        index = jnp.einsum("tk,ckj->ctj", nodes.asked, mixture.loadings)
        chance = ndtr(index[..., 0] / jnp.linalg.norm(index[..., 1:], axis=-1))
        return mixture.shares @ chance @ nodes.weights


@dataclass(frozen=True)
class Nonlinear:
    """Any differentiable f(θ, x). The objective has no closed form."""

    function: Callable[[jax.Array, jax.Array], jax.Array]  # of θ, (K,), and one x

    def outcomes(self, theta: jax.Array, nodes: Nodes) -> jax.Array:
        return self._at(theta[:, :, None], nodes.psi[0][:, None])

    def objective(self, mixture: Mixture, nodes: Nodes, draws: jax.Array, exact: bool) -> Array:
        """Each draw is paired with its mirror image, which cancels the noise of f's linear part."""
        mirrored = jnp.concatenate([draws, draws.at[:, 1:].multiply(-1)])
        y = self._at(draw_theta(mixture, mirrored)[:, :, None], nodes.asked[:, :, None])
        return mixture.shares @ y.mean(axis=(2, 3)) @ nodes.weights

    def _at(self, theta: jax.Array, x: Array) -> jax.Array:
        return jnp.vectorize(self.function, signature="(k),()->()")(jnp.moveaxis(theta, 0, -1), x)


ResponseForm = Linear | Thresholded | Nonlinear


def linear_objective(mixture: Mixture, nodes: Nodes, mean_draw: Array | None = None) -> Array:
    """E[θ]ᵀψ(x*): exactly, or over a batch whose mean ξ is given."""
    theta = (
        mixture.loadings[..., 0] if mean_draw is None else (mixture.loadings * mean_draw).sum(-1)
    )
    return (mixture.shares[:, None] * theta * (nodes.weights @ nodes.asked)).sum()
