"""Bins of the instrument, within which the moments are matched (the paper's section 4.1)."""

from dataclasses import dataclass

import numpy as np

from ivbounds._errors import InputError
from ivbounds._options.question import Binning
from ivbounds._sample.sample import Sample
from ivbounds._table.order_statistics import distinct_ends
from ivbounds._types import Floats, Ints

TIE = 1e-9  # standardised values this close are equal, so that rounding never splits a tie
# By default, an instrument with this many values or fewer gets a bin for each. By judgement.
OWN_BINS = 10
MAX_DEFAULT_BINS = 20  # the number in the paper's simulations; more would each have a wider band
ROWS_PER_BIN = 5  # on average. By judgement; fewer are refused, and it moves no number


@dataclass(frozen=True)
class Bins:
    """The bin of each row."""

    index: Floats  # (N,) what is binned: the instrument, or the first-stage index
    labels: Ints  # (N,)
    outcome_labels: Ints  # the same for the outcome's rows
    grid: Floats  # (M,) each bin's place on the index
    by_value: bool  # one bin for each value of the instrument
    merged: int  # bins that were too small to stand alone

    @property
    def count(self) -> int:
        return len(self.grid)


def default_count(rows: int) -> int:
    """5 bins at N = 500 and 10 at 5,000: more bins pin more shapes but have wider errors."""
    return int(np.clip(round(0.78 * rows**0.3), 2, MAX_DEFAULT_BINS))


def make_bins(
    sample: Sample, indices: list[Floats], count: int | None, binning: Binning, least_rows: int
) -> Bins:
    """Ties never split, and a bin with fewer than `least_rows` rows joins its neighbour."""
    index = indices[0]
    rows = min(map(len, indices))
    needed = (count or 2) * max(ROWS_PER_BIN, least_rows)
    if rows < needed:
        raise InputError(
            f"Too few rows for the bins: {count or 2} bins need at least {needed} rows, and there "
            f"are {rows}. " + ("Lower bins." if count and count > 2 else "Bring more data.")
        )
    values = distinct_ends(index, (count or OWN_BINS) // 2 + 1)  # too many, if there are more
    by_value = len(values) <= (count or OWN_BINS)
    if by_value:
        grid, cuts = values, (values[1:] + values[:-1]) / 2
    else:
        count = count or default_count(min(sample.rows.units, sample.outcome_rows.units))
        grid, cuts = _nearest(index, count) if binning == "nearest" else _equal(index, count)
    labels = [np.searchsorted(cuts, one) for one in indices]
    sizes = np.array([np.bincount(one, minlength=len(grid)) for one in labels])
    joined = _join_small(sizes, least_rows)
    if joined[-1] == 0:
        raise InputError(
            f"The instrument has nearly the same value in every row: no two bins of {least_rows} "
            "rows can be made. Choose an instrument that varies more."
        )
    return Bins(
        index=index,
        labels=joined[labels[0]],
        outcome_labels=joined[labels[-1]],
        grid=np.bincount(joined, grid * sizes[0]) / np.bincount(joined, sizes[0]),
        by_value=by_value,
        merged=int(np.count_nonzero(sizes[0]) - joined[-1] - 1),
    )


def equal_labels(values: Floats, count: int) -> Ints:
    """Labels of about `count` groups of equal size, in order, with no tie split."""
    return np.searchsorted(_equal(values, count)[1], values)


def members(labels: Ints) -> list[Ints]:
    """The rows that carry each label 0, 1, …, in their original order."""
    narrow = labels.astype(np.min_scalar_type(int(labels.max())))  # small integers sort in O(N)
    return np.split(np.argsort(narrow, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def _nearest(index: Floats, count: int) -> tuple[Floats, Floats]:
    grid = np.unique(np.quantile(index, np.arange(1, count + 1) / (count + 1)))
    if len(grid) == 1:
        return _equal(index, count)
    return grid, (grid[1:] + grid[:-1]) / 2 - TIE  # a tie goes to the higher point


def _equal(index: Floats, count: int) -> tuple[Floats, Floats]:
    edges, repeats = np.unique(np.quantile(index, np.linspace(0, 1, count + 1)), return_counts=True)
    # Bins are closed on the right. A value that fills a bin by itself is also cut off on the left.
    cuts = np.unique(
        np.concatenate([edges[1:] + TIE, edges[repeats > 1] + TIE, edges[repeats > 1] - TIE])
    )
    cuts = cuts[(cuts > edges[0]) & (cuts < edges[-1])]
    ends = np.concatenate([edges[:1], cuts, edges[-1:]])
    return (ends[1:] + ends[:-1]) / 2, cuts


def _join_small(sizes: Ints, least_rows: int) -> Ints:
    """A new label for each bin. `sizes` is (files, M)."""
    joined = np.empty(sizes.shape[1], dtype=np.intp)
    label, gathered = 0, np.zeros(len(sizes))
    for at, size in enumerate(sizes.T):
        joined[at] = label
        gathered += size
        if gathered.min() >= least_rows:
            label, gathered = label + 1, np.zeros(len(sizes))
    return np.minimum(joined, max(label - 1, 0))
