"""Simulated studies whose true curve is in no basis: each of some curves, in each of some settings.

In all of them y = f(x) + (0.2x − 1)c + u, for a confounder c and noise u. The treatment rises with
a standard normal score t, which is (0.7z + 0.8c + 0.6e) / 1.22 unless the setting says otherwise.
Then x = 4Φ(t), so that it lies between 0 and 4.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

from ivbounds._datasets.designs import true_curve
from ivbounds._options.columns import Columns
from ivbounds._types import Floats
from ivbounds_workflow._studies.simulated import PLAIN, Generator, Specification

Curve = Callable[[Floats], Floats]
Setting = Callable[[Curve, Generator, int], pd.DataFrame]

CLUSTERS, JUDGES = 50, 20

# Beside each is the largest size of its second derivative, over positive treatments.
CURVES: dict[str, Curve] = {
    "step": lambda x: true_curve("sigmoid", x / 4),  # 16
    "logarithm": lambda x: np.log(x + 0.3),  # 11.12
    "logistic": lambda x: 2 * expit(4 * x - 8),  # 3.08
    "plateau": lambda x: np.logaddexp(0, 6 - 6 * x) / 6,  # 1.5
    "line": lambda x: 0.5 * x,  # 0
    "parabola": lambda x: 0.25 * (x - 2) ** 2,  # 0.5, everywhere: the worst case of many estimates
    "root": np.sqrt,  # none
    "kink": lambda x: np.maximum(x - 2, 0),  # none
    "j_shape": lambda x: np.exp(-2 * x) + 0.125 * x**2,  # 4.25
    "notch": lambda x: (
        0.5 * x - 0.5 * np.exp(-50 * (x - 2) ** 2)
    ),  # 50, in a twentieth of the range
}


def _uniform(score: Floats) -> Floats:
    return 4 * ndtr(score)


def _study(
    curve: Curve,
    z: Floats,
    shift: Floats,
    shocks: Floats,
    spread: float = 1.22,
    treatment: Curve = _uniform,
) -> pd.DataFrame:
    """`shocks` has c, e and u, (3, N). The score is (shift + 0.8c + 0.6e) / spread."""
    confounder, noise_x, noise_y = shocks
    x = treatment((shift + 0.8 * confounder + 0.6 * noise_x) / spread)
    return pd.DataFrame({"z": z, "x": x, "y": curve(x) + (0.2 * x - 1) * confounder + noise_y})


def _plain(curve: Curve, rng: Generator, rows: int, treatment: Curve = _uniform) -> pd.DataFrame:
    z, *shocks = rng.standard_normal((4, rows))
    return _study(curve, z, 0.7 * z, np.array(shocks), treatment=treatment)


def _controls(curve: Curve, rng: Generator, rows: int) -> pd.DataFrame:
    """Like income, w acts through its logarithm. The other control also moves the instrument."""
    own, logarithm, other, *shocks = rng.standard_normal((6, rows))
    shift = 0.7 * own + 0.5 * logarithm + 0.3 * other
    frame = _study(curve, own + 0.3 * other, shift, np.array(shocks), spread=1.35)
    return frame.assign(y=frame["y"] + logarithm - 0.5 * other, w=np.exp(logarithm), v=other)


def _clusters(curve: Curve, rng: Generator, rows: int) -> pd.DataFrame:
    """A fifth of each variance lies between clusters, of unequal sizes."""
    labels = rng.choice(CLUSTERS, rows, p=rng.dirichlet(np.full(CLUSTERS, 4)))
    shared = rng.standard_normal((4, CLUSTERS))[:, labels]
    z, *shocks = np.sqrt(0.2) * shared + np.sqrt(0.8) * rng.standard_normal((4, rows))
    return _study(curve, z, 0.7 * z, np.array(shocks)).assign(g=labels)


def _genetic(curve: Curve, rng: Generator, rows: int) -> pd.DataFrame:
    """The count of 50 variants' alleles explains 3 % of the score's variance."""
    z = rng.binomial(100, 0.3, rows).astype(float)
    shift = np.sqrt(0.03 / 0.97 / 21) * (z - 30)
    return _study(curve, z, shift, rng.standard_normal((3, rows)), spread=0.97**-0.5)


def _weak_binary(curve: Curve, rng: Generator, rows: int) -> pd.DataFrame:
    """The first-stage F is about 8, whatever the number of rows."""
    z = rng.integers(2, size=rows).astype(float)
    return _study(curve, z, np.sqrt(30 / rows) * (z - 0.5), rng.standard_normal((3, rows)), 1.0)


def _judges(curve: Curve, rng: Generator, rows: int) -> pd.DataFrame:
    judges = rng.integers(JUDGES, size=rows)
    leniency = 0.4 * rng.standard_normal(JUDGES)[judges]
    frame = _study(curve, leniency, leniency, rng.standard_normal((3, rows)), spread=1.08)
    return frame.assign(z=np.char.add("judge ", judges.astype(str)))


def _absorbed(curve: Curve, rng: Generator, rows: int) -> pd.DataFrame:
    """Groups of about twenty rows, whose effects move the instrument, treatment and outcome."""
    groups = rng.integers(rows // 20, size=rows)
    effects = rng.standard_normal(rows // 20)[groups]
    effects -= effects.mean()
    own, *shocks = rng.standard_normal((4, rows))
    frame = _study(curve, own + effects, 0.7 * own + 0.6 * effects, np.array(shocks), spread=1.36)
    return frame.assign(y=frame["y"] + effects, g=groups)


def _weighted(curve: Curve, rng: Generator, rows: int) -> pd.DataFrame:
    """Units above the curve are four times as likely to be drawn."""
    frame = _plain(curve, rng, 4 * rows)
    chance = np.where(frame["y"] > curve(frame["x"].to_numpy()), 1, 0.25)
    return frame.assign(p=1 / chance)[rng.random(4 * rows) < chance].head(rows)


def _additive(curve: Curve, rng: Generator, rows: int, strength: float) -> pd.DataFrame:
    """The noise is additive: y = f(x) − c + u. `strength` takes the place of 0.7."""
    z, *shocks = rng.standard_normal((4, rows))
    frame = _study(curve, z, strength * z, np.array(shocks), spread=np.hypot(1, strength))
    return frame.assign(y=frame["y"] - 0.2 * frame["x"] * shocks[0])


def _scaled(curve: Curve, rng: Generator, rows: int) -> pd.DataFrame:
    """The confounder also multiplies the curve, so that some units' curves bend more."""
    z, *shocks = rng.standard_normal((4, rows))
    frame = _study(curve, z, 0.7 * z, np.array(shocks))
    return frame.assign(y=frame["y"] + 0.5 * shocks[0] * curve(frame["x"].to_numpy()))


_SETTINGS: dict[str, tuple[Setting, Columns]] = {
    "plain": (_plain, PLAIN),
    "lognormal": (partial(_plain, treatment=lambda t: np.exp(0.4 + 0.5 * t)), PLAIN),
    "integer": (partial(_plain, treatment=lambda t: _uniform(t).round()), PLAIN),
    "controls": (_controls, replace(PLAIN, covariates=("w", "v"))),
    "clusters": (_clusters, replace(PLAIN, cluster="g")),
    "genetic": (_genetic, PLAIN),
    "weak_binary": (_weak_binary, PLAIN),
    "judges": (_judges, PLAIN),
    "absorbed": (_absorbed, replace(PLAIN, absorb=("g",))),
    "additive": (partial(_additive, strength=3.0), PLAIN),
    "additive_weak": (partial(_additive, strength=0.05), PLAIN),
    "scaled": (_scaled, PLAIN),
    "weights": (_weighted, replace(PLAIN, weights="p")),
}

CURVED = {
    f"{name}_{setting}": Specification(partial(draw, curve), columns, curve)
    for name, curve in CURVES.items()
    for setting, (draw, columns) in _SETTINGS.items()
}
