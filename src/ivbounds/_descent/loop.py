"""Algorithm 1: the augmented Lagrangian, as one compiled loop over a batch of problems."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp

from ivbounds._descent.nodes import Array
from ivbounds._options.method import Descent

Estimate = tuple[Array, jax.Array]  # the objective, and the constrained statistics, flattened


class Model(Protocol):
    """Any differentiable objective and constraint functions. It must be hashable."""

    def estimate(self, parameters: Any, data: Any, key: jax.Array, progress: jax.Array) -> Estimate:
        """What one step differentiates. `progress` runs from 0 to 1, for annealing."""

    def check(self, parameters: Any, data: Any, key: jax.Array) -> Estimate:
        """A more precise estimate on a fresh sample, after each round."""


class Rounds(NamedTuple):
    """Each field is (problems, rounds, …)."""

    parameters: Any
    objective: Array
    room: jax.Array  # c(η): negative where a constraint is violated


def lagrangian(
    objective: Array, room: jax.Array, multipliers: jax.Array, temperature: jax.Array
) -> jax.Array:
    """The paper's equation 7, with its two cases written as one:

    objective + Σ (max(0, λ − τc)² − λ²) / 2τ, for multipliers λ, temperature τ and room c.
    """
    pressure = jnp.maximum(0, multipliers - temperature * room)
    return jnp.sum(pressure**2 - multipliers**2) / (2 * temperature) + objective


@partial(jax.jit, static_argnums=(0, 1))
def descend(
    model: Model,
    settings: Descent,
    data: Any,
    starts: Any,
    weights: jax.Array,
    lower: jax.Array,
    upper: jax.Array,
    seed: int,
) -> Rounds:
    """Minimise weight × objective with lower ≤ statistics ≤ upper. Problems share their draws."""
    solve: Callable[..., Rounds] = partial(
        _descend_one, model, settings, data, jax.random.key(seed)
    )
    return jax.vmap(solve)(starts, weights, lower, upper)


def _descend_one(
    model: Model,
    settings: Descent,
    data: Any,
    key: jax.Array,
    start: Any,
    weight: jax.Array,
    lower: jax.Array,
    upper: jax.Array,
) -> Rounds:
    """Rounds of SGD with momentum, each followed by λ ← max(0, λ − τc) and a higher τ."""

    def room(statistics: jax.Array) -> jax.Array:
        return jnp.minimum(statistics - lower, upper - statistics)

    def one_round(state: tuple[Any, Any, jax.Array], number: jax.Array) -> tuple[Any, Rounds]:
        parameters, velocity, multipliers = state
        temperature = jnp.minimum(
            settings.temperature * settings.growth**number, settings.max_temperature
        )
        keys = jax.random.split(jax.random.fold_in(key, number), settings.steps + 1)

        def loss(parameters: Any, key: jax.Array) -> jax.Array:
            objective, statistics = model.estimate(parameters, data, key, number / settings.rounds)
            return lagrangian(weight * objective, room(statistics), multipliers, temperature)

        def step(moving: tuple[Any, Any], key: jax.Array) -> tuple[tuple[Any, Any], None]:
            parameters, velocity = moving
            gradient = _shortened(jax.grad(loss)(parameters, key), settings.max_gradient)
            velocity = jax.tree.map(lambda v, g: settings.momentum * v + g, velocity, gradient)
            parameters = jax.tree.map(
                lambda p, v: p - settings.learning_rate * v, parameters, velocity
            )
            return (parameters, velocity), None

        (parameters, velocity), _ = jax.lax.scan(step, (parameters, velocity), keys[1:])
        objective, statistics = model.check(parameters, data, keys[0])
        multipliers = jnp.maximum(0, multipliers - temperature * room(statistics))
        return (parameters, velocity, multipliers), Rounds(parameters, objective, room(statistics))

    state = start, jax.tree.map(jnp.zeros_like, start), jnp.zeros_like(lower)
    return jax.lax.scan(one_round, state, jnp.arange(settings.rounds))[1]


def _shortened(gradient: Any, most: float | None) -> Any:
    """The gradient, cut to the length `most`. One that overflowed is dropped."""
    if most is None:
        return gradient
    length = jnp.sqrt(sum(jnp.sum(part**2) for part in jax.tree.leaves(gradient)))
    factor = jnp.minimum(1, most / length)
    return jax.tree.map(lambda part: jnp.where(factor > 0, factor * part, 0), gradient)
