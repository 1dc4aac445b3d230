"""The user's own response function and statistics, checked and put in standardised units."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ivbounds._descent.nodes import Array
from ivbounds._descent.responses import Nonlinear
from ivbounds._errors import InputError
from ivbounds._options.basis import MAX_FUNCTIONS
from ivbounds._options.declaration import check_integer
from ivbounds._own import Response, blaming
from ivbounds._sample.sample import Sample, Scale
from ivbounds._types import Floats

DEPENDENT = 1e-5  # a relative singular value that single precision cannot tell from zero
FARTHEST_START = 10  # root mean square, in standard deviations of the outcome


@dataclass(frozen=True)
class Whitened:
    """The descent moves u, with θ = start + whitening·u.

    Near the start, f is linear in θ, and its gradient is a basis. The whitening makes that basis
    orthonormal on the data, so that the paper's step size suits parameters in any units. A
    Gaussian u is a Gaussian θ, so the family is the same.
    """

    response: Nonlinear  # of u and of x in the data's units, to the standardised outcome
    start: Floats  # (K,)
    whitening: Floats  # (K, K)
    tangent: Callable[[Floats], Floats]  # that basis, from x in the data's units

    def restore(self, matrices: Array) -> Floats:
        """The loadings of θ from those of u, (…, K, K + 2)."""
        return self.whitening @ matrices + np.outer(self.start, np.eye(1, matrices.shape[-1]))


def whiten(response: Response, x: Floats, outcome: Scale) -> Whitened:
    """Check the response at the nodes `x`, in the data's units, and whiten its parameters."""
    with blaming("Reading the response's start"):
        start = np.array(response.start, dtype=float).ravel()
    check_integer("The number of the response's parameters", len(start), 1, MAX_FUNCTIONS)

    def standardised(theta: jax.Array, one: jax.Array) -> jax.Array:
        return outcome.standardise(response.function(theta, one))

    def linearised(points: Floats) -> tuple[Floats, Floats]:
        with blaming("The response function, which must use jax.numpy and give one number,"):
            values, slopes = jax.vmap(jax.value_and_grad(standardised), (None, 0))(
                jnp.array(start), points
            )
        return np.asarray(values, float), np.asarray(slopes, float)

    if _reads_beyond(response, start, x[0]):
        raise InputError(f"The response needs more than its start's {len(start)} parameter(s).")
    values, slopes = linearised(x)
    if not (finite := np.isfinite(values + slopes.sum(axis=1))).all():
        raise InputError(
            f"At its start, the response or its gradient is not finite at x = {x[~finite][0]:g}."
        )
    if (distance := np.sqrt(np.mean(values**2))) > FARTHEST_START:
        raise InputError(
            f"At its start, the response is {distance:.3g} standard deviations from the outcome's "
            "mean, which the descent could not make up. Start nearer, as at a regression's fit."
        )
    sizes = np.sqrt(np.mean(slopes**2, axis=0)) + 1e-300
    _, singular, directions = np.linalg.svd(slopes / sizes / len(x) ** 0.5, full_matrices=False)
    if singular[-1] <= DEPENDENT * singular[0]:
        raise InputError(
            f"At the response's start, theta[{np.abs(directions[-1]).argmax()}] has no effect of "
            "its own on these data. Start elsewhere, or drop a parameter."
        )
    whitening = directions.T / singular / sizes[:, None]
    return Whitened(
        Nonlinear(lambda u, one: standardised(start + whitening @ u, one)),
        start,
        whitening,
        lambda points: linearised(points)[1] @ whitening,
    )


def _reads_beyond(response: Response, start: Floats, x: float) -> bool:
    """Tried on NumPy's arrays, since JAX answers an index beyond the end with the last entry."""
    try:
        with np.errstate(all="ignore"):
            response.function(start.copy(), x)
    except Exception as error:  # any other is met again, or is about NumPy's arrays alone
        return isinstance(error, IndexError)
    return False


def standardise_statistic(
    name: str, phi: Callable[[Any], Any], sample: Sample
) -> tuple[Callable[[jax.Array], jax.Array], Floats]:
    """φ, standardised, as a function of the standardised outcome; and its value in each row."""

    def raw(y: Any) -> Any:
        return phi(sample.units.outcome.restore(y))

    with blaming(f"The statistic {name!r}, which must use jax.numpy and give one real number,"):
        values, slopes = jax.vmap(jax.value_and_grad(raw))(sample.outcome)
    values = np.asarray(values, float)
    if not (np.isfinite(values).all() and np.ptp(values) and np.any(slopes)):
        raise InputError(
            f"The statistic {name!r} must be finite at every outcome, and have a slope at some. "
            "For a step, use a sigmoid."
        )
    scale = Scale.of(values, sample.outcome_rows.weights)
    return lambda y: scale.standardise(jnp.vectorize(raw)(y)), scale.standardise(values)
