"""Row weights T, whose moments mean T·(y − F w) identify the coefficients w.

A column T is an instrument in the sense of the method of moments, and not a sampling weight. It has
four parts, which differ in what they cancel:

    part       is a function of         meets y and F less their regression on
    level      nothing                  nothing
    slope      the instruments          the linear controls, as in 2SLS
    bend       the instruments          those and the non-linear terms
    ranked     them and the score n     the same
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ivbounds._matrices.tall import Matrix, held, side_by_side
from ivbounds._types import Floats


@dataclass(frozen=True)
class Weights:
    """A columns of them. Their combinations take no pass over the rows."""

    index: Matrix  # (N, 1) the row weights of 2SLS
    line: Floats  # (2, A) the level, and the slope on that index
    bend: Matrix  # (N, A)
    ranked: Matrix  # (N, A)
    moments: Floats  # (A, columns) the mean of T times each column of the design

    @cached_property
    def unranked(self) -> Matrix:
        """The first three parts, (N, A)."""
        return self.index @ self.line[1:] + self.line[0] + self.bend

    @cached_property
    def values(self) -> Matrix:
        """T itself, (N, A)."""
        return self.unranked + self.ranked

    def line_for(self, count: int) -> Floats:
        """The line's products with `count` columns r, as coefficients on (r, r·index).

        They are (2·count, count·A), with the A products of each column together.
        """
        return np.vstack([np.kron(np.eye(count), part) for part in self.line])

    def __len__(self) -> int:
        return len(self.moments)

    def __matmul__(self, mixing: Floats) -> "Weights":
        if np.array_equal(mixing, np.eye(len(self))):  # so that their `values` are shared
            return self
        line, bend, ranked = self.line @ mixing, self.bend @ mixing, self.ranked @ mixing
        return Weights(self.index, line, bend, ranked, mixing.T @ self.moments)

    def __getitem__(self, columns: slice) -> "Weights":
        return self @ np.eye(len(self))[:, columns]

    def held(self) -> "Weights":
        """The same weights, for many passes over the rows."""
        return replace(self, bend=held(self.bend))

    def joined(self, *others: "Weights") -> "Weights":
        every = self, *others
        return Weights(
            self.index,
            np.hstack([one.line for one in every]),
            side_by_side(*(one.bend for one in every)),
            side_by_side(*(one.ranked for one in every)),
            np.vstack([one.moments for one in every]),
        )
