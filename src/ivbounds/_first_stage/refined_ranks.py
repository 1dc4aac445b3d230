"""Ranks that are accurate in the tails too, for a smooth curve or a heteroskedastic first stage.

A stratum's rows are ranked as if the index shifted all their treatments alike. Where that is not
so, the ranks err by a multiple of the index's variance in the stratum, and a flexible fit takes
that error for a bend. Strata of equal sizes are widest at the ends, and their bias outgrows the
standard error. So two things differ from `ranks.py`. The strata are cut to make that variance
least. And the treatment is replaced by its normal score, which leaves every true rank as it is, if
the index is closer to a pure shift on that scale.
"""

import heapq
from dataclasses import replace

import numpy as np

from ivbounds._first_stage.adjustment import Adjustment
from ivbounds._first_stage.bins import Bins, members
from ivbounds._first_stage.controls import Controls
from ivbounds._first_stage.ranks import (
    LEAST_STRATUM,
    STRATA_POWER,
    Ranks,
    fitted_values,
    is_heavily_tied,
    rank_within,
)
from ivbounds._matrices.midranks import NormalScores, midranks, sort_order
from ivbounds._matrices.tall import dense, lazy, stacked
from ivbounds._sample.sample import Rows, Sample
from ivbounds._types import Floats, Ints

# The square of the plain ranks' bias, over the standard error, grows as N times the excess of
# `_heteroskedasticity` over 1. With normal errors of one size that product is 0.57 times a χ² with
# two degrees of freedom, so it passes this by chance in about two samples of a million. At 70, a
# spline's 95 % bounds covered about 91 %.
CLEARLY_HETEROSKEDASTIC = 15.0


def treatment_scores(sample: Sample) -> Floats:
    """The normal score of each row's treatment among all rows, standardised, (N,)."""
    x = sample.treatment
    return sample.rows.standardised(NormalScores(len(x))(midranks(x)), 1e-12)


def needs_refining(ranks: Ranks, sample: Sample) -> bool:
    """Whether plain ranks would bias a fixed basis's fit. Tied ones have their own correction."""
    if ranks.tied:
        return False
    excess = _heteroskedasticity(sample.treatment, ranks.index, sample.rows) - 1
    return len(sample.treatment) * excess > CLEARLY_HETEROSKEDASTIC


def refined_ranks(controls: Controls, bins: Bins, adjustment: Adjustment | None) -> Ranks:
    """In about as many strata as `rank_finely` makes."""
    sample, rows, parts = controls.sample, controls.rows, members(bins.labels)
    scales = sample.treatment, treatment_scores(sample)
    if adjustment and sample.controlled:
        residuals = dense(controls.residuals(lazy(stacked(*scales))).full).T
        indices = [fitted_values(adjustment, *one) for one in zip(scales, residuals, strict=True)]
        count = sum(len(one) ** STRATA_POWER for one in parts)
    else:
        indices, count = [bins.index] * 2, len(bins.index) ** STRATA_POWER
    pairs = zip(scales, indices, strict=True)
    x, index = min(pairs, key=lambda pair: _heteroskedasticity(pair[0], pair[1], rows))
    strata, tied = _strata(parts, index, round(count)), is_heavily_tied(sample.treatment)
    return replace(rank_within(x, rows.weights, strata, index, detrend=not tied), tied=tied)


def _heteroskedasticity(x: Floats, index: Floats, rows: Rows) -> float:
    """The mean square of a quadratic in the index, fitted to |x's residual|, over its mean²."""
    index = rows.standardised(index, 1e-12)
    powers = stacked(np.ones(len(x)), index, index**2)
    inverse = np.linalg.pinv(rows.products(powers, powers), 1e-10, hermitian=True)
    sizes = np.abs(x - powers @ (inverse @ rows.products(powers, x)))
    products = rows.products(powers, sizes)
    return round(float(products @ inverse @ products / max(products[0] ** 2, 1e-300)), 10)


def _strata(parts: list[Ints], index: Floats, count: int) -> list[Ints]:
    """Split the stratum whose index has the largest sum of squares, until there are enough."""
    waiting: list[tuple[float, int, Ints]] = []

    def wait(rows: Ints) -> None:
        heapq.heappush(waiting, (-round(len(rows) * index[rows].var(), 6), rows[0], rows))

    for rows in parts:
        wait(rows[sort_order(index[rows])])
    whole: list[Ints] = []
    while waiting and len(waiting) + len(whole) < count:
        rows = heapq.heappop(waiting)[2]
        values = index[rows]
        cuts = np.flatnonzero(np.diff(values)) + 1  # rows with equal values stay together
        cuts = cuts[(cuts >= LEAST_STRATUM) & (cuts <= len(rows) - LEAST_STRATUM)]
        if not len(cuts):
            whole.append(rows)
            continue
        cut = cuts[np.abs(cuts - np.searchsorted(values, values.mean())).argmin()]
        wait(rows[:cut])
        wait(rows[cut:])
    return [np.sort(rows) for rows in (*whole, *(one[2] for one in waiting))]
