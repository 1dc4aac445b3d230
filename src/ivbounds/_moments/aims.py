"""Estimates of linear functions of the curve, each with its error at every value of the function.

For a function β = row·μ, some row weights T make the mean of T·(y − F w) equal to estimate − β,
whatever the other coefficients are. Its error depends on w, above all when the instrument is weak.
With t = β − estimate, the squared error is taken to be

    v₀ + 2·v₁·t + v₂·t².

v₀ is its value at the estimate ŵ. The slope v₁ is along the line on which w most likely lies, given
β. For v₂, w is as many standard errors from ŵ as β is, in whichever direction raises the error
most. So a weakly identified direction widens every interval that it touches. With one slope and
nothing else, this is the Anderson–Rubin statistic.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ivbounds._moments.covariance import robust_covariance, robust_variances
from ivbounds._moments.heterogeneity import heterogeneity_slack
from ivbounds._moments.sampling import Sampling
from ivbounds._moments.system import Influences, System, Weights
from ivbounds._types import Flags, Floats

# What was asked; with no copula, the same from the instrument's far bins, and the curve's trends
# along the instrument; and the functions that are zero in every model, which test the family.
Purpose = Literal["asked", "far", "trends", "checks"]


@dataclass(frozen=True)
class Aims:
    """A such functions, which share a part of the error rate. Standardised."""

    purpose: Purpose
    rows: Floats  # (A, K), on μ
    estimates: Floats  # (A,)
    variances: Floats  # (A, 3): v₀, v₁ and v₂
    freedom: Floats  # (A,)
    leaks: Floats  # (A, Q) how far each instrument's direct effect moves the estimate, per unit
    slack: Floats  # (A,) the most that the slopes' heterogeneity moves it, per unit
    margins: Floats  # (A,) a check's leeway besides its error
    correlations: Floats  # (A − 1,) in size, between the errors of neighbours


class Estimator:
    """Solves a system with these instruments, and measures the errors."""

    def __init__(self, system: System, instruments: Weights, sampling: Sampling) -> None:
        self.system, self._sampling = system, sampling
        self.weights, self._identified = system.solving(instruments, system.size)
        self._influences = Influences(system, instruments)
        self._signed = np.append(1, -system.moments(self.weights)[:, 0])

    def identifies(self, rows: Floats) -> Flags:
        """For each row on the first coefficients of w, whether the instruments determine it."""
        return identified(rows, self._identified)

    def aims(self, purpose: Purpose, rows: Floats) -> Aims:
        """At the rows on μ, (A, K), that the instruments determine and that are not zero."""
        rows = rows[self.identifies(rows) & rows.any(axis=1)]
        rank, data = self.system.psi.shape[1], self.system.rows
        values, vectors = np.linalg.eigh(robust_covariance(self.influence(self.weights), data))
        steps = (vectors * np.sqrt(values.clip(0))).T  # one standard error, in each direction
        own = self.weights[:rank]
        influences = np.empty((len(data.weights), 1 + len(steps), rank))
        for at, signed in enumerate([self._signed, *np.pad(-steps, [(0, 0), (1, 0)])]):
            influences[:, at] = self._influences(own, signed)
        covariance = robust_covariance(influences.reshape(len(influences), -1), data)
        covariance = covariance.reshape(influences.shape[1:] * 2)
        # For each row, the squared error as a form in (1, the steps that w has taken from ŵ).
        forms = np.einsum("ikjl,ak,al->aij", covariance, rows, rows, optimize=True)
        linear = (forms[:, 0, 1:] * (rows @ steps[:, :rank].T)).sum(axis=1)
        growth = np.column_stack([linear, np.linalg.eigvalsh(forms[:, 1:, 1:])[:, -1]])
        growth /= np.maximum(forms[:, :1, 0], 1e-300)
        margins = np.zeros(len(rows))
        return self._measured(purpose, rows, own, influences[:, 0], rows, growth, margins)

    def checks(self, weights: Weights, mixing: Floats, margins: Floats) -> Aims:
        """At the combinations `mixing`, (A, J), of weights that are orthogonal to F."""
        rows = np.zeros((len(mixing), self.system.psi.shape[1]))
        influence = self.influence(weights)
        return self._measured("checks", rows, weights, influence, mixing, rows[:, :1], margins)

    def unexplained(self, weights: Weights) -> tuple[Weights, Flags]:
        """Weights less their part in the estimate, and whether that makes them orthogonal to F."""
        slopes = self.system.moments(weights)[:, 1:]
        return weights - self.weights @ slopes.T, self.identifies(slopes)

    def influence(self, weights: Weights) -> Floats:
        """On the moments of these weights at the estimate, (N, A)."""
        return self._influences(weights, self._signed)

    def _measured(
        self,
        purpose: Purpose,
        rows: Floats,
        weights: Weights,
        influence: Floats,
        mixing: Floats,
        growth: Floats,
        margins: Floats,
    ) -> Aims:
        system, sample = self.system, self.system.sample
        values, reach = system.values(weights), np.ptp(sample.outcome) * sample.discrete_outcome
        variances, freedom = np.zeros((len(rows), 3)), np.zeros(len(rows))
        variances[:, 1:] = growth
        for at, one in enumerate(mixing):
            factor, freedom[at] = self._sampling.allowance(values @ one)
            variances[at, 0] = robust_variances(influence @ one[:, None], sample.rows)[0]
            variances[at] *= factor
            variances[at, 0] = max(variances[at, 0], self._sampling.floor(values @ one, reach) ** 2)
        return Aims(
            purpose=purpose,
            rows=rows,
            estimates=mixing @ system.moments(weights)[:, 0],
            variances=variances,
            freedom=freedom,
            leaks=mixing @ sample.rows.products(values, sample.unexplained_instruments),
            slack=np.zeros(len(rows))
            if system.degree
            else heterogeneity_slack(system, weights, mixing),
            margins=margins,
            correlations=_correlations(mixing, robust_covariance(influence, sample.rows)),
        )


def identified(rows: Floats, projection: Floats) -> Flags:
    """Which rows, on the first coefficients of w, the projection leaves as they are."""
    padded = np.pad(rows, [(0, 0), (0, len(projection) - rows.shape[1])])
    missed = np.linalg.norm(padded - padded @ projection, axis=1)
    return missed <= 1e-6 * np.linalg.norm(rows, axis=1) + 1e-12


def _forms(rows: Floats, matrix: Floats) -> Floats:
    return ((rows @ matrix) * rows).sum(axis=1)


def _correlations(mixing: Floats, covariance: Floats) -> Floats:
    sizes = np.sqrt(np.maximum(_forms(mixing, covariance), 1e-300))
    neighbours = ((mixing[:-1] @ covariance) * mixing[1:]).sum(axis=1) / (sizes[:-1] * sizes[1:])
    return np.minimum(np.abs(neighbours), 1)
