"""What a regression in a fixed basis says of the curve's shape: does it bend, and does it turn?"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from ivbounds._regression.estimator import Estimator
from ivbounds._regression.quantities import Quantities
from ivbounds._stored import stored
from ivbounds._types import Floats

# All three were chosen by judgement.
HIGHEST_BEND = 6  # the degree of the last polynomial component that is tested
# A basis cannot test for a line if its closest curve misses one by more than this share of the
# line's standard deviation.
NEAR_A_LINE = 0.1
SLOPE_POINTS = 101  # a turning point is placed between two of them


@stored("Slopes")
@dataclass(frozen=True)
class Slopes:
    """The curve's slope at those of some evenly spaced treatments where it is identified."""

    points: Floats  # (A,) standardised and ascending
    estimates: Quantities


def bend_tests(estimator: Estimator, points: Floats) -> tuple[Quantities, ...]:
    """The curve's quadratic component over these treatments, and then its higher ones.

    The quadratic is a set by itself, so that the commonest bend keeps half of the error rate.
    """
    basis = estimator.design.curve.basis
    if basis.rank < 3:
        return ()
    psi, line = basis(points), (points - points.mean()) / points.std()
    closest = np.linalg.lstsq(psi, line)[0]
    if (psi @ closest - line).std() > NEAR_A_LINE:
        return ()
    polynomials = legvander(line / np.abs(line).max(), min(HIGHEST_BEND, len(points) - 1))
    orthonormal, triangle = np.linalg.qr(polynomials)
    slope, *bends = (orthonormal * np.sign(np.diag(triangle))).T[1:] @ psi
    rows = np.array(bends) - np.outer(np.array(bends) @ closest, slope / (slope @ closest))
    rows = rows[np.linalg.norm(rows, axis=1) > 1e-7 * np.linalg.norm(slope)]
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
