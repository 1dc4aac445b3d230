"""How far units' differing slopes can move a moment, when no copula says how they differ.

Let δ = θ − μ, which is independent of Z, and D = E[ψ′ψ′ᵀ]. The assumption is E[δᵀD δ] ≤ S². The
moment of a weight T(Z) is off by E[δᵀ T·ψ(X)], which keeps its value when any function of Z is
taken from ψ. Call what is left e. By the Cauchy–Schwarz inequality in each bin m,

    |E[δᵀ T·e]| ≤ S · Σ_m √(P(m) · E[1_m T² eᵀD⁺e]).

For a line and fine bins that is S·E[|T|·sd(X | Z)].

With controls δ may depend on them, and so on the bins. Only functions of the controls can be taken
from ψ then, and the inequality is used once, on T·e less its mean. So the limit is for the mean
slope of the whole population, and not for 2SLS's weighted one.
"""

from functools import partial

import numpy as np

from ivbounds._first_stage.bins import members
from ivbounds._matrices.products import mixed
from ivbounds._matrices.tall import (
    Matrix,
    crossed,
    dense,
    held,
    looked_up,
    rowwise,
    side_by_side,
    stacked,
    summed_by_cell,
)
from ivbounds._matrices.whitening import orthonormal
from ivbounds._regression.bias_measure import BiasMeasure, BiasOf
from ivbounds._regression.design import DesignMatrix
from ivbounds._regression.estimator import sizes
from ivbounds._regression.weights import Weights
from ivbounds._types import Floats

STEP = 1e-4  # standardised; closer treatment values would make a slope of their rounding
FLAT = 1e-12  # the relative mean square slope at which a function counts as having none


def heterogeneity_measure(design: DesignMatrix) -> BiasMeasure:
    """For a combination c of the weights the limit is S·Σ √(cᵀM c), over some matrices M."""
    scaled = design.curve.centred @ _slope_scaling(design)
    if design.layout.sample.controlled:
        linear, full = map(held, design.layout.controls.residuals(scaled))
        forms = partial(_with_controls, design, scaled, linear, full)
    else:
        forms = partial(_by_bins, design, _residual_squares(design, scaled))

    def measure(weights: Weights) -> BiasOf:
        own = forms(weights)
        return lambda loadings: np.sum([sizes(loadings, form) for form in own], axis=0)

    return measure


def _with_controls(
    design: DesignMatrix, raw: Matrix, linear: Matrix, full: Matrix, weights: Weights
) -> list[Floats]:
    """Each part of T meets the residual of ψ̃ that it meets in the moment."""
    line = weights.line_for(raw.shape[1])

    def moved(index: Floats, bend: Floats, *psi: Floats) -> Floats:
        total = crossed(psi[2], bend)
        total += mixed(stacked(psi[0], psi[1] * index), line, by_rows=False)
        return total

    products = rowwise(moved, weights.index, weights.bend, raw, linear, full)
    covariance = design.rows.means.covariance(products)[1]
    return [np.einsum("kakb->ab", covariance.reshape((raw.shape[1], len(weights)) * 2))]


def _residual_squares(design: DesignMatrix, scaled: Matrix) -> Floats:
    """eᵀD⁺e in each row, (N,)."""
    layout, rows, bins = design.layout, design.rows, design.layout.bins
    indicators = looked_up(np.eye(bins.count), bins.labels)
    known = side_by_side(layout.slope_weights, indicators, layout.index_powers(3))
    fitted = orthonormal(known, rows.means)
    squares = (dense(scaled - fitted @ rows.products(fitted, scaled)) ** 2).sum(axis=1)
    return squares * len(squares) / max(len(squares) - fitted.shape[1], 1)


def _by_bins(design: DesignMatrix, squares: Floats, weights: Weights) -> list[Floats]:
    shares = design.rows.weights / len(squares)

    def square(values: Floats, share: Floats, own: Floats) -> Floats:
        return (values.T * (share * own)) @ values

    bins = members(design.layout.bins.labels)
    found = summed_by_cell(square, bins, weights.values, shares, squares)
    return [shares[rows].sum() * total for rows, total in zip(bins, found, strict=True)]


def _slope_scaling(design: DesignMatrix) -> Floats:
    """D^−½ for ψ̃. Slopes run between neighbouring values, so they suit a discrete treatment too.

    Each value gives half of its rows' weight to either side, and an end value all of it to one. A
    function that has no slope anywhere would be limited by no S, and gets a vast factor.
    """
    x, weights = design.layout.sample.treatment, design.rows.weights
    first = np.flatnonzero(np.diff(np.floor((x - x[0]) / STEP), prepend=-1))
    mass = np.add.reduceat(weights, first) / len(x)
    mass[[0, -1]] *= 2
    slopes = np.diff(dense(design.curve.centred)[first], axis=0) / np.diff(x[first])[:, None]
    values, vectors = np.linalg.eigh((slopes.T * (mass[1:] + mass[:-1]) / 2) @ slopes)
    return vectors / np.sqrt(np.maximum(values, FLAT * values.max(initial=FLAT)))
