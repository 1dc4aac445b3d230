"""Conditional matching: the copula says E[Y | X, Z] = F·w, and that regression identifies μ.

The narrow bounds that follow lean on the copula, so its degree D is tested against D + 1 and D + 2,
in two ways. The checks ask whether those degrees would move what was asked, and can reject the
family. The overall test asks whether they fit better at all, and gives a warning.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import fdtrc

from ivbounds._basis.orthonormal import Basis
from ivbounds._moments.aims import Aims
from ivbounds._moments.covariance import robust_covariance
from ivbounds._moments.estimator import Estimator, Measures, identified
from ivbounds._moments.layout import Layout
from ivbounds._moments.linear_iv import wald
from ivbounds._moments.sampling import Sampling
from ivbounds._moments.system import System, Weights
from ivbounds._moments.whitening import whitener
from ivbounds._moments.working import working_instruments
from ivbounds._sample.sample import Sample
from ivbounds._types import Floats

HIGHER = 2
# A shift of fewer standard errors than this costs under one point of coverage, and is let pass.
HARMLESS = 0.25


@dataclass(frozen=True)
class DegreeTest:
    """One degree of confounding against the next two."""

    degree: int
    checks: Aims  # how far each of those moves each estimate that was asked for
    overall_p: float  # NaN if the data have too few values to tell degrees apart


class Conditional:
    """The regression at one degree, and at the two above it."""

    def __init__(self, sample: Sample, layout: Layout, basis: Basis, degree: int) -> None:
        self._given, self._degree = (sample, layout, basis), degree
        sampling, psi = Sampling(sample, layout.index.noise), basis(sample.treatment)
        system, higher = (System(sample, layout, psi, degree + more) for more in (0, HIGHER))
        instruments = working_instruments(higher, basis, sampling)
        self._estimator = Estimator(system, instruments[: system.size], sampling)
        self._overall_p = _overall_p(self._estimator, instruments[system.size :])
        self._projections, shifts = [], []
        for size in (higher.size_at(degree + 1 + more) for more in range(HIGHER)):
            weights, projection = higher.solving(instruments[:size], size)
            shifts.append(weights[: basis.rank] - self._estimator.weights[: basis.rank])
            self._projections.append(projection)
        self._shifts = Measures(self._estimator, shifts[0].joined(*shifts[1:]))

    def aims(self, asked: Floats) -> tuple[Aims, DegreeTest]:
        """The estimates of the rows `asked`, (P, K), and the test of this degree."""
        aims = self._estimator.aims("asked", asked)
        seen = np.concatenate([identified(aims.rows, one) for one in self._projections])
        margins = np.tile(HARMLESS * np.sqrt(aims.variances[:, 0]), HIGHER)
        checks = self._shifts.checks(np.kron(np.eye(HIGHER), aims.rows)[seen], margins[seen])
        return aims, DegreeTest(self._degree, checks, self._overall_p)

    @cached_property
    def next_degree(self) -> "Conditional":
        return Conditional(*self._given, self._degree + 1)


def _overall_p(estimator: Estimator, further: Weights) -> float:
    """Whether the further instruments are uncorrelated with the residual, by Hotelling's test."""
    system = estimator.system
    weights, orthogonal = estimator.unexplained(further)
    sizes = np.sqrt(system.rows.mean(system.values(further) ** 2))
    values = system.values(weights)
    new = orthogonal & (np.sqrt(system.rows.mean(values**2)) > 1e-6 * sizes)
    weights = weights @ whitener(system.rows.products(values * new, values * new))
    count, units = len(weights), system.rows.units
    if not 0 < count < units - 1:
        return np.nan
    covariance = robust_covariance(estimator.influence(weights), system.rows)
    statistic = wald(system.moments(weights)[:, 0], covariance)
    return float(fdtrc(count, units - count, statistic * (units - count) / (count * units)))
