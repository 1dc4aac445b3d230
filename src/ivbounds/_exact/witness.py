"""Witnesses: real parameters that meet every constraint, found from a relaxed solution."""

import numpy as np

from ivbounds._exact.conic import Relaxed
from ivbounds._exact.lifted import Forms, Lifted
from ivbounds._exact.nearest import nearest_model
from ivbounds._program.program import Point
from ivbounds._types import Floats

MAX_STEPS = 150
MARGIN = 1e-5  # the polish aims this far inside the moments' limits, which it nears from outside
# A rough polish keeps a wider margin and starts with shorter steps. It takes fewer of them.
ROUGH_MARGIN, ROUGH_SLOPE = 1e-4, 0.4


def first_row(lifted: Lifted, relaxed: Relaxed) -> Point | None:
    """The relaxed solution itself, which is a model when Z has rank one."""
    factor = _factor(relaxed.noise)
    point = lifted.point(relaxed.moment[0, 1:], relaxed.free, factor @ factor.T)
    return point if lifted.program.admits(point) else None


def nudged(lifted: Lifted, relaxed: Relaxed) -> Point | None:
    """The model next to a relaxed solution that has rank one, but passes a constraint slightly."""
    factor = _factor(relaxed.noise)
    return nearest_model(lifted, relaxed.moment[0, 1:], relaxed.free, factor @ factor.T)


def polish(
    lifted: Lifted, objective: Forms, relaxed: Relaxed, start: Floats, rough: bool
) -> Point | None:
    """Descend from v = `start` by SLSQP, over (v, u, L) with Σ = LLᵀ."""
    from scipy.optimize import minimize  # slow to import, and often not needed

    program = lifted.program
    narrowest = (program.variance_upper - program.variance_lower).min(initial=1)
    margin = (ROUGH_MARGIN if rough else MARGIN) * min(1, 10 * narrowest)
    seen, order = len(start), len(relaxed.noise)
    linear = np.hstack([lifted.forms.seen[1:, 1:], lifted.forms.free[1:]])
    offsets = lifted.forms.seen[1:, 0].copy()
    # SLSQP would accept a start that passes a moment's row by less than its own tolerance.
    paired = offsets[: 2 * program.moment_rows].reshape(-1, 2)
    paired -= np.minimum(margin, 1e-3 * paired.sum(axis=1, keepdims=True))
    split = linear.shape[1]
    quadratics, constants = lifted.quadratics[:, 1:, 1:], lifted.quadratics[:, 0, 0] - margin
    factor = _factor(relaxed.noise + 1e-4 * lifted.noise_radius * np.eye(order))
    factor = factor[:, -_useful_rank(relaxed.noise) :]
    slope = np.concatenate([objective.seen[0, 1:], objective.free[0], np.zeros(factor.size)])
    slope *= (ROUGH_SLOPE if rough else 1) / (np.linalg.norm(slope) or 1.0)
    jacobian = np.zeros((len(linear) + len(constants), len(slope)))
    jacobian[: len(linear), :split] = linear

    def constraints(x: Floats) -> Floats:
        v, root = x[:seen], x[split:].reshape(factor.shape)
        noise = (lifted.noises * (root @ root.T)).sum(axis=(1, 2))
        return np.concatenate(
            [linear @ x[:split] + offsets, constants + quadratics @ v @ v + noise]
        )

    def gradients(x: Floats) -> Floats:
        jacobian[len(linear) :, :seen] = 2 * quadratics @ x[:seen]
        pulled = 2 * lifted.noises @ x[split:].reshape(factor.shape)
        jacobian[len(linear) :, split:] = pulled.reshape(len(constants), factor.size)
        return jacobian

    with np.errstate(all="ignore"):  # a descent that runs away is rejected below
        x = minimize(
            lambda x: (slope @ x, slope),
            np.concatenate([start, relaxed.free, factor.ravel()]),
            jac=True,
            method="SLSQP",
            constraints={"type": "ineq", "fun": constraints, "jac": gradients},
            options={"maxiter": MAX_STEPS, "ftol": margin / 2},
        ).x
        root = x[split:].reshape(factor.shape)
        point = lifted.point(x[:seen], x[seen:split], root @ root.T)
        return point if lifted.program.admits(point) else None


def _factor(noise: Floats) -> Floats:
    """L with LLᵀ the positive part of `noise`, its strongest column last."""
    values, vectors = np.linalg.eigh(noise)
    return vectors * np.sqrt(np.maximum(values, 0))


def _useful_rank(noise: Floats) -> int:
    """Columns of L worth searching over: the relaxed solution's, and one to spare."""
    values = np.linalg.eigvalsh(noise)
    return int(np.sum(values > 1e-4 * values.max(initial=0) + 1e-6)) + 1
