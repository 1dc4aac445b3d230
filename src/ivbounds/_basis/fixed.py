"""Bases that do not look at the outcome."""

import numpy as np

from ivbounds._basis.functions import Functions, Polynomials, Splines
from ivbounds._options import BasisSpec
from ivbounds._types import Floats


def fit_fixed(spec: BasisSpec, treatment: Floats) -> Functions:
    return Polynomials(spec.size) if spec.family == "poly" else _splines(treatment, spec.size)


def _splines(treatment: Floats, count: int) -> Splines:
    """`count` B-splines, cubic if there are at least four, with knots at quantiles."""
    degree = min(3, count - 1)
    levels = np.linspace(0, 1, count - degree + 1)
    breaks = np.quantile(treatment, levels)
    if not np.diff(breaks).all():
        breaks = np.quantile(np.unique(treatment), levels)
    return Splines(np.pad(breaks, degree, mode="edge"), np.eye(count), degree)
