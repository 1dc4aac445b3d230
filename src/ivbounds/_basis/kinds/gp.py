"""gp:K, the paper's Gaussian process basis: one posterior draw from each of K subsamples."""

import warnings

import numpy as np

from ivbounds._basis.functions import Splines
from ivbounds._errors import require_extra
from ivbounds._options.basis import BasisKind
from ivbounds._types import Floats

SUBSAMPLE = 200
NOISE_VARIANCE = 0.4
GRID_POINTS = 100


def fit(treatment: Floats, outcome: Floats, draws: int, seed: int) -> Splines:
    """The constant and the draws, stored as the cubic splines through them on a fine grid."""
    require_extra("sklearn", "gp", "The gp basis")
    from scipy.interpolate import make_interp_spline

    rng = np.random.default_rng(seed)
    grid = np.linspace(treatment.min(), treatment.max(), GRID_POINTS)
    paths = [np.ones(GRID_POINTS)]
    for _ in range(draws):
        rows = rng.permutation(len(treatment))[:SUBSAMPLE]
        paths.append(_posterior_draw(treatment[rows], outcome[rows], grid, rng))
    spline = make_interp_spline(grid, np.column_stack(paths), k=3)
    return Splines(spline.t, spline.c, 3)


def _posterior_draw(x: Floats, y: Floats, grid: Floats, rng: np.random.Generator) -> Floats:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import RBF, DotProduct, WhiteKernel

    kernel = DotProduct(sigma_0_bounds=(1e-2, 1e1)) ** 3 + RBF(length_scale_bounds=(1e-1, 1e1))
    process = GaussianProcessRegressor(kernel + WhiteKernel(NOISE_VARIANCE, "fixed"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # any nearby kernel makes a fair basis
        process.fit(x[:, None], y)
    mean, covariance = process.predict(grid[:, None], return_cov=True)
    # The draw is of the smooth function, so the white noise comes off again.
    values, vectors = np.linalg.eigh(covariance - NOISE_VARIANCE * np.eye(len(grid)))
    roots = np.sqrt(np.where(values > 1e-9 * values[-1], values, 0))
    return mean + (vectors * roots) @ vectors.T @ rng.standard_normal(len(grid))


def _recognises(one: object, draws: int) -> bool:
    return isinstance(one, Splines) and one.coefficients.shape == (GRID_POINTS, draws + 1)


KIND = BasisKind(fit, learned=True, recognises=_recognises)
