"""Gunsilius's path sampling, as the paper's first appendix describes it. It is not his program.

All variables are on the scale of their empirical CDFs. A path is a pair of response functions,
x = g(z) and y = f(x), drawn from a Gaussian process. Weights on the paths push
F_{Y | do(0.75)}(y*) − F_{Y | do(0.25)}(y*) down or up, against a penalty on the distance between
the paths' F(x, y | z) and the data's. Light paths are then drawn again.
"""

from dataclasses import dataclass

import clarabel
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtr

from ivbounds._errors import InputError
from ivbounds._types import Floats

GRID = 8  # cells of z, and thresholds of x and of y
NODES = np.linspace(0, 1, 33)
LENGTH_SCALE = 0.5
TREATMENTS = (0.75, 0.25)
_THRESHOLDS = np.arange(1, GRID + 1) / GRID


@dataclass(frozen=True)
class PathTrace:
    """One bound, iteration by iteration."""

    value: Floats  # (iterations,)
    distance: Floats  # (iterations,) root mean square, between the two sets of CDFs


def conditional_cdfs(z: Floats, x: Floats, y: Floats) -> Floats:
    """F(x, y | z) on the grid, flattened."""
    z, x, y = (np.searchsorted(np.sort(one), one, "right") / len(one) for one in (z, x, y))
    cells = np.searchsorted(_THRESHOLDS, z)
    if len(np.unique(cells)) < GRID:
        raise InputError(
            f"Path sampling cuts the instrument into {GRID} equal parts. Its ties leave one empty."
        )
    return np.concatenate(
        [_below(x[cells == cell], y[cells == cell]).mean(axis=1) for cell in range(GRID)]
    )


def path_bounds(
    cdfs: Floats, level: float, penalty: float, paths: int, iterations: int, seed: int
) -> pd.DataFrame:
    """Both bounds' traces, with a row for each iteration."""
    lower, upper = (
        sample_paths(cdfs, level, penalty, sign, paths, iterations, seed) for sign in (1, -1)
    )
    trace = {
        "iteration": np.arange(1, iterations + 1),
        "lower": lower.value,
        "upper": upper.value,
        "lower_distance": lower.distance,
        "upper_distance": upper.distance,
    }
    return pd.DataFrame(trace)


def sample_paths(
    cdfs: Floats, level: float, penalty: float, sign: int, paths: int, iterations: int, seed: int
) -> PathTrace:
    """The lower bound's trace for sign 1, the upper bound's for −1. `level` is y*."""
    rng = np.random.default_rng(seed)
    implied, effects = _draw(paths, level, rng)
    values, distances = [], []
    for _ in range(iterations):
        weights = path_weights(implied, cdfs, sign * effects, penalty)
        values.append(effects @ weights)
        distances.append(np.sqrt(np.mean((implied @ weights - cdfs) ** 2)))
        light = weights < 0.1 / paths
        implied[:, light], effects[light] = _draw(int(light.sum()), level, rng)
    return PathTrace(np.array(values), np.array(distances))


def path_weights(implied: Floats, cdfs: Floats, costs: Floats, penalty: float) -> Floats:
    """Minimise costs·μ + penalty/2 × mean((implied μ − cdfs)²) over the simplex."""
    count, weight = len(costs), penalty / len(cdfs)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix(np.triu(weight * implied.T @ implied)),
        costs - weight * cdfs @ implied,
        sparse.csc_matrix(np.vstack([np.ones(count), -np.eye(count)])),
        np.eye(1, count + 1)[0],
        [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(count)],
        settings,
    ).solve()
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        raise ArithmeticError(f"The path weights' program ended {solution.status}.")
    return np.array(solution.x)


def _draw(count: int, level: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Each new path's CDFs, (GRID³, count), and its effect."""
    kernel = np.exp(-(((NODES[:, None] - NODES) / LENGTH_SCALE) ** 2) / 2)
    kernel += 1e-8 * np.eye(len(NODES))
    g, f = ndtr(rng.standard_normal((2, count, len(NODES))) @ np.linalg.cholesky(kernel).T)
    treatments = [_evaluate(g, np.full(count, z)) for z in _THRESHOLDS - 0.5 / GRID]
    implied = np.vstack([_below(x, _evaluate(f, x)) for x in treatments])
    high, low = (_evaluate(f, np.full(count, x)) <= level for x in TREATMENTS)
    return implied, high.astype(float) - low


def _evaluate(functions: Floats, points: Floats) -> Floats:
    """Each function at the node nearest its own point."""
    return functions[np.arange(len(points)), np.round(points * (len(NODES) - 1)).astype(int)]


def _below(x: Floats, y: Floats) -> Floats:
    """1{x ≤ s, y ≤ t} for all pairs of thresholds, (GRID², N)."""
    both = (x <= _THRESHOLDS[:, None, None]) & (y <= _THRESHOLDS[None, :, None])
    return both.reshape(GRID**2, len(x)).astype(float)
