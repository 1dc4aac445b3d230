"""The functions of the controls that `control_terms.py` chooses from, and the test of each."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from ivbounds._inference.covariance import Influence, robust_covariance
from ivbounds._matrices.means import scaled
from ivbounds._matrices.midranks import Midranks, NormalScores, is_graded
from ivbounds._matrices.products import inner
from ivbounds._matrices.sums import totals
from ivbounds._matrices.tall import Matrix, crossed, rowwise, stacked, summed
from ivbounds._matrices.whitening import whitener
from ivbounds._sample.sample import Rows, Sample
from ivbounds._types import Floats, Ints

# Knots are quantiles of a normal with this standard deviation. By judgement; above 1, some of them
# lie in the tails, where a skewed control bends most.
KNOT_SPREAD = 1.5
# The functions whose products are tried. The cost grows with its square, and with it the critical
# value. By judgement.
MOST_CROSSED = 30
# The rows in an absorbed level, for its mean to hold little of a row's own noise. By judgement;
# factors with smaller levels enter no product.
ROWS_PER_LEVEL = 50


class ScoreSums(NamedTuple):
    """For a block B of candidate terms, and R columns of weighted residuals p."""

    scores: Floats  # (R, J): Bᵀp
    squares: Floats  # (1 + R, J, J): Bᵀ diag(v) B for the classical variances v, and for each p²


class Terms:
    """A block of candidate terms, (N, J)."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix

    def sums(self, parts: Matrix, variances: Matrix) -> ScoreSums:
        """`parts` is p, (N, R), and `variances` is (N, 1 + R)."""

        def of_chunk(block: Floats, part: Floats, variance: Floats) -> Floats:
            return np.vstack([inner(part, block), *self._squares(block, variance)])

        found, count = summed(of_chunk, self._matrix, parts, variances), parts.shape[1]
        return ScoreSums(found[:count], found[count:].reshape(1 + count, -1, found.shape[1]))

    def influence(self, residual: Floats) -> Influence:
        return rowwise(scaled, self._matrix, residual)

    def _squares(self, block: Floats, variances: Floats) -> list[Floats]:
        return [inner(scaled(block, one), block) for one in variances.T]


class SingleTerms(Terms):
    """Terms that are tested one at a time, so that only the squares' diagonals are needed."""

    def _squares(self, block: Floats, variances: Floats) -> list[Floats]:
        return [*map(np.diag, inner(variances, block**2))]


class Tents:
    """The `count` linear B-splines on some knots. Each row has two that are not zero.

    `places`, (N,), are as `knot_places` gives them.
    """

    def __init__(self, places: Floats, count: int) -> None:
        self._places, self._count = places, count

    def sums(self, parts: Matrix, variances: Matrix) -> ScoreSums:
        """The squares are tridiagonal. All follows from sums within each piece."""
        pieces, count = self._count - 1, parts.shape[1]

        def of_chunk(places: Floats, part: Floats, variance: Floats) -> list[Any]:
            piece, right = self._pieces(places)
            left = 1 - right
            linear = crossed(part, stacked(left, right))
            square = crossed(variance, stacked(left * left, left * right, right * right))
            return [np.bincount(piece, one, pieces) for one in (*linear.T, *square.T)]

        found = summed(of_chunk, self._places, parts, variances)
        scores, squares = (
            found[: 2 * count].reshape(-1, 2, pieces),
            found[2 * count :].reshape(-1, 3, pieces),
        )

        def joined(left: Floats, right: Floats) -> Floats:
            return np.append(left, 0) + np.append(0, right)

        def tridiagonal(left: Floats, mixed: Floats, right: Floats) -> Floats:
            return np.diag(joined(left, right)) + np.diag(mixed, 1) + np.diag(mixed, -1)

        return ScoreSums(
            np.array([joined(*one) for one in scores]),
            np.array([tridiagonal(*one) for one in squares]),
        )

    def influence(self, residual: Floats) -> Influence:
        return self.matrix * residual[:, None]

    @cached_property
    def matrix(self) -> Any:
        """Sparse, (N, count)."""
        piece, height = self._pieces(self._places)
        columns, starts = np.column_stack([piece, piece + 1]), 2 * np.arange(len(piece) + 1)
        entries = np.column_stack([1 - height, height]).ravel(), columns.ravel(), starts
        return sparse.csr_array(entries, (len(piece), self._count))

    def _pieces(self, places: Floats) -> tuple[Ints, Floats]:
        """Each row's piece, and the height of the tent at its right end."""
        piece = np.minimum(places.astype(np.intp), self._count - 2)
        return piece, places - piece


def knot_places(values: Floats, knots: Floats) -> Floats:
    """0 at the first knot, 1 at the second, and so on, with straight lines between."""
    return np.interp(values, knots, np.arange(len(knots)))


def spline_knots(low: float, high: float, pieces: int) -> Floats:
    """For a normal score, with both of its ends. Doubling `pieces` keeps every knot."""
    knots = KNOT_SPREAD * ndtri(np.arange(1, pieces) / pieces)
    return np.array([low, *knots[(low < knots) & (knots < high)], max(high, low + 1e-9)])


def level_means(sample: Sample) -> Iterator[Floats]:
    """For each absorbed factor with large levels, the mean treatment in a row's level."""
    weights = sample.rows.weights
    for codes in [] if sample.absorbed is None else sample.absorbed.T:
        if len(codes) >= ROWS_PER_LEVEL * (codes.max() + 1):
            means = totals(weights * sample.treatment, codes) / totals(weights, codes)
            yield np.round(means, 8)[codes]


def crossed_functions(ranks: list[Midranks], scores: NormalScores, sample: Sample) -> Matrix:
    """The scores and their squares, standardised. Of too many, those that predict x or y best."""
    graded, rows = [at for at, one in enumerate(ranks) if is_graded(one)], sample.rows

    def functions(*columns: Midranks) -> Floats:
        found = [*map(scores, columns)]
        return stacked(*found, *(found[at] ** 2 for at in graded))

    table = rowwise(functions, *ranks)

    def of_chunk(part: Floats, weights: Floats, x: Floats, y: Floats) -> Floats:
        known = stacked(weights, weights * x, weights * y)
        return np.vstack([inner(known, part), weights @ part**2])

    sums = summed(of_chunk, table, rows.weights, sample.treatment, sample.outcome)
    means, *covariances, squares = sums / len(table)  # x and y have mean 0
    variances = squares - means**2
    deviations = np.sqrt(np.where(variances > 1e-12 * squares, variances, np.inf))
    strengths = np.abs(covariances).max(axis=0) / deviations
    best = np.sort(np.argsort(-strengths, kind="stable")[:MOST_CROSSED])

    def standardised(part: Floats) -> Floats:
        chosen = part.T[best]
        chosen -= means[best, None]
        chosen *= 1 / deviations[best, None]
        return chosen.T

    return rowwise(standardised, table)


class ScoreTests:
    """Score tests of whether candidate terms predict each column of `residuals`, (N, R).

    Each statistic is the lesser of the classical one, which heteroskedasticity can inflate, and the
    robust one, which a skewed residual can. With clusters the robust one is divided by its mean
    design effect (Rao and Scott 1981), since few clusters cannot estimate a whole covariance.
    """

    def __init__(self, residuals: Floats, rows: Rows) -> None:
        self._rows, root = rows, len(residuals) ** 0.5
        self._residuals = residuals / [max(rows.size(one), 1e-9) for one in residuals.T]
        self.parts = scaled(self._residuals, rows.weights / root)
        self._variances = stacked(rows.weights / root, self.parts)
        self._variances **= 2

    def __call__(self, terms: Terms | Tents, mixings: list[Floats]) -> tuple[Floats, Floats]:
        """χ² statistics and degrees of freedom, (mixings, R), for each block terms·mixing."""
        rows, (scores, (classical, *robust)) = self._rows, terms.sums(self.parts, self._variances)
        statistics, degrees_of_freedom = np.zeros((2, len(mixings), len(scores)))
        for column, (score, own) in enumerate(zip(scores, robust, strict=True)):
            clustered = own
            if rows.clusterings:
                influence = terms.influence(self._residuals[:, column])
                clustered = len(rows.weights) * robust_covariance(influence, rows)
            for at, mixing in enumerate(mixings):
                plain, white = (
                    mixing @ whitener(mixing.T @ one @ mixing) for one in (classical, own)
                )
                degrees_of_freedom[at, column] = count = max(white.shape[1], 1)
                design_effect = max(np.trace(white.T @ clustered @ white) / count, 1)
                statistics[at, column] = min(
                    ((score @ plain) ** 2).sum(), ((score @ white) ** 2).sum() / design_effect
                )
        return statistics, degrees_of_freedom
