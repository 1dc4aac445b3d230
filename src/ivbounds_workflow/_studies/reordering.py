"""Simulated studies in which a hidden trait changes the instrument's effect, and so reorders units.

In the genetic ones the trait u raises the outcome and strengthens the gene, as in gene–environment
interaction. In the others, units that gain more from the treatment respond more to the instrument.
Each table also has the trait, so that it can serve as a placebo, or as a control that is hidden.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ivbounds._options.columns import Columns
from ivbounds._types import Floats
from ivbounds_workflow._studies.curves import Curve
from ivbounds_workflow._studies.simulated import PLAIN, Generator, Specification

CLUSTERS, INSTRUMENTS = 200, 10
_CONTROLLED = replace(PLAIN, covariates=("w", "v"))


def _instrument(rng: Generator, rows: int, setting: str) -> Floats:
    """With mean 0 and variance 1."""
    if setting == "binary":
        return (rng.binomial(1, 0.3, rows) - 0.3) / np.sqrt(0.21)
    return rng.standard_normal(rows)


def _controls(rng: Generator, rows: int, setting: str) -> tuple[Floats, Floats, dict[str, Floats]]:
    """What they add to the instrument, what they add to the other two, and their columns.

    Like income, w acts through its logarithm. The other control also moves the instrument.
    """
    if setting != "controls":
        return np.zeros(rows), np.zeros(rows), {}
    logarithm, other = rng.standard_normal((2, rows))
    return 0.3 * other, 0.5 * logarithm + 0.3 * other, {"w": np.exp(logarithm), "v": other}


def _genetic(
    curve: Curve, setting: str, rng: Generator, rows: int, interaction: float = 0.05
) -> pd.DataFrame:
    """The treatment is like a body-mass index. With this interaction, the sorting is 0.083."""
    trait, noise_x, noise_y, other = rng.standard_normal((4, rows))
    z, (moved, added, controls) = _instrument(rng, rows, setting), _controls(rng, rows, setting)
    score = (0.18 + interaction * trait) * z + 0.6 * trait + 0.8 * noise_x + added
    x = 27 * np.exp(0.17 * score)
    y = curve(x) + 0.5 * trait + added + noise_y
    traits = {"trait": trait, "skewed": np.exp(trait), "carrier": trait > 1, "noise": other}
    return pd.DataFrame({"z": z + moved, "x": x, "y": y, **traits, **controls})


def _gains(pull: float, setting: str, rng: Generator, rows: int) -> pd.DataFrame:
    """A unit's slope and its relative response are both 1 + b, for b uniform on (−1, 1)."""
    gain, shocks = 1 + rng.uniform(-1, 1, rows), rng.standard_normal((3, rows))
    z, (moved, added, columns) = _instrument(rng, rows, setting), _controls(rng, rows, setting)
    if setting == "clusters":  # a fifth of each variance lies between them
        labels = rng.integers(CLUSTERS, size=rows)
        shared = rng.standard_normal((4, CLUSTERS))[:, labels]
        mixed = np.sqrt(0.2) * shared + np.sqrt(0.8) * np.vstack([z, shocks])
        z, shocks, columns = mixed[0], mixed[1:], {"g": labels.astype(float)}
    if setting == "several":
        each = rng.standard_normal((INSTRUMENTS, rows))
        z = each.sum(axis=0) / np.sqrt(INSTRUMENTS)
        columns = {f"z{at}": one for at, one in enumerate(each)}
    confounder, noise_x, noise_y = shocks
    x = pull * gain * z + confounder + 0.5 * noise_x + added
    x = {"integer": x.round(), "treated": 1.0 * (x > ndtri(0.7))}.get(setting, x)
    y = gain * x - confounder + added + noise_y
    return pd.DataFrame({"z": z + moved, "x": x, "y": y, "trait": gain, **columns})


def _flat(x: Floats) -> Floats:
    return np.zeros(np.shape(x))


def _parabola(size: float, x: Floats) -> Floats:
    return size * (x - 27) ** 2


_CURVES: dict[str, Curve] = {
    "flat": _flat,
    "u_shape": partial(_parabola, 0.006),
    "masked": partial(_parabola, -0.0012),  # the sorting about cancels this bend in a smooth fit
}
_ROLES: dict[str, Columns] = {
    "plain": PLAIN,
    "binary": PLAIN,
    "controls": _CONTROLLED,
    "integer": PLAIN,
    "treated": PLAIN,
    "clusters": replace(PLAIN, cluster="g"),
    "several": replace(PLAIN, instrument=tuple(f"z{at}" for at in range(INSTRUMENTS))),
}

_SORTED = {
    **{
        f"sorted_{name}_{setting}": Specification(
            partial(_genetic, curve, setting), _ROLES[setting], curve
        )
        for name, curve in _CURVES.items()
        for setting in ("plain", "binary", "controls")
    },
    **{
        f"gains_{name}_{setting}": Specification(partial(_gains, pull, setting), columns)
        for name, pull in (("strong", 1.0), ("weak", 0.2))
        for setting, columns in _ROLES.items()
    },
}
_ORDERED = {
    f"ordered_{setting}": Specification(
        partial(_genetic, _flat, setting, interaction=0.0), _ROLES[setting], _flat
    )
    for setting in ("plain", "binary", "controls")
}
_STUDIES = _SORTED | _ORDERED


def _with_roles(name: str, hidden: str | None = None, **roles: Any) -> Specification:
    study = _STUDIES[name]
    return replace(study, columns=replace(study.columns, **roles), hidden=hidden)


_CLEAN = ("trait", "skewed", "carrier", "noise")  # if the instrument reorders nobody

REORDERING = _STUDIES | {
    "placebo_trait": _with_roles("sorted_flat_plain", placebo=("trait",)),
    "placebo_carrier": _with_roles("sorted_flat_binary", placebo=("carrier",)),
    "placebo_noise": _with_roles("sorted_flat_plain", placebo=("noise",)),
    "placebo_clean": _with_roles("ordered_plain", placebo=("trait",)),
    "placebos_clean": _with_roles("ordered_plain", placebo=_CLEAN),
    "placebos_clean_binary": _with_roles("ordered_binary", placebo=_CLEAN),
    "placebos_clean_controls": _with_roles("ordered_controls", placebo=("trait", "w")),
    "hidden_trait": _with_roles("sorted_flat_plain", "trait"),
    "hidden_skewed": _with_roles("sorted_flat_plain", "skewed"),
    "hidden_gain_weak": _with_roles("gains_weak_controls", "trait"),
    "hidden_gain_strong": _with_roles("gains_strong_plain", "trait"),
    "hidden_leak": _with_roles("ordered_controls", "v", covariates=("w",)),
}
