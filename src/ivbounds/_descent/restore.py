"""The step that follows the descent: from a near miss to a law that meets every constraint.

The iterate hovers on the edge of the band, and is mostly just outside it. Gauss–Newton steps on the
violations carry it in by a short way. They ignore the objective, so it is the descent that decides
how far an end reaches.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ivbounds._descent.law import Mixture, free_entries
from ivbounds._descent.models import SHARPEST, Sampled
from ivbounds._descent.nodes import Array, Nodes, Pool, fresh_draws
from ivbounds._descent.pool import coefficients
from ivbounds._descent.responses import linear_objective
from ivbounds._descent.statistics import CentralMoments
from ivbounds._types import Floats

INSET = 0.002  # of an interval's width: the steps aim so far inside, and stop once they are in
MOST_STEPS = 1000
PATIENCE, LEAST_PROGRESS = 15, 0.001  # it ends after so many steps that gain less than this share
BATCHES = 16  # of the nodes, for statistics with no closed form: 16,384 draws, held fixed


class Reading(NamedTuple):
    """What a law gives."""

    objective: float
    statistics: Floats  # (L·M,)
    slopes: Floats  # (L·M, C, D) of the statistics, in the free loadings
    errors: Floats  # (L·M,) their Monte Carlo standard errors

    def room(self, lower: Floats, upper: Floats) -> Floats:
        """In each interval. Negative where it is violated."""
        return np.minimum(self.statistics - lower, upper - self.statistics)


Meter = Callable[[Mixture], Reading]


def restore(
    meter: Meter, mixture: Mixture, lower: Floats, upper: Floats
) -> tuple[Mixture, Reading] | None:
    """A law near `mixture` whose statistics are inside by their errors, if the steps find one."""
    inset = INSET * np.minimum(upper - lower, 1)

    def shortfall(reading: Reading) -> Floats:
        values, margin = reading.statistics, reading.errors + inset
        return np.maximum(lower + margin - values, 0) - np.maximum(values + margin - upper, 0)

    reading, damping, distances = meter(mixture), 1e-3, [np.inf] * PATIENCE
    for _ in range(MOST_STEPS):
        if (reading.room(lower, upper) >= reading.errors).all():
            return (mixture, reading) if np.isfinite(reading.objective) else None
        wanted = shortfall(reading)
        distances.append(float(np.linalg.norm(wanted)))
        if not distances[-1] < (1 - LEAST_PROGRESS) * distances[-1 - PATIENCE]:
            break
        slopes = reading.slopes[wanted != 0].reshape(-1, reading.slopes[0].size)
        square = slopes @ slopes.T
        if not 0 < (size := square.trace()) < np.inf:
            break
        pull = np.linalg.solve(square + damping * size * np.eye(len(square)), wanted[wanted != 0])
        moved = _moved(mixture, pull @ slopes)
        tried = meter(moved)
        if np.linalg.norm(shortfall(tried)) < distances[-1]:
            mixture, reading, damping = moved, tried, max(damping / 5, 1e-10)
        else:
            damping *= 8
    return None


def make_meter(model: Sampled, nodes: Nodes, seed: int) -> Meter:
    """In closed form for what has one, and otherwise on one large sample."""

    def meter(mixture: Mixture) -> Reading:
        closed = None if nodes.expected is None else _closed_form(mixture, nodes, nodes.expected)
        if closed is not None and model.statistics == CentralMoments():
            return closed
        objective, statistics, slopes, errors = (
            np.array(part, float) for part in _on_sample(model, mixture, nodes, seed)
        )
        if closed is not None:  # the mean and the variance come first
            count, objective = len(closed.statistics), np.array(closed.objective)
            statistics[:count], slopes[:count] = closed.statistics, closed.slopes
            errors[:count] = 0
        return Reading(float(objective), statistics, slopes, errors)

    return meter


def _closed_form(mixture: Mixture, nodes: Nodes, expected: Pool) -> Reading:
    alpha, shares = np.asarray(coefficients(mixture)), np.asarray(mixture.shares)[:, None]
    of_mean = shares * np.asarray(expected.first)[0][:, None]  # (M, C, D)
    pulled = shares * (alpha @ np.asarray(expected.second)[0])
    mean, square = (of_mean * alpha).sum(axis=(1, 2)), (pulled * alpha).sum(axis=(1, 2))
    of_variance = 2 * (pulled - mean[:, None, None] * of_mean)
    return Reading(
        float(linear_objective(mixture, nodes)),
        np.concatenate([mean, square - mean**2]),
        np.concatenate([of_mean, of_variance]),
        np.zeros(2 * len(mean)),
    )


@partial(jax.jit, static_argnums=0)
def _on_sample(model: Sampled, mixture: Mixture, nodes: Nodes, seed: int) -> tuple[Array, ...]:
    """Indicators are exact in the values, and sigmoids in the slopes."""
    draws = fresh_draws(nodes, mixture.loadings.shape[1], jax.random.key(seed), BATCHES)

    def smooth(step: jax.Array) -> jax.Array:
        return model.on_draws(_moved(mixture, step), nodes, draws, SHARPEST)

    # A few directions at a time, since each holds every draw's outcome.
    shape = coefficients(mixture).shape
    _, slope = jax.linearize(smooth, jnp.zeros(math.prod(shape)))
    slopes = jax.lax.map(slope, jnp.eye(math.prod(shape)), batch_size=4)
    each = jax.vmap(lambda batch: model.on_draws(mixture, nodes, batch[None], None))(draws)
    return (
        model.response.objective(mixture, nodes, draws, exact=True),
        model.on_draws(mixture, nodes, draws, None),
        slopes.T.reshape(-1, *shape),
        each.std(axis=0, ddof=1) / BATCHES**0.5,
    )


def _moved(mixture: Mixture, step: Array) -> Mixture:
    """By a step in the free loadings, (C·D,)."""
    components, rank, _ = mixture.loadings.shape
    spread = step.reshape(components, -1) @ np.eye(rank * (rank + 2))[free_entries(rank)]
    return Mixture(mixture.shares, mixture.loadings + spread.reshape(components, rank, -1))
