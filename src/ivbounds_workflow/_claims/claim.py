"""A statement of the paper as a number and a criterion, and the tables that it is checked on."""

import operator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ivbounds._types import Floats

_RELATIONS = {"<": operator.lt, "=": operator.eq, ">": operator.gt}


@dataclass(frozen=True)
class Tables:
    """What the workflow wrote. Each table but the last two has a `dataset` column."""

    bounds: pd.DataFrame
    tsls: pd.DataFrame
    kiv: pd.DataFrame
    latent: pd.DataFrame
    kiv_search: pd.DataFrame
    paths: pd.DataFrame
    discretisation: pd.DataFrame

    def tsls_line(self, dataset: str, x: ArrayLike) -> Floats:
        line = self.tsls[self.tsls["dataset"] == dataset].iloc[0]
        return line["intercept"] + line["slope"] * np.asarray(x)


@dataclass(frozen=True)
class Claim:
    """It holds if `figure`, which is the `measure`, stands in `relation` to `threshold`."""

    statement: str
    measure: str
    figure: float  # NaN if the bounds that it speaks of are missing; it then does not hold
    relation: Literal["<", "=", ">"]
    threshold: float

    def row(self, solver: str) -> dict[str, object]:
        return {
            "claim": f"{self.statement} ({self.measure} {self.relation} {self.threshold:g})",
            "solver": solver,
            "figure": self.figure,
            "holds": bool(_RELATIONS[self.relation](self.figure, self.threshold)),
        }


def curve_at(curves: pd.DataFrame, dataset: str, x: ArrayLike, column: str = "y") -> Floats:
    """A data set's tabulated curve, interpolated at x."""
    curve = curves[curves["dataset"] == dataset]
    return np.interp(np.asarray(x, dtype=float), curve["x"], curve[column])
