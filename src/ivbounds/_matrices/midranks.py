"""Each value's rank among all of them, and its normal score."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import ndtri

from ivbounds._types import Floats, Ints

# Twice the rank counted from ½, which is a whole number even where ties share their middle rank.
Midranks = NDArray[np.uint32]
DIGITS = 2**16  # the radix of the sort, which is half of a number in single precision


def sort_order(values: Floats) -> Ints:
    """An argsort that is linear in the rows, and takes half of NumPy's time on some processors.

    Two radix passes sort the values in single precision, and a merge sort mends the few that
    remain.
    """
    if len(values) < DIGITS:  # counting the digits would take longer than the sort
        return np.argsort(values, kind="stable")
    with np.errstate(over="ignore", under="ignore"):
        bits = values.astype(np.float32).view(np.int32)
    keys = bits ^ ((bits >> 31) & np.int32(2**31 - 1))  # integers in the order of the values
    order = _counting_order(keys & (DIGITS - 1))
    order = order.take(_counting_order((keys // DIGITS + DIGITS // 2).take(order)))
    return order.take(np.argsort(values.take(order), kind="stable"))


def _counting_order(digits: NDArray[np.int32]) -> Ints:
    """A stable argsort in one pass: the rows of the digits' indicators, listed column by column."""
    count = len(digits)
    entries = np.ones(count, bool), digits, np.arange(count + 1, dtype=np.int32)
    return sparse.csr_array(entries, (count, DIGITS)).tocsc().indices.astype(np.intp)


def distinct_labels(values: Floats) -> Ints:
    """0 for the least value, 1 for the next, and so on."""
    order, labels = sort_order(values), np.empty(len(values), np.intp)
    labels[order] = np.append(0, np.cumsum(np.diff(values.take(order)) != 0))
    return labels


def midranks(values: Floats) -> Midranks:
    """Of `values`, (N,)."""
    order, ranks = sort_order(values), np.empty(len(values), np.uint32)
    ordered = values.take(order)
    if (steps := ordered[1:] != ordered[:-1]).all():
        ranks[order] = np.arange(1, 2 * len(values), 2, dtype=np.uint32)
    else:
        edges = np.flatnonzero(np.concatenate([[True], steps, [True]]))
        ranks[order] = np.repeat(edges[:-1] + edges[1:], np.diff(edges))
    return ranks


def is_graded(values: NDArray[Any]) -> bool:
    """Whether there are more than two values."""
    return bool(((values > values.min()) & (values < values.max())).any())


def column_midranks(columns: Floats) -> Midranks:
    """Of each column of `columns`, (N, J)."""
    ranks = np.empty(columns.shape, np.uint32, order="F")
    for at, column in enumerate(columns.T):
        ranks[:, at] = midranks(column)
    return ranks


class NormalScores:
    """Call it on the midranks of `count` values for Φ⁻¹ of their ranks, as shares of all."""

    def __init__(self, count: int) -> None:
        self._count = count

    def __call__(self, ranks: Midranks) -> Floats:
        return self.table.take(self.places(ranks))

    def places(self, ranks: Midranks) -> Midranks:
        """Where these midranks are in `table`."""
        return (ranks >> 1) + (ranks & 1) * np.uint32(self._count)

    @cached_property
    def table(self) -> Floats:
        """The score of every midrank, the even ones first.

        Only ties give an even one, so most columns read one half, which suits the cache better.
        """
        ranks = np.arange(2 * self._count).reshape(-1, 2).T.ravel()
        return ndtri(ranks / (2 * self._count))
