"""The workflow's tables, on which the claims are checked. Any of them may have no rows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ivbounds._types import Floats

# What each table is read for, so that one with no files still has its columns.
COLUMNS = {
    "tsls": ["dataset", "intercept", "slope"],
    "kiv": ["dataset", "x", "y"],
    "latent": ["dataset", "basis", "start", "elbo", "x", "y"],
    "kiv_search": ["dataset", "x", "best"],
    "paths": ["level", "penalty", "iteration", "lower", "upper"],
    "discretisation": ["levels", "width", "width_without_instrument"],
}


@dataclass(frozen=True)
class Tables:
    """`bounds` is the summary, and the rest have the `COLUMNS`."""

    bounds: pd.DataFrame
    tsls: pd.DataFrame
    kiv: pd.DataFrame
    latent: pd.DataFrame
    kiv_search: pd.DataFrame
    paths: pd.DataFrame
    discretisation: pd.DataFrame

    def tsls_line(self, dataset: str, x: ArrayLike) -> Floats:
        line = self.tsls.loc[self.tsls["dataset"] == dataset, ["intercept", "slope"]].astype(float)
        return line["intercept"].mean() + line["slope"].mean() * np.asarray(x, dtype=float)

    def of_solver(self, solver: str) -> pd.DataFrame:
        """Its bounds, each with its width, its kind of basis and its place on the grid.

        The paper says nothing of confidence bounds or of groups, so those are left out.
        """
        rows = self.bounds[self.bounds["solver"] == solver]
        rows = rows[rows["abs_tol"].notna() & rows["group"].isna()]
        place = rows.groupby("dataset")["x"].rank(method="dense")
        points = rows.groupby("dataset")["x"].transform("nunique")
        trim = points * 4 // 15
        return rows.assign(
            family=[basis.partition(":")[0] for basis in rows["basis"]],
            width=rows["upper"] - rows["lower"],
            place=place,
            central=(place > trim) & (place <= points - trim),
        )


def panels(
    bounds: pd.DataFrame, datasets: Iterable[str], families: Iterable[str] | None = None
) -> pd.DataFrame:
    """The bounds of these panels, or none unless the run has them all."""
    datasets, families = list(datasets), None if families is None else list(families)
    rows = bounds[bounds["dataset"].isin(datasets)]
    if families is None:
        return rows if rows["dataset"].nunique() == len(datasets) else rows.iloc[:0]
    rows = rows[rows["family"].isin(families)]
    whole = len(rows.groupby(["dataset", "family"])) == len(datasets) * len(families)
    return rows if whole else rows.iloc[:0]


def on_each_grid(rows: pd.DataFrame, measure: Callable[[pd.DataFrame], float]) -> dict[str, float]:
    """The paper does not give its grid of x*. Ours spans the data, and its middle is 7 of 15."""
    return {"whole grid": measure(rows), "middle of the grid": measure(rows[rows["central"]])}


def curve_at(curves: pd.DataFrame, dataset: str, x: ArrayLike, column: str = "y") -> Floats:
    """A data set's tabulated curve, interpolated at x. NaN if there is none."""
    own, at = curves["dataset"].to_numpy() == dataset, np.asarray(x, dtype=float)
    if not own.any():
        return np.full(at.shape, np.nan)
    return np.interp(at, curves["x"].to_numpy(float)[own], curves[column].to_numpy(float)[own])
