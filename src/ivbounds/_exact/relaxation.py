"""One semidefinite program: ξξᵀ is replaced by any Z ⪰ 0 with Z₀₀ = 1."""

from dataclasses import dataclass, replace
from functools import cache

import clarabel
import numpy as np
from scipy import sparse

from ivbounds._exact.certificate import Dual, dual_limit
from ivbounds._exact.lifted import Forms, Lifted
from ivbounds._types import Floats, Ints


@dataclass(frozen=True)
class Relaxed:
    limit: float  # checked, not the solver's word; +∞ if the region is empty, −∞ on failure
    dual: Dual
    moment: Floats  # (1 + n, 1 + n): Z
    noise: Floats  # (s, s)
    free: Floats  # (f,)


def relax(lifted: Lifted, forms: Forms, objective: Forms, pairs: Ints, careful: bool) -> Relaxed:
    """Solve the dual: the greatest t for which objective − t − Σ multiplier × constraint ⪰ 0."""
    order, noise_order, frees = forms.seen.shape[1], lifted.noise.shape[1], forms.free.shape[1]
    products = _packed_products(forms.seen[pairs[:, 0]], forms.seen[pairs[:, 1]])
    count = len(pairs) + len(lifted.quadratics)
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
    solution = clarabel.DefaultSolver(
        _zeros(count + 1), cost, sparse.csc_matrix(matrix), right, cones, _settings(careful, order)
    ).solve()

    multipliers = np.maximum(np.nan_to_num(solution.x[:count], posinf=0), 0) * scale
    primal = np.nan_to_num(solution.z, posinf=0, neginf=0)
    limit, dual = _best_proof(lifted, forms, objective, pairs, multipliers, solution.status)
    return Relaxed(
        limit=limit,
        dual=dual,
        moment=_unpacked(primal[frees : frees + packed], order),
        noise=_unpacked(primal[frees + packed : len(primal) - count], noise_order),
        free=primal[:frees],
    )


def _best_proof(
    lifted: Lifted, forms: Forms, objective: Forms, pairs: Ints, multipliers: Floats, status: object
) -> tuple[float, Dual]:
    """Read the multipliers as a refutation if they are one, and otherwise as a limit."""
    dual = Dual(pairs, multipliers[: len(pairs)], multipliers[len(pairs) :], refutes=False)
    if status != clarabel.SolverStatus.Solved:
        refutation = _balanced(replace(dual, refutes=True), forms, 0 * objective.free[0])
        if dual_limit(lifted, forms, objective, refutation) == np.inf:
            return np.inf, refutation
    dual = _balanced(dual, forms, objective.free[0])
    return dual_limit(lifted, forms, objective, dual), dual


def _balanced(dual: Dual, forms: Forms, target: Floats) -> Dual:
    """Rescale the multipliers slightly, so that the free variables cancel to rounding error."""
    free, products = forms.free[dual.pairs[:, 1]], dual.products
    if not free.any():
        return dual
    for _ in range(3):
        root = np.sqrt(products)
        step = np.linalg.lstsq(free.T * root, target - products @ free, rcond=1e-13)[0]
        products = np.maximum(products + root * step, 0)
        products[free.any(axis=1) & (products < 1e-14 * dual.products.max())] = 0
    return replace(dual, products=products)


@cache
def _settings(careful: bool, order: int) -> object:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.chordal_decomposition_enable = False
    settings.presolve_enable = False
    settings.direct_solve_method = "faer" if order > 9 else "qdldl"
    if not careful:
        settings.equilibrate_enable = False  # the lifted program is scaled already
        settings.iterative_refinement_enable = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-7
    return settings


@cache
def _zeros(size: int) -> sparse.csc_matrix:
    return sparse.csc_matrix((size, size))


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
