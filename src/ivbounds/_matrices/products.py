"""Products of arrays with many rows and few columns, arranged for speed.

The arrangement moves speed and rounding only. Its constants were set by timing a million rows with
12 controls.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ivbounds._types import Floats

# OpenBLAS multiplies without first copying its operands if that takes at most this many operations,
# which is about twice as fast for few columns. So longer products are cut into such pieces.
SMALL_PRODUCT = 1_000_000
LEAST_PIECE = 256  # rows; a product that needs shorter pieces is wide enough to repay the copying
NARROW = 8  # columns; up to this many, joining a block to others costs less than adding its product

# A block and its coefficients. The block is a matrix, (N, J). Or it is labels, (N,), which stand
# for their indicators, so that the coefficients are a table to look up.
Summand = tuple[Any, Floats]


def inner(left: Floats, right: Floats) -> Floats:
    """leftᵀ right. Either may be a vector."""
    if left is right:  # for which BLAS computes only one triangle
        return left.T @ left
    first, *others = _pieces(len(left), left[:1].size * right[:1].size)
    total = left[first].T @ right[first]
    for rows in others:
        total += left[rows].T @ right[rows]
    return total


def mixed(block: Floats, factors: Floats, by_rows: bool) -> Floats:
    """block @ factors, with each row or else each column contiguous."""
    found = np.empty((len(block), factors.shape[1]), order="C" if by_rows else "F")
    if block.shape[1] == 1:
        return np.multiply(block, factors, out=found)
    for rows in _pieces(len(block), factors.size):
        if by_rows:
            np.matmul(block[rows], factors, out=found[rows])
        else:
            np.matmul(factors.T, block[rows].T, out=found[rows].T)
    return found


def _pieces(count: int, operations_per_row: int) -> list[slice]:
    most = SMALL_PRODUCT // max(operations_per_row, 1)
    if not LEAST_PIECE <= most < count:
        return [slice(None)]
    most -= most % 8  # whole vectors of the processor
    return [slice(start, start + most) for start in range(0, count, most)]


class _Step(NamedTuple):
    """Some blocks, and how their rows give a part of the sum in these columns."""

    blocks: list[Any]
    columns: slice
    part: Callable[..., Floats]


class SumOfProducts:
    """How to compute offset + Σ block @ coefficients for some rows, with each column contiguous.

    NumPy is slow along a short axis, and BLAS is slow to turn rows into columns. So the blocks that
    keep each row together are summed in that layout, which is turned once.
    """

    def __init__(self, summands: Sequence[Summand], offset: Floats) -> None:
        self._offset, steps = offset, []
        by_rows, narrow = list[Summand](), list[Summand]()
        for block, factors in summands:
            columns = _reach([factors])
            own = factors[:, columns]
            if block.ndim == 2 and np.array_equal(own, np.eye(len(own))):
                steps.append(_Step([block], columns, _unchanged))
            elif block.ndim == 2 and len(own) <= min(NARROW, own.shape[1] + 1):
                narrow.append((block, factors))
            elif block.ndim == 1 or (isinstance(block, np.ndarray) and block.flags.c_contiguous):
                by_rows.append((block, factors))
            else:
                steps.append(_joined([(block, factors)]))
        steps += [_joined(narrow)] if narrow else []
        steps += [_by_rows(by_rows)] if by_rows else []
        self._whole = slice(0, len(offset))
        self._steps = sorted(steps, key=lambda step: not self._makes_all_columns(step))
        copies = [step.columns for step in steps if step.part is _unchanged]
        self._is_one_block = len(steps) == 1 and copies == [self._whole] and not offset.any()

    def __call__(self, count: int, rows_of: Callable[[Any], Any]) -> Floats:
        """For `count` rows, where `rows_of` gives those of a block."""
        steps = self._steps
        parts = (step.part(*map(rows_of, step.blocks)) for step in steps)
        if self._is_one_block:
            return next(parts)
        if steps and self._makes_all_columns(steps[0]):
            total, later = np.asfortranarray(next(parts)), steps[1:]
            if self._offset.any():
                total += self._offset
        else:
            total, later = np.full((count, len(self._offset)), self._offset, order="F"), steps
        for step, part in zip(later, parts, strict=True):
            columns = total.T[step.columns]
            columns += part.T
        return total

    def _makes_all_columns(self, step: _Step) -> bool:
        """Whether its part is a new array of the full width, to which the others can be added."""
        return step.part is not _unchanged and step.columns == self._whole


def _reach(factors: Sequence[Floats]) -> slice:
    """From the first to the last column in which any of these is not zero."""
    used = np.flatnonzero(np.any([one.any(axis=0) for one in factors], axis=0))
    return slice(int(used[0]), int(used[-1]) + 1)


def _unchanged(part: Floats) -> Floats:
    return part


def _joined(summands: Sequence[Summand]) -> _Step:
    """One product, of the blocks side by side."""
    blocks, tables = zip(*summands, strict=True)
    columns = _reach(tables)
    factors = np.asfortranarray(np.vstack(tables)[:, columns])

    def part(*parts: Floats) -> Floats:
        if len(parts) == 1 and parts[0].flags.f_contiguous:
            return mixed(parts[0], factors, by_rows=False)
        whole = np.empty((len(factors), len(parts[0])))
        return mixed(np.concatenate([one.T for one in parts], out=whole).T, factors, by_rows=False)

    return _Step([*blocks], columns, part)


def _by_rows(summands: Sequence[Summand]) -> _Step:
    blocks, tables = zip(*summands, strict=True)
    columns = _reach(tables)
    factors = [np.ascontiguousarray(one[:, columns]) for one in tables]

    def part(*parts: Any) -> Floats:
        products = (
            own.take(one, axis=0) if one.ndim == 1 else mixed(one, own, by_rows=True)
            for one, own in zip(parts, factors, strict=True)
        )
        total = next(products)
        for one in products:
            total += one
        return total

    return _Step([*blocks], columns, part)
