"""Matrices with a row for each observation, which are never held whole.

A `Tall` matrix is a sum of blocks of columns, each times a small matrix of coefficients. The
residuals of 20 columns on 40 controls, say, are 800 coefficients over blocks that exist anyway.
Sums, products with small matrices and choices of columns change only those coefficients. The rows
are computed when a statistic needs them, chunk by chunk, within the processor's cache.

For a sample that fits in one chunk, every function here returns a plain array. So a formula can be
read as if all its matrices were arrays. No array may be changed once a `Tall` is made from it.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from typing import Any, TypeAlias

import numpy as np

from ivbounds._matrices.products import Summand, SumOfProducts
from ivbounds._types import Floats, Ints

# Rows at a time, by timing a million rows with 12 controls. It moves speed and rounding only.
CHUNK = 8192
MOST_HELD = 6  # columns, by judgement. More would trade memory for speed, and move no number

Order = Sequence[Ints]  # chunks of row numbers, for a function that needs certain rows together


@dataclass(frozen=True, eq=False)
class _Computed:
    """A block whose rows are a function of the same rows of other matrices."""

    function: Callable[..., Floats]
    arguments: tuple[Any, ...]
    order: Order | None
    ndim = 2


class Tall:
    """offset + Σ block @ coefficients, (N, J). Make one with the functions below."""

    __array_ufunc__ = None  # so that NumPy leaves `array - tall` to this class
    ndim = 2

    def __init__(self, count: int, summands: Iterable[Summand], offset: Floats) -> None:
        self.shape, self.offset = (count, len(offset)), offset
        self.summands = [(block, factors) for block, factors in summands if factors.any()]
        orders = (block.order for block, _ in self.summands if isinstance(block, _Computed))
        self.order: Order | None = next(filter(None, orders), None)

    def __len__(self) -> int:
        return self.shape[0]

    def __matmul__(self, mixing: Any) -> Any:
        """A matrix stays `Tall`. A single column is computed at once."""
        if mixing.ndim == 1:
            return dense(self @ mixing[:, None])[:, 0]
        mixed = [(block, factors @ mixing) for block, factors in self.summands]
        return Tall(len(self), mixed, self.offset @ mixing)

    def __getitem__(self, key: tuple[slice, Any]) -> Any:
        assert key[0] == slice(None), "Only columns can be chosen."
        return self @ np.eye(self.shape[1])[:, key[1]]

    def __add__(self, other: Any) -> "Tall":
        """`other` is a matrix of the same shape, a row or a number."""
        if np.ndim(other) < 2:
            return Tall(len(self), self.summands, self.offset + other)
        other, merged = lazy(other), {id(one[0]): one for one in self.summands}
        for block, factors in other.summands:
            merged[id(block)] = block, factors + merged.get(id(block), (block, 0))[1]
        return Tall(len(self), merged.values(), self.offset + other.offset)

    __radd__ = __add__

    def __neg__(self) -> "Tall":
        return Tall(len(self), [(block, -one) for block, one in self.summands], -self.offset)

    def __sub__(self, other: Any) -> "Tall":
        return self + -(lazy(other) if np.ndim(other) == 2 else other)

    def __rsub__(self, other: Any) -> "Tall":
        return -self + other

    @cached_property
    def evaluate(self) -> SumOfProducts:
        return SumOfProducts(self.summands, self.offset)


Matrix: TypeAlias = Floats | Tall


class _Chunk:
    """Some rows of some matrices. What several of them share is computed once.

    It is let go after its last use, so that the next result takes memory that is in the cache.
    """

    def __init__(self, rows: slice | Ints, uses: Counter[int]) -> None:
        self.rows, self._uses = rows, uses.copy()
        self._size = rows.stop - rows.start if isinstance(rows, slice) else len(rows)
        self._known: dict[int, Any] = {}

    def of(self, matrix: Any) -> Any:
        key = id(matrix)
        found = self._known.pop(key) if key in self._known else self._compute(matrix)
        self._uses[key] -= 1
        if self._uses[key] > 0:
            self._known[key] = found
        return found

    def _compute(self, matrix: Any) -> Floats:
        if isinstance(matrix, _Computed):
            return matrix.function(*map(self.of, matrix.arguments))
        if isinstance(matrix, Tall):
            return matrix.evaluate(self._size, self.of)
        return _array_rows(matrix, self.rows)


def _array_rows(array: Any, rows: slice | Ints) -> Any:
    """In the array's own layout. None stays None."""
    if array is None:
        return None
    if isinstance(rows, slice) or not array.flags.forc:
        return array[rows]
    if array.flags.c_contiguous:
        return array.take(rows, axis=0)
    return array.T.take(rows, axis=1).T


def _uses(matrices: Iterable[Any]) -> Counter[int]:
    """How often each matrix or block is needed, by its id, to compute these."""
    uses, waiting = Counter[int](), [*matrices]
    while waiting:
        uses[id(one := waiting.pop())] += 1
        if uses[id(one)] == 1 and isinstance(one, _Computed):
            waiting += one.arguments
        elif uses[id(one)] == 1 and isinstance(one, Tall):
            waiting += [block for block, _ in one.summands]
    return uses


def _rows_of(matrix: Any, rows: slice | Ints) -> Any:
    return _Chunk(rows, _uses([matrix])).of(matrix)


def each_chunk(function: Callable[..., Any], *matrices: Any) -> Iterator[Any]:
    """`function` of the same rows of each matrix, block or vector.

    None stays None. The arrays may be shared, and must not be changed.
    """
    if len(matrices[0]) <= CHUNK:
        return iter([function(*matrices)])
    _keep_freed_memory()
    uses = _uses(matrices)
    return (function(*map(_Chunk(part, uses).of, matrices)) for part in _parts(matrices))


@cache
def _keep_freed_memory() -> None:
    """So that each chunk reuses the memory of the last, and needs no new pages from the system.

    glibc keeps twice as much as the largest block that has been freed, if that was under 32 MiB
    (see M_MMAP_THRESHOLD in mallopt(3)). This block is never written to, so it takes no memory.
    """
    np.empty(31 * 2**20, np.uint8)


def summed(function: Callable[..., Any], *matrices: Any) -> Any:
    """The sum of those results, each an array or a list of arrays of one shape."""
    return reduce(np.add, map(np.asarray, each_chunk(function, *matrices)))


def summed_by_cell(
    function: Callable[..., Any],
    cells: Sequence[Ints],
    *matrices: Any,
    add: Callable[[Any, Any], Any] = np.add,
) -> list[Any]:
    """That sum within each cell, given its rows in ascending order. No cell may be empty.

    The matrices are computed in the order of their rows, which is quicker than cell by cell.
    """
    assert _order(matrices) is None, "A matrix that needs whole strata cannot be cut."
    starts = range(0, len(matrices[0]) + CHUNK, CHUNK)
    pieces = [np.split(rows, np.searchsorted(rows, starts[1:])) for rows in cells]
    sums: list[Any] = [None] * len(cells)
    for at, parts in enumerate(each_chunk(lambda *parts: parts, *matrices)):
        for cell, own in enumerate(pieces):
            if len(rows := own[at] - starts[at]):
                found = function(*(_array_rows(one, rows) for one in parts))
                sums[cell] = found if sums[cell] is None else add(sums[cell], found)
    return sums


def _parts(matrices: Sequence[Any]) -> Sequence[slice | Ints]:
    order, count = _order(matrices), len(matrices[0])
    return order or [slice(start, min(start + CHUNK, count)) for start in range(0, count, CHUNK)]


def _order(matrices: Iterable[Any]) -> Order | None:
    orders = (one.order for one in matrices if isinstance(one, Tall | _Computed))
    return next(filter(None, orders), None)


def lazy(matrix: Matrix) -> Any:
    """The same matrix, such that what is made from it is not held whole. A vector is a column."""
    if isinstance(matrix, Tall):
        return matrix
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    return matrix if len(matrix) <= CHUNK else _whole(len(matrix), matrix, matrix.shape[1])


def _whole(count: int, block: Any, width: int) -> Tall:
    return Tall(count, [(block, np.eye(width))], np.zeros(width))


def dense(matrix: Matrix, by_rows: bool = False) -> Floats:
    """The whole array. `by_rows` keeps each row together, for reading rows in any order."""
    if not isinstance(matrix, Tall):
        return np.ascontiguousarray(matrix) if by_rows else matrix
    whole = np.empty(matrix.shape, order="C" if by_rows else "F")
    for rows in _parts([matrix]):
        whole[rows] = _rows_of(matrix, rows)
    return whole


def kept_by_rows(matrix: Matrix) -> Matrix:
    """The same matrix, computed once, for passes that read its rows in any order."""
    return lazy(dense(matrix, by_rows=True))


def held(matrix: Matrix) -> Matrix:
    """The same matrix, for many passes. If it is a few columns made from many, it is held whole."""
    if not isinstance(matrix, Tall) or matrix.shape[1] > MOST_HELD:
        return matrix
    sources = sum(len(factors) for _, factors in matrix.summands)
    return lazy(dense(matrix)) if sources > 3 * matrix.shape[1] else matrix


def taken(matrix: Matrix, rows: Ints) -> Floats:
    """Some of the rows, as an array that keeps each row together."""
    assert _order([matrix]) is None, "A matrix that needs whole strata cannot be cut."
    pieces = np.split(rows, range(CHUNK, len(rows), CHUNK))
    return np.vstack([np.ascontiguousarray(_rows_of(matrix, one)) for one in pieces])


def rowwise(function: Callable[..., Any], *arguments: Any, order: Order | None = None) -> Matrix:
    """`function` of matrices and vectors, each of whose rows depends on that row of theirs alone.

    With `order`, a row may depend on the other rows of its chunk, which arrive in that order.
    """
    count = len(arguments[0])
    if count > CHUNK:
        block = _Computed(function, arguments, order or _order(arguments))
        return _whole(count, block, _rows_of(block, slice(0, 1)).shape[1])
    if order is None:
        return function(*arguments)
    rows = np.concatenate(order)
    places = np.empty_like(rows)
    places[rows] = np.arange(count)
    return _array_rows(function(*(_array_rows(one, rows) for one in arguments)), places)


def expanded_by(matrix: Matrix, mixing: Floats) -> Matrix:
    """matrix @ mixing, for far more columns than `matrix` has, whose own are computed first."""
    return rowwise(lambda part: part, matrix) @ mixing


def looked_up(table: Floats, labels: Ints) -> Matrix:
    """table[labels], for a table with a row for each label."""
    if len(labels) <= CHUNK:
        return np.ascontiguousarray(table.T).take(labels, axis=1).T
    return Tall(len(labels), [(labels, table)], np.zeros(table.shape[1]))


def zeros(count: int, width: int) -> Matrix:
    """(count, width)."""
    if count <= CHUNK:
        return np.zeros((count, width), order="F")
    return Tall(count, [], np.zeros(width))


def side_by_side(*parts: Any) -> Matrix:
    """The columns of these matrices and vectors."""
    matrices = [*map(lazy, parts)]
    if not isinstance(matrices[0], Tall):
        return stacked(*matrices)
    widths = [one.shape[1] for one in matrices]
    places = np.split(np.eye(sum(widths)), np.cumsum(widths)[:-1])
    first, *others = (one @ place for one, place in zip(matrices, places, strict=True))
    return sum(others, first)


def stacked(*parts: Any) -> Floats:
    """The same for arrays, with each column contiguous."""
    columns = [one.T if one.ndim == 2 else one[None] for one in parts]
    whole = np.empty((sum(map(len, columns)), len(parts[0])))
    return np.concatenate(columns, out=whole).T


def crossed(left: Floats, right: Floats) -> Floats:
    """Each column of `left` times each of `right`, (N, J·K), with those of `right` together."""
    count = len(left)
    pairs = np.multiply(left.T.reshape(-1, 1, count), right.T.reshape(-1, count), order="C")
    return pairs.reshape(-1, count).T
