"""One semidefinite program: ξξᵀ is replaced by any Z ⪰ 0 with Z₀₀ = 1."""

from functools import cache

import clarabel
import numpy as np

from ivbounds._exact.conic import Relaxed, best_proof, quiet_settings, solve_conic
from ivbounds._exact.interior import solve_dense
from ivbounds._exact.lifted import Forms, Lifted
from ivbounds._types import Floats, Ints

LARGE = 9  # rows of Z


def relax(lifted: Lifted, forms: Forms, objective: Forms, pairs: Ints, careful: bool) -> Relaxed:
    """Solve the dual: the greatest t for which objective − t − Σ multiplier × constraint ⪰ 0."""
    order, noise_order, frees = forms.seen.shape[1], lifted.noise.shape[1], forms.free.shape[1]
    count = len(pairs) + len(lifted.quadratics)
    entries = (order * (order + 1) + noise_order * (noise_order + 1)) // 2
    dense = order > LARGE and len(pairs) and count < entries and not (careful or frees)
    if dense and (found := _relax_dense(lifted, forms, objective, pairs)):
        return found
    products = _packed_products(forms.seen[pairs[:, 0]], forms.seen[pairs[:, 1]])
    scale = float(np.linalg.norm(np.hstack([objective.seen, objective.free]))) or 1.0
    packed = products.shape[1]

    # One column for each multiplier and a last for t. The rows are: free variables, Z, Σ, signs.
    matrix = np.zeros((frees + packed + noise_order * (noise_order + 1) // 2 + count, count + 1))
    matrix[:frees, : len(pairs)] = forms.free[pairs[:, 1]].T
    matrix[frees : frees + packed, : len(pairs)] = products.T
    variances = np.hstack([_packed(lifted.quadratics), _packed(lifted.noises)])
    matrix[frees : len(matrix) - count, len(pairs) : count] = variances.T
    matrix[frees, count] = 1
    matrix[len(matrix) - count :, :count] = -np.eye(count)
    right = np.zeros(len(matrix))
    right[:frees] = objective.free[0] / scale
    right[frees : frees + packed] = _packed_products(forms.seen[:1], objective.seen / scale)[0]
    cones = [
        clarabel.ZeroConeT(frees),
        clarabel.PSDTriangleConeT(order),
        clarabel.PSDTriangleConeT(noise_order),
        clarabel.NonnegativeConeT(count),
    ]
    cost = -np.eye(1, count + 1, count)[0]
    x, primal, solved = solve_conic(cost, matrix, right, cones, _settings(careful, order))
    multipliers = np.maximum(x[:count], 0) * scale
    limit, dual = best_proof(lifted, forms, objective, pairs, multipliers, solved)
    return Relaxed(
        limit=limit,
        dual=dual,
        moment=_unpacked(primal[frees : frees + packed], order),
        noise=_unpacked(primal[frees + packed : len(primal) - count], noise_order),
        free=primal[:frees],
    )


def _relax_dense(lifted: Lifted, forms: Forms, objective: Forms, pairs: Ints) -> Relaxed | None:
    """The same with no free variables, and with Z and Σ as the blocks of one matrix."""
    order, scale = forms.seen.shape[1], float(np.linalg.norm(objective.seen)) or 1.0
    left = np.vstack([forms.seen[:1], forms.seen[pairs[:, 0]]])
    right = np.vstack([objective.seen / scale, forms.seen[pairs[:, 1]]])
    products, size = left[:, :, None] * right[:, None], order + lifted.noise.shape[1]
    matrices = np.zeros((len(products) + len(lifted.quadratics), size, size))
    matrices[: len(products), :order, :order] = (products + products.transpose(0, 2, 1)) / 2
    matrices[len(products) :, :order, :order] = lifted.quadratics
    matrices[len(products) :, order:, order:] = lifted.noises
    if (found := solve_dense(matrices[0], matrices[1:])) is None:
        return None
    whole, multipliers = found
    proof = best_proof(lifted, forms, objective, pairs, multipliers * scale, True)
    return Relaxed(*proof, whole[:order, :order], whole[order:, order:], np.zeros(0))


@cache
def _settings(careful: bool, order: int) -> object:
    settings = quiet_settings()
    settings.direct_solve_method = "faer" if order > LARGE else "qdldl"
    if not careful:
        settings.equilibrate_enable = False  # the lifted program is scaled already
        settings.iterative_refinement_enable = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-7
    return settings


@cache
def _triangle(order: int) -> tuple[Ints, Ints, Floats]:
    """Clarabel's packing: the upper triangle by columns, with √2 off the diagonal."""
    columns, rows = np.tril_indices(order)
    return rows, columns, np.where(rows == columns, 1, np.sqrt(2))


def _packed(matrices: Floats) -> Floats:
    rows, columns, factors = _triangle(matrices.shape[1])
    return matrices[:, rows, columns] * factors


def _packed_products(left: Floats, right: Floats) -> Floats:
    rows, columns, factors = _triangle(left.shape[1])
    return (left[:, rows] * right[:, columns] + left[:, columns] * right[:, rows]) * (factors / 2)


def _unpacked(values: Floats, order: int) -> Floats:
    rows, columns, factors = _triangle(order)
    matrix = np.empty((order, order))
    matrix[rows, columns] = matrix[columns, rows] = values / factors
    return matrix
