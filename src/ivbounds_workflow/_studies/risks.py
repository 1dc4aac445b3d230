"""Simulated studies of risks, counts and censored times, in which the model has a link.

In most, a genetic score z explains 3 % of the treatment, and the predictor on the link's scale is
a constant + f(x) + 0.5·c + 0.5·w, for a confounder c and a control w. The confounder is only partly
tied to the treatment's rank, so under the logit the fitted model is close, and never exact.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import expit, ndtr

from ivbounds._datasets.biobank import biobank, biobank_risk
from ivbounds._options.columns import Columns
from ivbounds._types import Floats
from ivbounds_workflow._studies.curves import Curve
from ivbounds_workflow._studies.simulated import PLAIN, Generator, Specification

HORIZON, CONTROLS, INSTRUMENTS = 10.0, 12, 30
_NODES, _WEIGHTS = hermegauss(41)
_WITH_W = replace(PLAIN, covariates=("w",))
_WEIGHTED = replace(_WITH_W, weights="p")
_TIMED = replace(_WITH_W, time="time", horizon=HORIZON)


def _risk_by_horizon(predictor: Floats) -> Floats:
    return -np.expm1(-np.exp(predictor))


def _binary(mean: Curve, rng: Generator, predictor: Floats) -> Floats:
    return (rng.random(len(predictor)) < mean(predictor)).astype(float)


def _counts(dispersion: float, rng: Generator, predictor: Floats) -> Floats:
    """Negative binomial, with the variance μ + dispersion·μ²."""
    frailty = rng.gamma(1 / dispersion, dispersion, len(predictor)) if dispersion else 1
    return rng.poisson(frailty * np.exp(predictor)).astype(float)


def _times(rng: Generator, predictor: Floats) -> Floats:
    """Weibull, with proportional hazards that rise with time."""
    return HORIZON * (rng.exponential(size=len(predictor)) / np.exp(predictor)) ** (1 / 1.5)


# For each kind of outcome: its mean given the predictor, and how it is drawn.
_OUTCOMES: dict[str, tuple[Curve, Callable[[Generator, Floats], Floats]]] = {
    "logit": (expit, partial(_binary, expit)),
    "probit": (lambda one: ndtr(one / 1.7), partial(_binary, lambda one: ndtr(one / 1.7))),
    "poisson": (np.exp, partial(_counts, 0.0)),
    "overdispersed": (np.exp, partial(_counts, 2.0)),
    "time": (_risk_by_horizon, _times),
}
# Each row's time of censoring, given its control.
_CENSORING: dict[str, Callable[[Generator, Floats], Floats]] = {
    "staggered": lambda rng, w: rng.uniform(2, 14, len(w)),
    "by_control": lambda rng, w: rng.exponential(16 * np.exp(-0.6 * w)),
    # The hazards are far from proportional: those with a high w entered the study late.
    "late_entry": lambda rng, w: rng.uniform(8 * expit(-3 * w), 16 - 3 * expit(3 * w)),
}


@dataclass(frozen=True)
class _Risks:
    """The predictor at x = 0 is `constant`, for a unit whose other terms are 0."""

    constant: float
    slope: float = 0.0
    bend: float = 0.0  # f(x) = slope·x + bend·x²
    outcome: str = "logit"
    pull: float = 0.173  # of the instrument on the treatment
    setting: str = ""
    leak: float = 0.0
    censoring: str | None = None
    case_control: bool = False  # every case is sampled, and a quarter of the others

    def curve(self, x: Floats) -> Floats:
        return self.constant + self.slope * x + self.bend * x**2

    def truth(self, x: Floats) -> Floats:
        """The other terms of the predictor are normal, with this standard deviation."""
        deviation = np.hypot(0.5**0.5, self.leak)
        means = _OUTCOMES[self.outcome][0](self.curve(x)[..., None] + deviation * _NODES)
        return means @ _WEIGHTS / _WEIGHTS.sum()

    def draw(self, rng: Generator, rows: int) -> pd.DataFrame:
        (z, w, confounder, noise), columns = _shocks(self.setting, rng, rows)
        x = self.pull * z + 0.2 * w + 0.68 * (confounder + noise)
        x = _TREATMENTS.get(self.setting, np.positive)(x)
        predictor = self.curve(x) + 0.5 * confounder + 0.5 * w + self.leak * z
        y = _OUTCOMES[self.outcome][1](rng, predictor)
        table = pd.DataFrame({"z": z, "x": x, "y": y, "w": w} | columns)
        if self.censoring:
            ends = _CENSORING[self.censoring](rng, w)
            return table.assign(y=1.0 * (y <= ends), time=np.minimum(y, ends))
        return _sampled(rng, table, np.where(y, 1.0, 4.0)) if self.case_control else table

    def study(self, columns: Columns = _WITH_W) -> Specification:
        return Specification(self.draw, columns, self.truth, judges_tsls=False)


_TREATMENTS: dict[str, Curve] = {
    "controls": lambda score: np.exp(0.5 * score),
    "integer": np.round,
    "zeros": lambda score: np.maximum(score, 0),
    "treated": lambda score: (score > 0.5).astype(float),
}


def _sampled(rng: Generator, table: pd.DataFrame, weights: Floats) -> pd.DataFrame:
    """Each row is kept with a chance of one over its weight, which goes in the column p."""
    return table.assign(p=weights)[rng.random(len(table)) * weights < 1]


def _shocks(setting: str, rng: Generator, rows: int) -> tuple[Floats, dict[str, Floats]]:
    """The standard normal instrument, control, confounder and noise, and any further columns."""
    shocks, columns = rng.standard_normal((4, rows)), dict[str, Floats]()
    if setting == "clusters":  # a fifth of each variance lies between 50 of them
        labels = rng.integers(50, size=rows)
        shocks = 0.8**0.5 * shocks + 0.2**0.5 * rng.standard_normal((4, 50))[:, labels]
        columns = {"g": labels.astype(float)}
    if setting in ("small_levels", "large_levels"):  # the control is hidden in absorbed levels
        count = rows // 10 if setting == "small_levels" else 40
        labels = rng.integers(count, size=rows)
        shocks[1], columns = rng.standard_normal(count)[labels], {"g": labels.astype(float)}
    if setting == "controls":  # three are log-normal, and act through their logarithms
        each = rng.standard_normal((CONTROLS, rows))
        shocks[1] = each.sum(axis=0) / CONTROLS**0.5
        columns = {f"w{at}": np.exp(one) if at < 3 else one for at, one in enumerate(each)}
    if setting == "several":
        each = rng.standard_normal((INSTRUMENTS, rows))
        shocks[0] = each.sum(axis=0) / INSTRUMENTS**0.5
        columns = {f"z{at}": one for at, one in enumerate(each)}
    return shocks, columns


def _interacting(
    curve: Curve, harm: Curve, interaction: float, skewed: bool, rng: Generator, rows: int
) -> pd.DataFrame:
    """A hidden trait raises the treatment and the risk, and may strengthen the gene.

    With an interaction of 0.1, the sorting on the logit's scale is 0.178.
    """
    z, trait, noise = rng.standard_normal((3, rows))
    score = (0.18 + interaction * trait) * z + 0.6 * trait + 0.8 * noise
    x = (np.exp(0.3 * score) - 1) / 0.3 if skewed else score
    return pd.DataFrame({"z": z, "x": x, "y": _binary(expit, rng, curve(x) + harm(trait))})


def _stratified(
    bend: float, interaction: float, skewed: bool = False, trait_bend: float = 0.0
) -> Specification:
    curve, harm = _Risks(-1.5, bend=bend).curve, _Risks(0.0, 0.5, trait_bend).curve

    def truth(x: Floats) -> Floats:
        return expit(curve(x)[..., None] + harm(_NODES)) @ _WEIGHTS / _WEIGHTS.sum()

    draw = partial(_interacting, curve, harm, interaction, skewed)
    return Specification(draw, PLAIN, truth, judges_tsls=False, stratified=True)


def _sampled_by(column: str, rng: Generator, rows: int) -> pd.DataFrame:
    """With no link. Every row above 1.5 in that column is sampled, and a sixth of the others."""
    z, w, confounder, noise, error = rng.standard_normal((5, rows))
    x = 0.5 * z + 0.2 * w + 0.68 * (confounder + noise)
    table = pd.DataFrame({"z": z, "x": x, "y": 0.3 * x + 0.5 * (confounder + w) + error, "w": w})
    return _sampled(rng, table, np.where(table[column] > 1.5, 1.0, 6.0))


def _biobank(rng: Generator, rows: int) -> pd.DataFrame:
    names = {"score": "z", "bmi": "x", "disease": "y", "years": "time"}
    return biobank(rows, int(rng.integers(2**31))).rename(columns=names)


_RARE, _COMMON, _COUNT = _Risks(-3.2, 0.3), _Risks(-0.5, 0.3), _Risks(0.0, 0.3, outcome="poisson")
_STRONG = replace(_COMMON, constant=-1.5, pull=0.5)
_SURVIVAL = _Risks(-2.2, 0.3, outcome="time", pull=0.3)
_ABSORBED = replace(PLAIN, absorb=("g",))

RISKS: dict[str, Specification] = {
    "rare_flat": _Risks(-3.05).study(),
    "rare_straight": _RARE.study(),
    "rare_u_shape": _Risks(-3.35, bend=0.15).study(),
    "common": _COMMON.study(),
    "count": _COUNT.study(),
    "count_large": replace(_COUNT, constant=3.0).study(),
    "overdispersed": replace(_COUNT, outcome="overdispersed").study(),
    "rare_lognormal": _Risks(-3.6, 0.5, setting="controls").study(
        replace(PLAIN, covariates=tuple(f"w{at}" for at in range(CONTROLS)))
    ),
    "rare_probit": _Risks(-3.1, 0.3, outcome="probit").study(),
    "common_probit": replace(_STRONG, slope=0.8, outcome="probit").study(),
    "risk_strong": _STRONG.study(),
    "rare_strong": replace(_RARE, pull=0.5).study(),
    "risk_weak": replace(_COMMON, pull=0.0272).study(),  # F is near 5 at N = 5,000
    "count_weak": replace(_COUNT, pull=0.0272).study(),
    "risk_moderate": replace(_COMMON, pull=0.0593).study(),  # and here near 20
    "risk_leaky": replace(_STRONG, leak=0.1).study(),
    "risk_clusters": replace(_STRONG, setting="clusters").study(replace(_WITH_W, cluster="g")),
    **{
        f"risk_weights{name}": replace(_RARE, pull=0.5, setting=one, case_control=True).study(
            _WEIGHTED
        )
        for name, one in (("", ""), ("_integer", "integer"), ("_treated", "treated"))
    },
    **{
        f"sampled_by_{name}": Specification(
            partial(_sampled_by, column), _WEIGHTED, lambda x: 0.3 * x, judges_tsls=False
        )
        for name, column in (("outcome", "y"), ("treatment", "x"))
    },
    "risk_several": replace(_STRONG, pull=0.2, setting="several").study(
        replace(_WITH_W, instrument=tuple(f"z{at}" for at in range(INSTRUMENTS)))
    ),
    "risk_absorbed": replace(_STRONG, setting="large_levels").study(
        replace(_ABSORBED, cluster="g")
    ),
    "count_absorbed": replace(_COUNT, constant=-1.5, pull=0.5, setting="small_levels").study(
        replace(_ABSORBED, cluster="g")
    ),
    **{
        f"risk_{one}": replace(_STRONG, setting=one).study()
        for one in ("integer", "zeros", "treated")
    },
    **{f"survival_{one}": replace(_SURVIVAL, censoring=one).study(_TIMED) for one in _CENSORING},
    **{
        f"strata_{curve}{name}": _stratified(bend, interaction)
        for curve, bend in (("flat", 0.0), ("u_shape", 0.1))
        for name, interaction in (("", 0.0), ("_interaction", 0.1))
    },
    "biobank": Specification(
        _biobank,
        replace(_TIMED, covariates=("age", "sex"), placebo=("age", "sex")),
        biobank_risk,
        judges_tsls=False,
    ),
    "strata_flat_skewed": _stratified(0.0, 0.0, skewed=True),
    "strata_flat_curved_confounding": _stratified(0.0, 0.0, trait_bend=0.15),
}
