"""Adjusted moments limit variances from above only, so one cone program is exact for them."""

from functools import partial

import clarabel
import numpy as np

from ivbounds._exact.conic import Relaxed, best_proof, quiet_settings, solve_conic
from ivbounds._exact.lifted import Forms, Lifted
from ivbounds._types import Floats

LARGEST_BASIS = 20  # a linear program of more variables than this is a smooth curve's
NEGLIGIBLE = 1e-11  # relative to its row, an entry this small is a rounded zero


def is_large_and_linear(lifted: Lifted) -> bool:
    """Whether it has no variance limits, and more variables than any basis gives it."""
    return not lifted.program.cells and len(lifted.seen) > LARGEST_BASIS


def is_convex(lifted: Lifted) -> bool:
    """Whether `solve_convex` applies."""
    program = lifted.program
    return program.own_trends and bool((program.variance_upper > 0).all())


def solve_convex(lifted: Lifted, forms: Forms, objective: Forms) -> Relaxed:
    """Minimise over (v, u), with each variance limit c − vᵀQv ≥ 0 as the cone |Q^½ v| ≤ √c."""
    seen, frees = forms.seen.shape[1] - 1, forms.free.shape[1]
    blocks = [-np.hstack([forms.seen[1:, 1:], forms.free[1:]])]
    right = [forms.seen[1:, 0]]
    values, vectors = np.linalg.eigh(-lifted.quadratics[:, 1:, 1:])
    radii = np.sqrt(lifted.quadratics[:, 0, 0])
    for radius, squares, directions in zip(radii, values, vectors, strict=True):
        kept = squares > 1e-14 * squares.max()
        root = (directions[:, kept] * np.sqrt(squares[kept])).T
        blocks.append(np.zeros((1 + len(root), seen + frees)))
        blocks[-1][1:, :seen] = root
        right.append(radius * np.eye(1, 1 + len(root))[0])
    sizes = [len(block) for block in blocks]
    cones = [clarabel.NonnegativeConeT(sizes[0]), *map(clarabel.SecondOrderConeT, sizes[1:])]
    cost = np.concatenate([objective.seen[0, 1:], objective.free[0]])
    scale = float(np.linalg.norm(cost)) or 1.0
    solve = partial(_solve_sparse, lifted) if is_large_and_linear(lifted) else _solve
    x, dual, solved = solve(cost / scale, np.vstack(blocks), np.concatenate(right), cones)
    multipliers = np.concatenate([dual[: sizes[0]], dual[np.cumsum(sizes)[:-1]] / (2 * radii)])
    pairs = np.column_stack([np.zeros(sizes[0], dtype=np.intp), 1 + np.arange(sizes[0])])
    proof = best_proof(lifted, forms, objective, pairs, np.maximum(multipliers, 0) * scale, solved)
    point = np.concatenate([[1], x[:seen]])
    return Relaxed(*proof, moment=np.outer(point, point), noise=np.zeros((0, 0)), free=x[seen:])


def _solve(
    cost: Floats, matrix: Floats, right: Floats, cones: list[object]
) -> tuple[Floats, Floats, bool]:
    return solve_conic(cost, matrix, right, cones, quiet_settings())


def _solve_sparse(
    lifted: Lifted, cost: Floats, matrix: Floats, right: Floats, cones: list[object]
) -> tuple[Floats, Floats, bool]:
    """In the program's own coordinates, where most rows have two entries. The dual is the same."""
    directions = np.hstack([lifted.seen, lifted.free])
    from_w = (directions / (directions**2).sum(axis=0)).T  # their inverse, as they are orthogonal
    rows = matrix @ from_w
    rows[np.abs(rows) < NEGLIGIBLE * np.abs(rows).max(axis=1, keepdims=True)] = 0
    settings = quiet_settings()
    settings.direct_solve_method = "qdldl"
    w, dual, solved = solve_conic(cost @ from_w, rows, right, cones, settings)
    return from_w @ w, dual, solved
