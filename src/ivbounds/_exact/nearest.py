"""A witness from a relaxed solution that misses the constraints only by the solver's tolerance.

The solver meets each constraint to about 10⁻⁸ in the whitened coordinates, and a witness must meet
it to 10⁻⁷ in the program's. Whitening stretches a direction that the moments barely see, such as
more leak with less slope under a binary instrument, by hundreds or more. A row along it is then
missed by more than a witness may, though a model lies next to the solution.
"""

import numpy as np

from ivbounds._exact.lifted import Lifted
from ivbounds._program.program import Point
from ivbounds._types import Floats

STEPS = 4  # one restores the linear rows; the others follow the variances' curvature
REACH = 1e6  # a step ignores constraints with more room than so many times the worst miss


def nearest_model(lifted: Lifted, v: Floats, u: Floats, noise: Floats) -> Point | None:
    """Project (v, u) on the linearised constraints until the program admits it. Σ is held fixed."""
    forms, seen = lifted.forms, len(v)
    linear = np.hstack([forms.seen[1:, 1:], forms.free[1:]])
    quadratics = lifted.quadratics[:, 1:, 1:]
    constants = lifted.quadratics[:, 0, 0] + (lifted.noises * noise).sum(axis=(1, 2))
    x = np.concatenate([v, u])
    for _ in range(STEPS):
        pulls = quadratics @ x[:seen]
        room = np.concatenate([linear @ x + forms.seen[1:, 0], constants + pulls @ x[:seen]])
        gradients = np.vstack([linear, np.pad(2 * pulls, [(0, 0), (0, len(u))])])
        if (step := _shortest_step(gradients, room)) is None:
            return None
        x = x + step
        if lifted.program.admits(point := lifted.point(x[:seen], x[seen:], noise)):
            return point
    return None


def _shortest_step(gradients: Floats, room: Floats) -> Floats | None:
    """The least |δ| with room + gradients·δ ≥ 0. None if there is none, or nothing to restore.

    Least-distance programming: with y ≥ 0 minimising |r|, where r = (gradientsᵀy, −room·y − 1),
    the step is −r[:-1] / r[-1], and r = 0 means that the constraints are inconsistent.
    """
    from scipy.optimize import nnls  # slow to import, and often not needed

    miss = -room.min(initial=0)
    if not 0 < miss < 1:  # the forms have unit length, so a larger miss is not a matter of rounding
        return None
    near = room < REACH * miss
    matrix = np.vstack([gradients[near].T, -room[near] / miss])
    target = np.eye(len(matrix))[-1]
    try:
        residual = matrix @ nnls(matrix, target)[0] - target
    except (RuntimeError, np.linalg.LinAlgError):  # it did not converge
        return None
    return -miss * residual[:-1] / residual[-1] if residual[-1] < -1e-14 else None
