"""Calling Clarabel, and turning its multipliers into a checked limit."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from ivbounds._exact.certificate import Dual, dual_limit
from ivbounds._exact.lifted import Forms, Lifted
from ivbounds._types import Floats, Ints

DIVERGED = 1e100  # a solution this large is a failed solve, and its products would overflow


@dataclass(frozen=True)
class Relaxed:
    """A solved relaxation: the limit that its multipliers prove, and its solution."""

    limit: float  # checked, not the solver's word; +∞ if the region is empty, −∞ on failure
    dual: Dual
    moment: Floats  # (1 + n, 1 + n): Z
    noise: Floats  # (s, s)
    free: Floats  # (f,)


def quiet_settings() -> Any:
    """One thread and no output. With no presolve, each multiplier stays with its row."""
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.chordal_decomposition_enable = False
    settings.presolve_enable = False
    return settings


def solve_conic(
    cost: Floats, matrix: Floats, right: Floats, cones: list[object], settings: object
) -> tuple[Floats, Floats, bool]:
    """The x that minimises cost·x with right − matrix·x in the cones, its dual, and success.

    Clarabel panics when its iterates overflow. Zeros are returned then, which prove a weak limit.
    """
    solver = clarabel.DefaultSolver(
        _zeros(len(cost)), cost.tolist(), _by_columns(matrix), right.tolist(), cones, settings
    )
    try:
        solution = solver.solve()
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # the class cannot be imported
            raise
        return np.zeros(len(cost)), np.zeros(len(right)), False
    x, dual = (
        np.where(np.isfinite(one), one, 0.0) for one in map(np.array, (solution.x, solution.z))
    )
    if np.abs(x).max(initial=0) > DIVERGED:
        return np.zeros(len(cost)), dual, False
    return x, dual, solution.status == clarabel.SolverStatus.Solved


def best_proof(
    lifted: Lifted, forms: Forms, objective: Forms, pairs: Ints, multipliers: Floats, solved: bool
) -> tuple[float, Dual]:
    """Read the multipliers as a refutation if they are one, and otherwise as a limit."""
    dual = Dual(pairs, multipliers[: len(pairs)], multipliers[len(pairs) :], refutes=False)
    if not solved:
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


def _by_columns(matrix: Floats) -> sparse.csc_matrix:
    """SciPy's own conversion takes longer than the solver does on a small program."""
    columns, rows = np.nonzero(matrix.T)
    starts = np.searchsorted(columns, np.arange(matrix.shape[1] + 1))
    parts = matrix[rows, columns], rows.astype(np.int32), starts.astype(np.int32)
    found = sparse.csc_matrix(parts, matrix.shape)
    found.has_canonical_format = True
    return found


@cache
def _zeros(size: int) -> sparse.csc_matrix:
    return sparse.csc_matrix((size, size))
