"""The law of θ: Gaussian marginals tied to n by a Gaussian copula, or a mixture of those."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ivbounds._descent.nodes import Array
from ivbounds._program.program import Point
from ivbounds._types import Floats, Ints


class Law(NamedTuple):
    """The paper's η, which fixes the law of θ in its equation 4, for each of C components."""

    logits: Array  # (C,)
    mean: Array  # (C, K)
    log_variance: Array  # (C, K)
    factor: Array  # (C, K, K + 1): the rows of L below its first, which belongs to n


class Mixture(NamedTuple):
    """A law as it is drawn from: a component c, then θ = A_c (1, n, e) for standard normal e."""

    shares: Array  # (C,) the components' probabilities
    loadings: Array  # (C, K, K + 2) A, whose row k ends at column k + 2


def mixture_of(law: Law) -> Mixture:
    """Algorithm 2 as one matrix for each component."""
    factor = jnp.tril(law.factor, k=1)
    correlated = factor / jnp.linalg.norm(factor, axis=-1, keepdims=True)
    spread = jnp.exp(law.log_variance / 2)[..., None]
    loadings = jnp.concatenate([law.mean[..., None], spread * correlated], axis=-1)
    alone = law.logits.shape[-1] == 1
    return Mixture(jnp.ones_like(law.logits) if alone else jax.nn.softmax(law.logits), loadings)


def free_entries(rank: int) -> Ints:
    """Where the flattened loadings of one component can differ from zero."""
    return np.flatnonzero(np.tri(rank, rank + 2, k=2))


def draw_theta(mixture: Mixture, draws: jax.Array) -> jax.Array:
    """θ = Aξ, (K, C, batches, B), for draws ξ of shape (batches, K + 2, B)."""
    return jnp.einsum("ckj,rjb->kcrb", mixture.loadings, draws)


def random_start(
    rank: int, components: int, rng: np.random.Generator, variance: float = 1.0
) -> Law:
    """Responses with little confounding, whose variance is `variance` times the outcome's."""
    return Law(
        logits=np.zeros(components),
        mean=_apart(np.zeros(rank), components, rng),
        log_variance=np.full((components, rank), np.log(variance) - np.log(rank)),
        factor=np.eye(rank, rank + 1, k=1)
        + np.tril(rng.normal(0, 0.05, (components, rank, rank + 1))),
    )


def witness_start(witness: Point, rank: int, components: int, rng: np.random.Generator) -> Law:
    """The law of an exact witness, with a little noise added so that its factor exists."""
    mean, confounding = witness.coefficients[: 2 * rank].reshape(2, rank)
    noise = witness.noise[:rank, :rank] if len(witness.noise) else np.zeros((rank, rank))
    factor = np.column_stack([confounding, np.linalg.cholesky(noise + 1e-4 * np.eye(rank))])
    spread = np.linalg.norm(factor, axis=1)
    return Law(
        logits=np.zeros(components),
        mean=_apart(mean, components, rng),
        log_variance=np.tile(2 * np.log(spread), (components, 1)),
        factor=np.tile(factor / spread[:, None], (components, 1, 1)),
    )


def as_point(mixture: Mixture) -> Point:
    """The exact solver's form of it. With several components, Σ covers (μ, a) as well."""
    weights, matrices = map(np.asarray, mixture)
    rank = matrices.shape[1]
    coefficients = np.hstack([matrices[:, :, 0], matrices[:, :, 1]])
    mean = weights @ coefficients
    noise = np.einsum("c,ckj,clj->kl", weights, matrices[:, :, 2:], matrices[:, :, 2:])
    if len(weights) == 1:
        return Point(mean, noise)
    between = ((coefficients - mean).T * weights) @ (coefficients - mean)
    return Point(mean, between + np.pad(noise, (0, rank)))


def _apart(mean: Floats, components: int, rng: np.random.Generator) -> Floats:
    """Components must start apart, or their gradients keep them together."""
    shifts = rng.normal(0, 0.2, (components, len(mean)))
    return mean + shifts - shifts.mean(axis=0)
