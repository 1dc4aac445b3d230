"""A smooth curve in a finite program: its values and its slopes at some knots.

On a cell between two knots, of width h, a curve's f″ moves every later value and slope only through
two numbers: its integral, and its first moment about the cell's middle. Two constant pieces of f″,
one on each half, can match both. The program's coefficients are the changes u₁ and u₂ that those
pieces make in the slope. So every curve has coefficients that give its values and slopes at all the
knots exactly.

With s = u₁ + u₂, d = u₂ − u₁ and L = M·h, a curve with |f″| ≤ M has |d| ≤ L − s²/L. The rows here
are three tangents of each side of that region, so they admit every such curve.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ivbounds._options.question import Shape
from ivbounds._program.program import Term
from ivbounds._types import Floats

LEEWAY = 1e-7  # standardised, so that a straight line is no equality. The limit loosens by as much
_TANGENTS = np.array([[-1.0, 1.0], [0.5, 1.5], [1.5, 0.5]])  # d, s + d/2 and s − d/2
_ONE_SIGN = np.array([[1.0, 3.0], [3.0, 1.0]])  # if f″ ≥ 0, then |d| ≤ 2s


def slope_changes(knots: Floats, x: Floats, slope: bool) -> Floats:
    """What a unit of each coefficient adds to the curve at x, or to its slope, (N, 2·cells)."""
    edges = np.interp(np.arange(2 * len(knots) - 1) / 2, np.arange(len(knots)), knots)
    widths = np.diff(edges)
    passed = ((x[:, None] - edges[:-1]) / widths).clip(0, 1)
    return passed if slope else passed * (x[:, None] - edges[:-1] - passed * widths / 2)


def curvature_term(knots: Floats, size: int, limit: float) -> Term:
    """|f″| ≤ limit, for a w of `size` coefficients that ends with the changes in the slope."""
    room = np.repeat(limit * np.diff(knots), len(_TANGENTS)) + LEEWAY
    return _in_each_cell(_TANGENTS, knots, size), -room, room


def convexity_terms(knots: Floats, size: int, shapes: Sequence[Shape]) -> Iterator[Term]:
    """A convex or concave shape holds inside each cell too, which ties slopes to values."""
    for shape, sign in (("convex", 1), ("concave", -1)):
        if shape in shapes:
            yield sign * _in_each_cell(_ONE_SIGN, knots, size), -LEEWAY, np.inf


def _in_each_cell(pattern: Floats, knots: Floats, size: int) -> Floats:
    cells = len(knots) - 1
    own = np.eye(2 * cells, size, size - 2 * cells).reshape(cells, 2, size)
    return (pattern @ own).reshape(-1, size)
