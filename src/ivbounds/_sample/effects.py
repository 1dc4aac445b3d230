"""Absorbed fixed effects, in memory linear in the rows."""

from collections.abc import Sequence

import numpy as np

from ivbounds._errors import InputError
from ivbounds._sample.within_copy import own_within
from ivbounds._types import Flags, Floats, Ints

TOLERANCE = 1e-11
MAX_ITERATIONS = 10_000


class Effects:
    """Weighted least squares on the levels of several factors. `codes` is (N, factors)."""

    def __init__(self, codes: Ints, weights: Floats) -> None:
        within = own_within()
        self._solver = within.Solver(np.asfortranarray(codes, np.uint32), weights=weights)
        self._options = within.LsmrOptions(tol=TOLERANCE, maxiter=MAX_ITERATIONS)

    def remove(self, values: Floats) -> Floats:
        """The residuals of `values`, (N,) or (N, J)."""
        if values.ndim == 2:
            residuals = np.empty(values.shape, order="F")
            for at, column in enumerate(values.T):
                residuals[:, at] = self.remove(column)
            return residuals
        solution = self._solver.solve(np.ascontiguousarray(values, float), options=self._options)
        if not solution.converged:
            raise InputError(
                "The absorbed effects could not be fitted: few rows link their levels. "
                "Absorb fewer columns, or coarser ones."
            )
        return solution.demeaned


def singletons(factors: Sequence[Ints]) -> Flags:
    """The rows that an effect of their own fits exactly, and those left alone once they go."""
    alone = np.zeros(len(factors[0]), dtype=bool)
    while True:
        before = alone.sum()
        for codes in factors:
            alone |= np.bincount(codes, ~alone)[codes] == 1
        if alone.sum() == before:
            return alone


def is_nested(codes: Ints, clusters: Ints) -> bool:
    """Whether each level of a factor lies inside one cluster."""
    home = np.zeros(codes.max() + 1, dtype=clusters.dtype)
    home[codes] = clusters
    return bool((home[codes] == clusters).all())
