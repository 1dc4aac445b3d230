"""Each row's rank F(x | z) in the treatment, given the instrument and the controls.

This is the control variable of Imbens and Newey (2009). Under rank invariance all confounding acts
through it, or through its normal score n = Φ⁻¹(F(x | z)). It is estimated by ranking within strata.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ivbounds._first_stage.adjustment import Adjustment
from ivbounds._first_stage.bins import Bins, equal_labels, members
from ivbounds._matrices import tall
from ivbounds._matrices.tall import Order, side_by_side
from ivbounds._sample.sample import Sample
from ivbounds._types import Floats, Ints

# A treatment is heavily tied if one value has more than this share of the rows, and more than this
# many. By judgement; it is then ranked as it is, with no trend taken out.
HEAVY_TIE, LEAST_TIE = 0.05, 5
# N rows make N to this power strata, so that both their number and their size grow. With heavy ties
# no trend is taken out, and narrower strata must do that work. By judgement, as is the least size.
# More strata leave less of the instrument in the ranks, and more noise.
STRATA_POWER, TIED_STRATA_POWER, LEAST_STRATUM = 1 / 3, 0.45, 25


@dataclass(frozen=True)
class Strata:
    """The sets of rows that are ranked together."""

    order: Ints  # (N,) the rows, stratum by stratum, each in rank order
    edges: Ints  # (S + 1,) where each stratum starts in `order`, and where the last one ends

    def __iter__(self) -> Iterator[Ints]:
        return (self.order[start:end] for start, end in pairwise(self.edges))

    @cached_property
    def labels(self) -> Ints:
        """(N,)."""
        labels = np.empty_like(self.order)
        labels[self.order] = np.repeat(np.arange(len(self.edges) - 1), np.diff(self.edges))
        return labels

    @cached_property
    def chunks(self) -> Order:
        """`order` in pieces of about a chunk, none of which splits a stratum."""
        firsts = np.unique(self.edges[:-1] // tall.CHUNK, return_index=True)[1]
        return np.split(self.order, self.edges[firsts[1:]])


@dataclass(frozen=True)
class Ranks:
    """Each row owns an interval of F(x | z). Tied rows share theirs."""

    low: Floats  # (N,)
    high: Floats  # (N,)
    strata: Strata
    index: Floats  # (N,) along which the strata were cut
    tied: bool = False  # the treatment has heavy ties, so its trend along that index was left in


def rank_intervals(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Each one's middle and half its length, which is not zero even for a negligible weight."""
    return np.clip((low + high) / 2, 1e-8, 1 - 1e-8), np.maximum((high - low) / 2, 1e-9)


def rank_in_bins(sample: Sample, bins: Bins) -> Ranks:
    """The paper's ranks: of x within each bin."""
    return rank_within(sample.treatment, sample.rows.weights, members(bins.labels), bins.index)


def rank_finely(
    sample: Sample, bins: Bins, adjustment: Adjustment | None, shifted: bool = False
) -> Ranks:
    """Ranks within strata finer than the bins, so that they converge to F(x | z) as N grows.

    A continuous treatment is first freed of its trend within the stratum. A heavily tied one is
    not, since that would break its ties; it gets more strata instead, unless its ranks will be
    `shifted` along the index afterwards.
    """
    x, weights = sample.treatment, sample.rows.weights
    tied = is_heavily_tied(x)
    power = TIED_STRATA_POWER if tied and not shifted else STRATA_POWER

    def count(rows: int) -> float:
        return max(1, min(rows**power, rows / LEAST_STRATUM))

    parts = members(bins.labels)
    if adjustment and sample.controlled:  # each bin is a sample of its own, in which they move x
        index = fitted_values(adjustment, x, adjustment.controls.full_treatment)
        counts = [count(len(rows)) for rows in parts]
    else:
        index, counts = bins.index, [count(len(x)) * len(rows) / len(x) for rows in parts]
    strata = [
        stratum
        for rows, number in zip(parts, counts, strict=True)
        for stratum in _split(rows, index[rows], round(number))
    ]
    if tied:
        return replace(rank_within(x, weights, strata, index), tied=True)
    return rank_within(x, weights, strata, index, detrend=True)


def is_heavily_tied(x: Floats) -> bool:
    """For ascending treatments."""
    runs = np.diff(np.flatnonzero(np.diff(x, prepend=-np.inf, append=np.inf)))
    return bool(runs.max() > max(HEAVY_TIE * len(x), LEAST_TIE))


def fitted_values(adjustment: Adjustment, x: Floats, residual: Floats) -> Floats:
    """The regression of x on the controls, the instruments' index and its bins.

    `residual` is that of x on the controls and their non-linear terms.
    """
    controls, rows = adjustment.controls, adjustment.controls.rows
    regressors = side_by_side(controls.completed(adjustment.trends), adjustment.bins)
    products = rows.products(regressors, side_by_side(regressors, residual))
    slopes = np.linalg.lstsq(products[:, :-1], products[:, -1], rcond=1e-10)[0]
    return np.round(x - residual + regressors @ slopes, 8)


def _split(rows: Ints, index: Floats, count: int) -> list[Ints]:
    if count < 2 or np.ptp(index) == 0:
        return [rows]
    return [rows[part] for part in members(equal_labels(index, count)) if len(part)]


def rank_within(
    x: Floats, weights: Floats, strata: list[Ints], index: Floats, detrend: bool = False
) -> Ranks:
    """Of x in each stratum. With `detrend`, x is first freed of its line along the index there."""
    low, high, ranked = np.empty_like(x), np.empty_like(x), []
    for rows in strata:
        values, weight = x[rows], weights[rows]
        if detrend:
            values = _detrended(values, index[rows], weight)
        order = np.argsort(values, kind="stable")
        rows, mass = rows[order], np.concatenate([[0], np.cumsum(weight[order])])
        ties = np.flatnonzero(np.diff(values[order], prepend=-np.inf, append=np.inf))
        ends, sizes = mass[ties] / mass[-1], np.diff(ties)
        low[rows], high[rows] = np.repeat(ends[:-1], sizes), np.repeat(ends[1:], sizes)
        ranked.append(rows)
    edges = np.cumsum([0, *map(len, ranked)])
    return Ranks(low, high, Strata(np.concatenate(ranked), edges), index)


def _detrended(x: Floats, index: Floats, weights: Floats) -> Floats:
    """Rounded, so that rows that are equal stay tied."""
    trend = index - (index * weights).sum() / weights.sum()
    size = weights @ trend**2
    slope = (weights * trend) @ x / size if size > 1e-14 * len(x) else 0.0
    return np.round(x - slope * trend, 10)
