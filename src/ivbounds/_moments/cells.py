"""The small matrices that stand for the data in every program.

With θ = μ + Σ_j a_j He_j(n) + ε and Y = θᵀψ(X) + dᵀZ, put w = (μ, a, d) and
F = (ψ, He_1 ψ, …, Z). In each cell, with g = mean F, C = cov F and H = mean ψψᵀ,

    E[Y | cell] = g·w        Var[Y | cell] = wᵀC w + ⟨H, Σ⟩.
"""

from dataclasses import dataclass

import numpy as np

from ivbounds._matrices.tall import Matrix, crossed, summed_by_cell
from ivbounds._moments.quadrature import Cell, Quadrature
from ivbounds._stored import stored
from ivbounds._types import Floats, Ints


@stored("Moments")
@dataclass(frozen=True)
class Moments:
    """One entry per cell: first the bins, then any (z, x) cells."""

    bins: Ints  # (M,) the cell's bin
    levels: Ints  # (M,) its slice of F(x | z), or −1 for the whole bin
    sizes: Ints  # (M,) outcome rows
    mean: Floats  # (M,) of y
    variance: Floats  # (M,) of y
    feature_mean: Floats  # (M, d): g
    feature_covariance: Floats  # (M, d, d): C
    response_square: Floats  # (M, S, S): the mean outer product of F without Z; H is its corner
    # Covariate-adjusted moments have trends of their own, and their C leaves out Z.
    trend_mean: Floats | None = None  # (J,)
    trend_feature_mean: Floats | None = None  # (J, d)


def covariances_within_points(psi: Matrix, points: Quadrature, cells: list[Cell]) -> Floats:
    """What the points add to each cell's cov F by owning intervals of ranks, (M, D·K, D·K).

    It is the mean of cov(He) ⊗ ψψᵀ.
    """
    degree, rank, rows = points.scores.shape[1], psi.shape[1], [one.points for one in cells]
    if points.score_covariances is None:
        return np.zeros((len(cells), degree * rank, degree * rank))

    def products(own: Floats, covariances: Floats, weights: Floats) -> Floats:
        return crossed(covariances * weights[:, None], own).T @ own

    found = summed_by_cell(products, rows, psi, points.score_covariances, points.weights)
    pairs = zip(found, rows, strict=True)
    means = np.array([total / points.weights[own].sum() for total, own in pairs])
    means = means.reshape(-1, degree, degree, rank, rank).transpose(0, 1, 3, 2, 4)
    return means.reshape(len(cells), degree * rank, -1)
