"""Witnesses as users see them."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ivbounds._bounds.problem import Problem
from ivbounds._bounds.records import Analysis
from ivbounds._errors import InputError
from ivbounds._moments.ranks import hermite
from ivbounds._program.program import Point
from ivbounds._types import Floats


@dataclass(frozen=True, eq=False)
class Witness:
    """A model that fits the data and attains one end of a bound.

    Its parameters refer to the orthonormal basis ψ and to standardised units:
    θ = mean + Σ_j confounding[j] He_j(n)/√j! + ε, and Y = θᵀψ(X).
    """

    group: str | None
    x: float
    side: Literal["lower", "upper"]
    value: float  # its own, which the table may cut to a binary outcome's range
    _point: Point = field(repr=False)
    _problem: Problem = field(repr=False)
    _thresholded: bool = field(repr=False)  # the descent's binary outcome, Y = 1{θᵀψ(X) > 0}

    @property
    def mean(self) -> Floats:
        """μ, (K,)."""
        return self._blocks[0]

    @property
    def confounding(self) -> Floats:
        """a, (D, K)."""
        return self._blocks[1 : 1 + self._problem.family.degree]

    @property
    def covariance(self) -> Floats:
        """Of ε, (K, K). For a mixture it covers (μ, a); for a discrete outcome it is empty.

        Where variances are limited from above only, as with controls, ε is not needed and is zero.
        """
        family = self._problem.family
        if family.balanced and not family.mean_only:
            return np.zeros((family.basis.rank * (1 + family.mixture * family.degree),) * 2)
        return self._point.noise

    def curve(self, x: ArrayLike) -> Floats:
        """E[Y | do(x)] in this model, in the data's units."""
        rows = self._problem.family.curve(self._standardised(x))
        return self._problem.units.outcome.restore(rows @ self._point.coefficients)

    def responses(self, x: ArrayLike, count: int = 20, seed: int = 0) -> Floats:
        """The response functions of `count` random units, (count, len(x)), in the data's units."""
        rng, family = np.random.default_rng(seed), self._problem.family
        shifts = np.zeros((count, family.responses))
        if size := len(self.covariance):
            values, vectors = np.linalg.eigh(self.covariance)
            shifts[:, :size] = (
                rng.standard_normal((count, size)) @ (vectors * np.sqrt(values.clip(0))).T
            )
        blocks = self._blocks + shifts.reshape(count, *self._blocks.shape)
        n, shift = rng.standard_normal(count), rng.standard_normal((count, int(family.controlled)))
        scores = np.column_stack([np.ones(count), hermite(n, family.degree), shift])
        departures = np.einsum("uj,ujk->uk", scores, blocks) - self.mean
        spread = self._problem.units.outcome.spread
        return self.curve(x) + spread * departures @ family.basis(self._standardised(x)).T

    @property
    def _blocks(self) -> Floats:
        family = self._problem.family
        return self._point.coefficients[: family.responses].reshape(-1, family.basis.rank)

    def _standardised(self, x: ArrayLike) -> Floats:
        if self._thresholded:
            raise InputError(
                "The lagrangian solver models a binary outcome by a threshold, so its witnesses "
                "have parameters but no curve. Use the exact solver."
            )
        return self._problem.units.treatment.standardise(np.atleast_1d(np.asarray(x, dtype=float)))


def witnesses(analysis: Analysis) -> tuple[Witness, ...]:
    found = []
    for part in analysis.parts:
        thresholded = analysis.method.solver == "lagrangian" and part.problem.binary_outcome
        for bound in part.bounds:
            for side in ("lower", "upper"):
                end = bound.lower if side == "lower" else bound.upper
                if end.witness is not None:
                    found.append(
                        Witness(
                            bound.group,
                            bound.x,
                            side,
                            end.attained,
                            end.witness,
                            part.problem,
                            thresholded,
                        )
                    )
    return tuple(found)
