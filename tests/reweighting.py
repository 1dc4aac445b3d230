"""Sampling variances by numerical differentiation, against which the library's own are checked.

A unit is a row or a cluster. Its influence on a statistic is the statistic's derivative with
respect to the logarithm of the unit's weight, and the sum of the squared influences is the
infinitesimal jackknife's variance (Efron 1982, The Jackknife, the Bootstrap and Other Resampling
Plans, chapter 6). Every derivative here comes from fitting the reweighted table from the start.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ivbounds._basis.fit import fit_bases
from ivbounds._moments.quadrature import quadrature
from ivbounds._options.columns import Columns
from ivbounds._options.question import Options
from ivbounds._program.setup import set_up
from ivbounds._program.workspace import Workspace
from ivbounds._sample.prepare import prepare

SEED = int(os.environ.get("INFLUENCE_SEED", "0"))  # the tests must pass with other data too
# The first step that reorders no rows is taken. Below 1e-6, rounding would show.
STEPS = 1e-5, -1e-5, 3e-6, -3e-6, 1e-6, -1e-6
# For a formula that is the derivative itself: the finite step's error, with room for rounding.
EXACT = 1e-3
# For one that holds to first order. It integrates over a stratum's ranks as if they were normal
# scores, and may scale residuals by their leverage. Those terms are of the order of log(S)/S for
# strata of S ≥ 200 rows, or 3 %. Under 4.7 %, no variance can pass both as it is and a tenth off.
FIRST_ORDER = 0.045


@dataclass(frozen=True)
class Design:
    """y = curve(x) + confounding(x)·n + rest, where n is the treatment's normal score.

    `instrument`, `treatment` and `rest` take the table. Its columns c, e, w, v, z2 and b are
    standard normal, and b is constant within each level of the factor f. The column z is uniform on
    (−2, 2), so that no row has much leverage.

    An influence function is a derivative at a population that the model fits. In a plain sample,
    terms of second order would blur the comparison by about a tenth. So the model fits this table
    as it would a population: n is the score that the library itself finds, and each row has a twin,
    in another cluster, whose noise e has the opposite sign.
    """

    instrument: Callable = lambda t: t.z
    treatment: Callable = lambda t: t.z + t.c
    curve: Callable = lambda x: x
    confounding: Callable = lambda x: x / 2 - 1
    rest: Callable = lambda t: t.e
    roles: dict = field(default_factory=dict)  # of `Columns`
    options: dict = field(default_factory=dict)  # of `Options`
    rows: int = 6000
    clusters: int | None = 20
    levels: int = 30  # of f
    weighted: bool = False

    def table(self, seed=SEED):
        rng, half = np.random.default_rng(seed), self.rows // 2
        names = ["z", "z2", "c", "e", "w", "v"]
        table = pd.DataFrame(rng.standard_normal((half, len(names))), columns=names)
        table["f"] = rng.integers(self.levels, size=half)
        table["b"] = rng.standard_normal(self.levels)[table.f]
        table["z"] = 4 * ndtr(table.z) - 2
        table["p"] = rng.uniform(0.4, 2, half) if self.weighted else 1.0
        table["z"] = self.instrument(table)
        table["x"] = self.treatment(table)
        table = pd.concat([table, table.assign(e=-table.e)], ignore_index=True)
        count = self.clusters or self.rows
        table["g"] = rng.permutation(self.rows) % count
        table["h"] = (table.g + rng.integers(2, size=self.rows)) % count
        # With each row's number as its outcome, the sorted sample tells where the row has gone.
        ranked = self.fit(table.assign(y=table.index), match="marginal")
        places = np.argsort(ranked.sample.outcome)
        table["n"] = scores(ranked)[places]
        table["y"] = self.curve(table.x) + self.confounding(table.x) * table.n + self.rest(table)
        return table

    def fit(self, table, second=None, **options):
        """The library's `Setup`, which holds all that reaches the program."""
        roles = {"instrument": ("z",), "cluster": "g" if self.clusters else None} | self.roles
        prepared = prepare(table, Columns(treatment="x", outcome="y", weights="p", **roles), second)
        chosen = Options(**{"basis": "linear", "at": (-1.0, 0.0, 1.0)} | self.options | options)
        (basis,) = fit_bases(prepared, chosen, seed=0).groups
        return set_up(Workspace(prepared.samples[0]), prepared.support, basis, chosen, fixed=False)


def without_cell_errors():
    """A context in which fits lack the cells' standard errors, of which no derivative is taken."""
    return patch.multiple(
        "ivbounds._moments.measure", plain_errors=lambda *_: None, adjusted_errors=lambda *_: None
    )


def points_of(setup):
    return quadrature(setup.layout, 1, setup.evidence.joint, fixed=False)


def scores(setup):
    """Each row's n."""
    return points_of(setup).scores[:, 0]


def influences(refit, base, measure, units):
    """For each name that `measure` gives a value of a fit, its derivatives, (units, values).

    `refit` takes a factor on each row's weight. `units` labels the rows that move together.
    """
    start, order, found = measure(base), _order(base), []
    for unit in np.unique(units):
        for step in STEPS:
            with without_cell_errors():
                moved = refit(1 + step * np.asarray(units == unit))
            if np.array_equal(_order(moved), order):
                break
        else:
            raise AssertionError("Every step reorders the rows, so there is no derivative.")
        found.append({name: (value - start[name]) / step for name, value in measure(moved).items()})
    return {name: np.array([np.atleast_1d(one[name]) for one in found]) for name in start}


def _order(setup):
    layout, strata = setup.layout, setup.layout.ranks.strata
    return np.concatenate([strata.order, strata.edges, layout.bins.labels, points_of(setup).slices])


def reweighted(table, factors):
    return table.assign(p=table.p * factors)


def clustered_influences(design, table, base, measure, refit=None):
    """`influences` of the clusters, or with two ways of their intersections, and their labels."""
    refit = refit or design.fit
    ways = ["g", "h"] if "crossed_cluster" in design.roles else ["g"]
    labels, units = np.unique(table[ways].to_numpy(), axis=0, return_inverse=True)
    found = influences(lambda by: refit(reweighted(table, by)), base, measure, units.ravel())
    return {name: Influence(values, labels) for name, values in found.items()}


@dataclass(frozen=True)
class Influence:
    """Derivatives, (units, values), and each unit's cluster in each way, (units, ways)."""

    values: np.ndarray
    labels: np.ndarray

    def __matmul__(self, mixing):
        return Influence(self.values @ mixing, self.labels)

    def about_zero(self, values):
        """For a score test, which does not centre the parts of equal units at their `values`."""
        return Influence(self.values + values / len(self.values), self.labels)

    @property
    def _ways(self):
        totals = [pd.DataFrame(self.values).groupby(way).sum().to_numpy() for way in self.labels.T]
        return [one.T @ one for one in totals]

    @property
    def covariance(self):
        """Two ways combine as in Cameron, Gelbach and Miller (2011), if that is a covariance."""
        total = sum(self._ways)
        net = total - self.values.T @ self.values * (self.labels.shape[1] - 1)
        return net if np.linalg.eigvalsh(net)[0] >= -1e-9 * np.trace(total) else total

    @property
    def variances(self):
        """Likewise, but never below those of either way alone."""
        ways = [np.diag(one) for one in self._ways]
        return np.max([*ways, sum(ways) - (self.values**2).sum(axis=0) * (len(ways) - 1)], axis=0)


def correction(freedom, kept=1.0):
    """The small-sample factor on a variance that has these degrees of freedom.

    It is Bessel's, over the share of the residuals that the absorbed effects have `kept`.
    """
    units = (freedom + 1) / kept
    return units / (units - 1) / kept


def kept_share(design, table):
    """The share of the rows' degrees of freedom that the absorbed effects leave."""
    return 1 - ("absorb" in design.roles) * (table.f.nunique() - 1) / len(table)


def coefficients(setup, function, centre=0.0):
    """On the setup's own basis, of a polynomial that is given in the data's units."""
    x, units = np.linspace(-1, 1, setup.basis.rank), setup.units
    psi = setup.basis(units.treatment.standardise(x))
    return np.linalg.solve(psi, (function(x) - centre) / units.outcome.spread)


def assert_agree(reported, expected, tolerance):
    """Each reported variance is within this share of the expected one."""
    ratios = np.atleast_1d(reported) / expected
    assert ratios.size
    assert (np.abs(ratios - 1) < tolerance).all(), ratios.round(4)
