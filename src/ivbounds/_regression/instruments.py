"""Instruments from a working model of the first stage, x̃ = m(z) + σ·n.

They are the design's own columns at x̃, so there are just as many as coefficients. That approximates
the optimal instruments (Amemiya 1974; Newey 1990). Any functions of z and n would be valid, and a
wrong working model only costs precision. But further ones would be weighted by their chance
correlation with the treatment, which biases the estimate when the instrument is weak. And since x̃
is linear in n, a line's slope is learned from the instrument, never from the treatment's not being
normal.
"""

from collections.abc import Callable

import numpy as np

from ivbounds._basis.functions import Polynomials
from ivbounds._first_stage.layout import Layout
from ivbounds._inference.covariance import robust_variances
from ivbounds._matrices.means import Means
from ivbounds._matrices.midranks import midranks
from ivbounds._matrices.tall import Matrix, crossed, dense, kept_by_rows, lazy, rowwise
from ivbounds._regression.curve import CurveColumns
from ivbounds._sample.sample import Sample
from ivbounds._types import Floats

# The standard errors by which a power of the index must stand out to enter m. A needless one does
# so once in a thousand samples. A lower limit would let chance into the instruments, and a higher
# one costs precision where the first stage bends.
CLEAR_BEND = 3.3
# The least slope of x̃ on the index, so that rounding never decides the instruments' span. By
# judgement; it matters only where the instrument explains under 0.01 % of the treatment.
LEAST_PULL = 0.01
# The fewest and the most powers of the index that an instrument's bend is made of. By judgement.
LEAST_POWERS, MOST_POWERS = 3, 5


def instrument_powers(curve: CurveColumns) -> Floats:
    """The polynomials in the index that suit this basis, (N, J)."""
    return curve.layout.index_powers(_power_count(curve))


def working_basis(
    curve: CurveColumns, residual: Floats | float, basis_at: Callable[[Floats], Matrix]
) -> Matrix:
    """ψ̃ at x̃ = m(z) + `residual`, (N, K − 1). `basis_at` gives ψ there, if it is no polynomial."""

    def psi(working: Floats) -> Matrix:
        if _is_polynomial(curve):
            return rowwise(Polynomials(curve.basis.rank - 1), working / working.std())[:, 1:]
        return lazy(basis_at(working)) @ curve.centring

    layout = curve.layout
    found = working_columns(layout, layout.controls.treatment, residual, psi, _power_count(curve))
    return kept_by_rows(found)


def working_columns(
    layout: Layout,
    x: Floats,
    residual: Floats | float,
    function: Callable[[Floats], Matrix],
    powers: int = MOST_POWERS,
) -> Matrix:
    """`function` of x̃ = m(z) + `residual`, less its mean, (N, J). Each pass computes it again.

    m is fitted to `x`, which is a residual on the linear controls, beside so many `powers`.
    """
    line, index, rows = layout.binned_index(), layout.slope_weights, layout.rows
    pull = float(rows.products(index, x)) / rows.size(index)
    pull = np.copysign(max(abs(pull), LEAST_PULL), pull)

    def centred(working: Floats) -> Matrix:
        values = lazy(function(working))
        return values - Means(np.ones(len(values))).of(values)

    if not layout.pooled:
        return centred(pull * line + clear_bends(layout, x, powers) + residual)
    # Only a line in the index is safe: the one through its values ±1.
    ends = np.repeat([[-pull], [pull]], len(line), axis=1) + residual
    low, high = np.split(dense(centred(ends.ravel()), by_rows=True), 2)
    return lazy((high + low) / 2 + line[:, None] * (high - low) / 2)


def like_treatment(values: Floats, sample: Sample) -> Floats:
    """The treatments of the same ranks, since a spline or a table means nothing beyond the data."""
    x = sample.treatment
    return x[(midranks(values) / 2 / len(values) * len(x)).astype(np.intp)]


def _power_count(curve: CurveColumns) -> int:
    return min(max(curve.basis.rank - 1, LEAST_POWERS), MOST_POWERS)


def clear_bends(layout: Layout, x: Floats, count: int) -> Floats:
    """The part of m that is the index's square or cube, where the data clearly need them."""
    rows, powers = layout.rows, layout.index_powers(count)
    bends = powers[:, 1:3]
    slopes = rows.products(powers, x)
    influence = rowwise(crossed, x - powers @ slopes, bends)
    variances = layout.small_sample(bends).factor * robust_variances(influence, rows)
    return bends @ np.where(slopes[1:3] ** 2 > CLEAR_BEND**2 * variances, slopes[1:3], 0)


def _is_polynomial(curve: CurveColumns) -> bool:
    """Whether, on these data, the basis spans the polynomials of its own rank."""
    if curve.basis.functions == Polynomials(curve.basis.rank - 1):
        return True
    rows, known = curve.layout.rows, curve.centred
    powers = rowwise(Polynomials(curve.basis.rank - 1), curve.layout.sample.treatment)[:, 1:]
    powers = powers - rows.mean(powers)
    left = powers - known @ rows.products(known, powers)
    missed, sizes = np.diag(rows.means.square(left)), np.diag(rows.products(powers, powers))
    return bool((missed <= 1e-8 * sizes).all())
