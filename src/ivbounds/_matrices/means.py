"""Weighted means over the rows, of columns and of their products."""

import weakref
from collections.abc import Sequence
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ivbounds._matrices.products import Summand, inner
from ivbounds._matrices.sums import triangular_factor
from ivbounds._matrices.tall import Matrix, Tall, each_chunk, lazy, rowwise, summed, summed_by_cell
from ivbounds._types import Floats, Ints

MOST_INDICATORS = 128  # labels with more values are not expanded. It moves speed and rounding only


def scaled(values: Floats, factors: Floats | None) -> Floats:
    """Each row of `values`, (N,) or (N, J), times its factor. None stands for ones."""
    return values if factors is None else (values.T * factors).T


class Means:
    """Under `weights`, (N,), whose mean is 1.

    The products of two blocks of columns are remembered for as long as both exist. So once some
    columns have been regressed on the controls, their residuals' products cost no pass over those.
    """

    def __init__(self, weights: Floats) -> None:
        self.weights, self.count = weights, len(weights)
        self.factors = None if (weights == 1).all() else weights  # for `scaled`
        self._known: dict[tuple[int, int], tuple[Any, Any, Floats]] = {}

    def of(self, values: Matrix) -> Floats:
        """Of `values`, (N,) or (N, J)."""
        if not isinstance(values, Tall):
            return self.weights @ values / self.count
        return self.products(Tall(self.count, [], np.ones(1)), values)[0]

    def products(self, left: Matrix, right: Matrix) -> Floats:
        """Of each column of `left` times each of `right`. Either may be a vector.

        The error is a rounding of the blocks' products. To tell a column from zero, use `square`.
        """
        if not isinstance(left, Tall) and not isinstance(right, Tall):
            return self._by_rows(left, right)
        pair = lazy(left), lazy(right)
        if any(_has_many_labels(one) for one in pair):
            return self._by_rows(left, right)
        pairs = list(product(_with_constant(pair[0]), _with_constant(pair[1])))
        total = np.zeros((pair[0].shape[1], pair[1].shape[1]))
        for ((_, one), (_, other)), block in zip(pairs, self._block_products(pairs), strict=True):
            total += one.T @ block @ other
        return total.reshape(left.shape[1:] + right.shape[1:])

    def square(self, values: Matrix) -> Floats:
        """The products of `values`, (N, J), with themselves, from their rows."""
        return self._by_rows(values, values)

    def root(self, values: Matrix) -> Floats:
        """R such that RᵀR is that square. It keeps the precision that squaring would lose."""
        roots = None if self.factors is None else np.sqrt(self.factors)
        return triangular_factor(rowwise(scaled, values, roots)) / self.count**0.5

    def covariance(self, values: Matrix) -> tuple[Floats, Floats]:
        """The mean and the covariance of `values`, (N, J)."""
        found = reduce(_pooled, each_chunk(_centred_sums, values, self.factors))
        return found.mean, found.products / found.mass

    def covariances(self, values: Matrix, cells: Sequence[Ints]) -> list[tuple[Floats, Floats]]:
        """The same within each cell, given its rows in ascending order."""
        found = summed_by_cell(_centred_sums, cells, values, self.factors, add=_pooled)
        return [(one.mean, one.products / one.mass) for one in found]

    def _by_rows(self, left: Matrix, right: Matrix) -> Floats:
        return summed(_product, left, right, self.factors) / self.count

    def _block_products(self, pairs: list[tuple[Summand, Summand]]) -> list[Floats]:
        """One pass over the rows gives all those that are not yet known."""
        missing: dict[tuple[int, int], tuple[Summand, Summand]] = {}
        for one, other in pairs:
            if self._recalled(one[0], other[0]) is None and _key(other[0], one[0]) not in missing:
                missing[_key(one[0], other[0])] = one, other
        blocks = {id(one[0]): one for pair in missing.values() for one in pair}

        def of_chunk(weights: Floats, factors: Floats | None, *parts: Any) -> list[Floats]:
            pairs = zip(blocks.items(), parts, strict=True)
            columns = {
                key: _expanded(part, len(own), len(weights)) for (key, (_, own)), part in pairs
            }
            return [_product(columns[one], columns[other], factors) for one, other in missing]

        sums: list[Any] = [0] * len(missing)
        needed = (block for block, _ in blocks.values())
        for found in each_chunk(of_chunk, self.weights, self.factors, *needed) if missing else ():
            sums = [*map(np.add, sums, found)]
        for (key, (one, other)), total in zip(missing.items(), sums, strict=True):
            self._known[key] = _reference(one[0]), _reference(other[0]), total / self.count
        return [self._recalled(one[0], other[0]) for one, other in pairs]

    def _recalled(self, one: Any, other: Any) -> Any:
        """An entry counts only if its blocks are these, and not dead ones that had their ids."""
        for first, second in ((one, other), (other, one)):
            entry = self._known.get(_key(first, second))
            if entry and entry[0]() is first and entry[1]() is second:
                return entry[2] if first is one else entry[2].T
        return None


class _CentredSums(NamedTuple):
    """Some rows' weight, their mean, and the sums of products about that mean."""

    mass: float
    mean: Floats
    products: Floats


def _centred_sums(part: Floats, factors: Floats | None) -> _CentredSums:
    weights = np.ones(len(part)) if factors is None else factors
    mean = weights @ part / weights.sum()
    centred = part - mean
    return _CentredSums(weights.sum(), mean, inner(scaled(centred, factors), centred))


def _pooled(one: _CentredSums, other: _CentredSums) -> _CentredSums:
    """Since each was centred, a large mean costs no precision (Chan, Golub and LeVeque 1983)."""
    mass, gap = one.mass + other.mass, other.mean - one.mean
    share = other.mass / mass
    between = one.mass * share * np.outer(gap, gap)
    return _CentredSums(mass, one.mean + share * gap, one.products + other.products + between)


def _with_constant(matrix: Tall) -> list[Summand]:
    """Its summands, among which the block None is the constant."""
    return [*matrix.summands, *[(None, matrix.offset[None])] * bool(matrix.offset.any())]


def _key(one: Any, other: Any) -> tuple[int, int]:
    return id(one), id(other)


def _reference(block: Any) -> Any:
    return (lambda: None) if block is None else weakref.ref(block)


def _has_many_labels(matrix: Tall) -> bool:
    return any(one.ndim == 1 and len(table) > MOST_INDICATORS for one, table in matrix.summands)


def _expanded(part: Any, width: int, count: int) -> Floats:
    """A block's columns in one chunk."""
    if part is None:
        return np.ones((count, 1))
    return np.eye(width).take(part, axis=0) if part.ndim == 1 else part


def _product(left: Floats, right: Floats, factors: Floats | None) -> Floats:
    if left.size < right.size:
        return inner(scaled(left, factors), right)
    return inner(left, scaled(right, factors))
