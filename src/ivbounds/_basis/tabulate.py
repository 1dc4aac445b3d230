"""A function of the user's becomes arrays, which can be stored and verified without its code.

The range is cut into pieces, each with a polynomial that agrees with the function at every row's
treatment, at every point asked for, and on an even grid. A jump or a kink falls between two
neighbouring points, which a straight line joins. All later stages see only this table.
"""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ivbounds._basis.functions import Tabulated
from ivbounds._errors import InputError
from ivbounds._options.basis import MAX_FUNCTIONS
from ivbounds._own import blaming
from ivbounds._sample.sample import Scale
from ivbounds._types import Flags, Floats

DEGREE = 12
GRID_POINTS = 1001
MAX_PIECES = 300
# The error allowed in the orthonormal basis. The second is for functions in single precision.
PRECISIONS = (1e-9, 1e-4)
ROUNDING = 3e-14  # relative
NEARLY_DEPENDENT = (1e-14, 1e-9)  # relative singular values that are neither zero nor usable

_NODES = chebyshev.chebpts2(DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, DEGREE))


def tabulate(
    function: Callable[[Floats], Any], scale: Scale, rows: Floats, asked: Floats
) -> Tabulated:
    """The table of `function`, with the constant if it lacks it. Arguments are in the user's units.

    The outcome is centred, so without the constant the family would not be the one that is meant.
    """
    x, grid = _check_points(scale, rows, asked)
    values = _evaluate(function, x)
    finite = np.isfinite(values).all(axis=1)
    if not (finite | grid).all():
        raise InputError(
            f"The basis function is not finite at the treatment {x[~(finite | grid)][0]:g}. It "
            "must be, at every row and at every value that is asked for."
        )
    x, values = x[finite], values[finite]
    _check_pointwise(function, x, values)
    lacks = int(not _spans_constant(values))  # the number of columns to add
    values = np.pad(values, [(0, 0), (lacks, 0)], constant_values=1)
    if values.shape[1] > MAX_FUNCTIONS + 1:
        raise InputError(
            f"The basis has {values.shape[1]} functions with the constant; the limit is "
            f"{MAX_FUNCTIONS + 1}."
        )

    # Later stages take a tiny function for zero, so each gets size 1 over the data, or else beyond.
    sizes = np.abs(values[(rows.min() <= x) & (x <= rows.max())]).max(axis=0)
    sizes = np.where(sizes > 0, sizes, np.abs(values).max(axis=0)) + 1e-300
    values = values / sizes

    def standardised(points: Floats) -> Floats:
        found = _evaluate(function, scale.restore(points))
        return np.hstack([np.ones((len(found), lacks)), found]) / sizes

    weakest = _weakest(values[np.isin(x, rows)])
    for precision in PRECISIONS:
        allowed = max(precision * weakest, ROUNDING) * np.maximum(1, np.abs(values))
        if table := _pieces(standardised, scale.standardise(x), values, allowed):
            return replace(table, precision=precision)
    raise InputError(
        f"The basis function is too rough to store: {MAX_PIECES} polynomial pieces do not follow "
        "it. Use fewer jumps, double precision, and functions that are further from dependent."
    )


def _check_points(scale: Scale, rows: Floats, asked: Floats) -> tuple[Floats, Flags]:
    """Ascending points that stay distinct when standardised, and which are only of the grid."""
    needed = np.concatenate([rows, asked])
    needed = needed[np.unique(scale.standardise(needed), return_index=True)[1]]
    grid, step = np.linspace(needed[0], needed[-1], GRID_POINTS, retstep=True)
    below, above = (np.searchsorted(needed, grid + side * step / 10) for side in (-1, 1))
    x = np.union1d(needed, grid[below == above])
    return x, ~np.isin(x, needed)


def _evaluate(function: Callable[[Floats], Any], x: Floats) -> Floats:
    """(N, K), whether the function gives an array, a frame, a sparse matrix or one column."""
    with blaming("The basis function"), np.errstate(all="ignore"):
        found = function(x.copy())
        values = np.asarray(found.toarray() if hasattr(found, "toarray") else found)
        values = values.astype(float, casting="unsafe" if values.dtype == object else "same_kind")
    if values.ndim not in (1, 2) or len(values) != len(x) or not values.size:
        raise InputError(
            f"The basis function must map {len(x)} treatments to an array of shape ({len(x)}, K), "
            f"not {values.shape}. np.column_stack makes one."
        )
    return values.reshape(len(x), -1)


def _check_pointwise(function: Callable[[Floats], Any], x: Floats, values: Floats) -> None:
    some = slice(len(x) // 2, None, -1)
    again, allowed = _evaluate(function, x[some]), 1e-5 * np.abs(values).max(axis=0)
    if again.shape != values[some].shape or not (np.abs(again - values[some]) <= allowed).all():
        raise InputError(
            "The basis function's value at a treatment depends on the others in the array, or on "
            "chance. Compute centres, knots and the like once, outside the function."
        )


def _spans_constant(values: Floats) -> bool:
    scaled = values / np.maximum(np.abs(values).max(axis=0), 1e-300)
    return np.allclose(scaled @ np.linalg.lstsq(scaled, np.ones(len(values)))[0], 1, rtol=1e-6)


def _weakest(on_data: Floats) -> float:
    """The least relative singular value that is not zero: the table's error is divided by it."""
    singular = np.linalg.svd(on_data, compute_uv=False)
    zero, usable = NEARLY_DEPENDENT
    weakest = float(singular[singular > zero * singular[0]][-1] / singular[0])
    if weakest < usable:
        raise InputError(
            "The basis functions are so nearly dependent that rounding would decide the bounds. "
            "Centre and scale the treatment inside the function, by fixed numbers."
        )
    return weakest


def _pieces(
    function: Callable[[Floats], Floats], x: Floats, values: Floats, allowed: Floats
) -> Tabulated | None:
    """Pieces from left to right, each as long as it can be. None if they are too many."""

    def series(first: int, last: int) -> Floats:
        if last == first + 1:  # the line through both, which cannot overshoot at a jump
            line = [values[last] + values[first], values[last] - values[first]]
            return np.pad(np.array(line) / 2, [(0, DEGREE - 1), (0, 0)])
        return _TO_SERIES @ function(x[first] + (_NODES + 1) / 2 * (x[last] - x[first]))

    def fails(last: int) -> bool:
        first = ends[-1]
        at = slice(first, last + 1)
        with np.errstate(all="ignore"):
            piece = Tabulated(x[[first, last]], series(first, last)[None])
            return not (np.abs(piece(x[at]) - values[at]) <= allowed[at]).all()

    ends = [0]
    while ends[-1] < len(x) - 1:
        if len(ends) > MAX_PIECES:
            return None
        good = ends[-1] + 1
        while good < (trial := min(2 * good - ends[-1], len(x) - 1)) and not fails(trial):
            good = trial
        ends.append(good + bisect_left(range(good + 1, trial), True, key=fails))
    return Tabulated(x[ends], np.array([series(*pair) for pair in pairwise(ends)]))
