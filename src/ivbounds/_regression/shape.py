"""What a regression in a fixed basis says of the curve's shape: does it bend, and does it turn?"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from ivbounds._basis.orthonormal import Basis
from ivbounds._regression.estimator import Estimator
from ivbounds._regression.quantities import Quantities
from ivbounds._stored import stored
from ivbounds._types import Floats

# All three were chosen by judgement.
HIGHEST_BEND = 6  # the degree of the last polynomial component that is tested
ROUNDING = 1e-7  # relative to a line, a bend this small is none
SLOPE_POINTS = 101  # a turning point is placed between two of them


@stored("Slopes")
@dataclass(frozen=True)
class Slopes:
    """The curve's slope at those of some evenly spaced treatments where it is identified."""

    points: Floats  # (A,) standardised and ascending
    estimates: Quantities


def holds_lines(basis: Basis, points: Floats) -> bool:
    """Whether every straight line over these treatments is in the basis."""
    psi = basis(points)
    missed = psi @ np.linalg.lstsq(psi, points)[0] - points
    return bool(missed.std() <= (ROUNDING + basis.error) * points.std())


def bend_tests(estimator: Estimator, points: Floats) -> tuple[Quantities, ...]:
    """The curve's quadratic component over these treatments, and then its higher ones.

    The quadratic is a set by itself, so that the commonest bend keeps half of the error rate.
    """
    basis = estimator.design.curve.basis
    if basis.rank < 3:
        return ()
    places = 2 * (points - points[0]) / np.ptp(points) - 1
    orthonormal, triangle = np.linalg.qr(legvander(places, min(HIGHEST_BEND, len(points) - 1)))
    components = (orthonormal * np.sign(np.diag(triangle))).T @ basis(points)
    sizes = np.linalg.norm(components, axis=1)
    rows = components[2:][sizes[2:] > (ROUNDING + basis.error) * sizes[1]]
    sets = [rows[:1], rows[1:]][: min(basis.rank - 2, len(rows))]
    return tuple(map(estimator.tests_of_zero, sets))


def turning_slopes(estimator: Estimator, landmarks: Floats) -> Slopes | None:
    """Over the range of the landmarks. None unless the estimated curve turns there."""
    basis = estimator.design.curve.basis
    points = np.linspace(landmarks[0], landmarks[-1], SLOPE_POINTS)
    points = points[~basis.unseen(points, True).any(axis=1)]
    rows = basis(points, True)
    if not turns(rows @ estimator.coefficients[: basis.rank]):
        return None
    found = estimator.quantities("asked", rows)
    kept = (rows[:, None] == found.rows).all(axis=2).any(axis=1)
    return Slopes(points[kept], found)


def turns(slopes: Floats) -> bool:
    """Whether they have both signs."""
    return bool(slopes.min(initial=0) < 0 < slopes.max(initial=0))
