"""Figures of a set of bounds. Each is NaN if there are none.

A share is of all the bounds. One with a missing end neither contains a value nor rules it out.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ivbounds_workflow._claims.tables import curve_at

PanelName = tuple[str, str]  # a data set, and a kind of basis


def share_inside(rows: pd.DataFrame, values: ArrayLike | None = None) -> float:
    """That contain their value, which is the truth unless it is given."""
    at = np.asarray(rows["truth"] if values is None else values, dtype=float)
    within = (rows["lower"].to_numpy(float) <= at) & (rows["upper"].to_numpy(float) >= at)
    return np.nan if np.isnan(at).any() or not len(rows) else float(within.mean())


def share_outside(rows: pd.DataFrame, values: ArrayLike | None = None) -> float:
    """That have both ends, and rule their value out."""
    return float(rows["width"].notna().mean()) - share_inside(rows, values)


def share_found(rows: pd.DataFrame) -> float:
    """Of the ends."""
    return float(rows[["lower", "upper"]].notna().mean().mean())


def tightest(rows: pd.DataFrame) -> pd.DataFrame:
    """The bounds at the last rung of each panel's ladder."""
    ordered = rows.sort_values(["abs_tol", "rel_tol"], kind="stable")
    return ordered.drop_duplicates(["dataset", "basis", "x"]).sort_values("x")


def least_ratio(rows: pd.DataFrame, pairs: Iterable[tuple[PanelName, PanelName]]) -> float:
    """Of the pairs' median ratios of widths, each at one tolerance and one place on the grid."""
    every = rows.set_index(["abs_tol", "rel_tol", "place"])["width"]
    datasets, families = rows["dataset"].to_numpy(), rows["family"].to_numpy()

    def widths(dataset: str, family: str) -> "pd.Series[float]":
        return every[(datasets == dataset) & (families == family)]

    ratios = [(widths(*wider) / widths(*narrower)).dropna() for wider, narrower in pairs]
    return float(np.min([one.median() if len(one) else np.nan for one in ratios]))


def relative_width(rows: pd.DataFrame) -> float:
    """The median width at the tightest rung, over the truth's range. A missing one is infinite."""
    span = rows["truth"].max() - rows["truth"].min()
    return float(tightest(rows)["width"].fillna(np.inf).median() / span) if span > 0 else np.nan


def latent_fits(rows: pd.DataFrame, latent: pd.DataFrame) -> pd.DataFrame:
    """For each latent fit, the shares of its panel's tightest bounds that hold and exclude it."""
    last = dict(iter(tightest(rows).groupby(["dataset", "basis"])))
    fits, latent = [], latent[latent["dataset"].isin(rows["dataset"].unique())]
    for key, curve in latent.groupby(["dataset", "basis", "start"]):
        if (panel := last.get(key[:2])) is not None:
            values = curve_at(curve, str(key[0]), panel["x"])
            shares = share_inside(panel, values), share_outside(panel, values)
            fits.append((key[1], curve["elbo"].iloc[0], *shares))
    table = pd.DataFrame(fits, columns=["basis", "elbo", "inside", "outside"])
    return table.astype({"elbo": float, "inside": float, "outside": float})
