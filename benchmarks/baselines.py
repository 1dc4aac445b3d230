"""The ordinary implementations that the benchmark measures against."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import pdist

from ivbounds._options.method import Descent
from ivbounds._types import Floats

Parameters = tuple[jax.Array, jax.Array, jax.Array]


def ordinary_descent(
    psi: Floats, scores: Floats, target: Floats, lower: Floats, upper: Floats
) -> Callable[[int], float]:
    """Algorithm 1 for one bound: a Python loop with one jitted call for each step.

    `psi` is (M, B, K). Each step makes one fresh draw of θ for each node, as in Algorithm 2, and
    the bins share it. It returns the last round's objective, as the paper does.
    """
    paper, (bins, nodes, rank) = Descent(), psi.shape
    functions = jnp.asarray(psi.transpose(2, 0, 1))

    def room(parameters: Parameters, key: jax.Array) -> tuple[jax.Array, jax.Array]:
        mean, log_variance, factor = parameters
        factor = jnp.tril(factor)
        factor /= jnp.linalg.norm(factor, axis=1, keepdims=True)
        draws = jnp.vstack([scores, jax.random.normal(key, (rank, nodes))])
        theta = mean[:, None] + (jnp.exp(log_variance / 2)[:, None] * factor[1:]) @ draws
        y = sum(theta[k] * functions[k] for k in range(rank))
        moments = jnp.concatenate([y.mean(axis=1), y.var(axis=1)])
        return target @ theta.mean(axis=1), jnp.minimum(moments - lower, upper - moments)

    def loss(
        parameters: Parameters, key: jax.Array, multipliers: jax.Array, tau: float
    ) -> jax.Array:
        objective, c = room(parameters, key)
        active = -multipliers * c + tau * c**2 / 2
        return (
            objective
            + jnp.where(tau * c <= multipliers, active, -(multipliers**2) / (2 * tau)).sum()
        )

    @jax.jit
    def step(
        parameters: Parameters,
        velocity: Parameters,
        key: jax.Array,
        multipliers: jax.Array,
        tau: float,
    ) -> tuple[Parameters, Parameters, jax.Array]:
        key, draw = jax.random.split(key)
        gradient = jax.grad(loss)(parameters, draw, multipliers, tau)
        velocity = jax.tree.map(lambda v, g: paper.momentum * v + g, velocity, gradient)
        return (
            jax.tree.map(lambda p, v: p - paper.learning_rate * v, parameters, velocity),
            velocity,
            key,
        )

    evaluate = jax.jit(room)

    def solve(rounds: int) -> float:
        parameters = jnp.zeros(rank), jnp.full(rank, -np.log(rank), jnp.float32), jnp.eye(rank + 1)
        velocity = jax.tree.map(jnp.zeros_like, parameters)
        key, multipliers, tau = jax.random.key(0), jnp.zeros(2 * bins), paper.temperature
        for _ in range(rounds):
            for _ in range(paper.steps):
                parameters, velocity, key = step(parameters, velocity, key, multipliers, tau)
            objective, c = evaluate(parameters, key)
            multipliers = jnp.maximum(0, multipliers - tau * c)
            tau = min(tau * paper.growth, paper.max_temperature)
        return float(objective)

    return solve


def dense_kiv(z: Floats, x: Floats, y: Floats, at: Floats) -> Floats:
    """KIV by its dense formulas, each penalty tuned by a bounded scalar search."""

    def kernel(values: Floats) -> Callable[[Floats, Floats], Floats]:
        bandwidth = np.median(pdist(values[:, None]))
        return lambda a, b: np.exp(-((np.subtract.outer(a, b) / bandwidth) ** 2) / 2)

    def tuned(loss: Callable[[float], float]) -> float:
        found = minimize_scalar(
            lambda power: loss(10**power), bounds=(-8, 4), options={"xatol": 0.05}
        )
        return 10**found.x

    on_z, on_x = kernel(z), kernel(x)
    (z1, z2), (x1, x2), (y1, y2) = (np.split(values, 2) for values in (z, x, y))
    zz, z12, xx, x12 = on_z(z1, z1), on_z(z1, z2), on_x(x1, x1), on_x(x1, x2)

    def gamma(penalty: float) -> Floats:
        return np.linalg.solve(zz + penalty * np.eye(len(zz)), z12)

    def first_loss(penalty: float) -> float:
        g = gamma(penalty)
        return np.sum(g * (xx @ g - 2 * x12))

    w = xx @ gamma(tuned(first_loss))
    square = w @ w.T

    def alpha(penalty: float) -> Floats:
        return np.linalg.solve(square + len(y2) * penalty * xx, w @ y2)

    return on_x(at, x1) @ alpha(tuned(lambda penalty: np.sum((xx @ alpha(penalty) - y1) ** 2)))
