"""spline:K, B-splines."""

import numpy as np

from ivbounds._basis.functions import Splines
from ivbounds._options.basis import BasisKind
from ivbounds._types import Floats


def fit(treatment: Floats, outcome: Floats, count: int, seed: int) -> Splines:
    """`count` B-splines, cubic if there are at least four, with knots at quantiles."""
    degree = min(3, count - 1)
    levels = np.linspace(0, 1, count - degree + 1)
    breaks = np.quantile(treatment, levels)
    if not np.diff(breaks).all():
        breaks = np.quantile(np.unique(treatment), levels)
    return Splines(np.pad(breaks, degree, mode="edge"), np.eye(count), degree)


KIND = BasisKind(
    fit,
    least=2,
    constant=False,
    recognises=lambda one, count: (
        isinstance(one, Splines) and np.array_equal(one.coefficients, np.eye(count))
    ),
)
