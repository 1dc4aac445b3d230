"""What the paper says of its bounds."""

from collections.abc import Iterable, Iterator
from itertools import pairwise, product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ivbounds_workflow._claims.claim import Claim, Tables, curve_at
from ivbounds_workflow._paper import LINEAR, NONADDITIVE, SMALL, SYNTHETIC

FAMILIES = ("linear", "quadratic", "mlp")


def bound_claims(tables: Tables, solver: str) -> Iterator[Claim]:
    """On the truth, the widths, the latent models and the real data, for one solver."""
    bounds = tables.bounds[tables.bounds["solver"] == solver]
    bounds = bounds.assign(
        family=bounds["basis"].str.partition(":")[0], width=bounds["upper"] - bounds["lower"]
    )
    yield from _on_the_truth(bounds)
    yield from _on_widths(bounds)
    yield from _on_latent_models(bounds, tables.latent)
    yield from _on_real_data(bounds, tables)


def _on_the_truth(bounds: pd.DataFrame) -> Iterator[Claim]:
    for place, rows in {
        "linear designs, linear and quadratic bases": _panels(bounds, LINEAR, FAMILIES[:2]),
        "linear designs, MLP basis": _panels(bounds, LINEAR, ["mlp"]),
        "non-additive designs, quadratic basis": _panels(bounds, NONADDITIVE, ["quadratic"]),
        "non-additive designs, MLP basis": _panels(bounds, NONADDITIVE, ["mlp"]),
        "sigmoid design, cubic basis": _panels(bounds, ["sigmoid"], ["cubic"]),
        "sigmoid design, GP and MLP bases": _panels(bounds, ["sigmoid"], ["gp", "mlp"]),
        "N = 500": _panels(bounds, SMALL),
    }.items():
        yield Claim(
            f"The truth lies inside: {place}", "share", _inside(rows, rows["truth"]), "=", 1
        )
    weak, strong = (_panels(bounds, [name], ["linear"]) for name in NONADDITIVE)
    statement = "A linear basis rules out the truth in the weak non-additive design"
    yield Claim(statement, "share inside", _inside(weak, weak["truth"]), "<", 1)
    statement = "No linear model fits the strong non-additive design"
    yield Claim(statement, "share of ends found", _found(strong), "=", 0)


def _on_widths(bounds: pd.DataFrame) -> Iterator[Claim]:
    measure = "least ratio of median widths"
    for place, names in (("synthetic designs", SYNTHETIC), ("expenditure", ["expenditure"])):
        ratio = _least_ratio(
            (_panels(bounds, [name], [richer]), _panels(bounds, [name], [poorer]))
            for name, (poorer, richer) in product(names, pairwise(FAMILIES))
        )
        yield Claim(
            f"Bounds widen from linear to quadratic to MLP: {place}", measure, ratio, ">", 1
        )
    ratio = _least_ratio(
        (_panels(bounds, [weak], [family]), _panels(bounds, [strong], [family]))
        for (weak, strong), family in product((LINEAR, NONADDITIVE), FAMILIES)
    )
    yield Claim("Bounds are wider with the weak instrument than the strong", measure, ratio, ">", 1)
    ratio = _least_ratio(_small_and_large(bounds, name) for name in SYNTHETIC)
    yield Claim("Bounds are wider at N = 500 than at 5,000", measure, ratio, ">", 1)
    ladder = bounds.groupby(["dataset", "basis", "abs_tol", "x"])["width"]
    change = (ladder.last() / ladder.first()).mean()
    yield Claim(
        "Bounds narrow as the tolerance tightens", "mean ratio, last to first", change, "<", 1
    )
    measure = "median width over the truth's range"
    width = _relative_width(_panels(bounds, ["nonadditive_strong"], ["quadratic"]))
    yield Claim("A quadratic basis all but identifies the strong design", measure, width, "<", 0.1)
    width = _relative_width(_panels(bounds, ["sigmoid"]))
    yield Claim("The sigmoid bounds are narrow", measure, width, "<", 0.25)


def _on_latent_models(bounds: pd.DataFrame, latent: pd.DataFrame) -> Iterator[Claim]:
    synthetic, food = (
        _latent_fits(_panels(bounds, names), latent) for names in (SYNTHETIC, ["expenditure"])
    )
    for place, fits in (("synthetic designs", synthetic), ("expenditure", food)):
        share = fits["inside"].mean()
        yield Claim(f"Most latent curves lie inside: {place}", "share of points", share, ">", 0.5)
    relative, escaped = (
        food["elbo"] - food.groupby("basis")["elbo"].transform("mean"),
        food["inside"] < 1,
    )
    if escaped.any():
        shortfall = relative[escaped].mean() - relative[~escaped].mean()
        statement = "Latent curves that escape the expenditure bounds fit worse"
        yield Claim(statement, "their ELBO less the others'", shortfall, "<", 0)


def _on_real_data(bounds: pd.DataFrame, tables: Tables) -> Iterator[Claim]:
    food = _tightest(_panels(bounds, ["expenditure"], ["linear"]))
    fall = (food["lower"].cummax() - food["upper"]).max()
    statement = "The linear expenditure bounds give the sign of the effect"
    yield Claim(statement, "least fall in the food share", fall, ">", 0)
    rows = _panels(bounds, ["colonial"])
    found = _found(rows[rows["abs_tol"] == rows["abs_tol"].min()])
    yield Claim("The colonial data fit the paper's tolerance", "share of ends found", found, ">", 0)
    rows = _tightest(rows)
    share = _inside(rows, tables.tsls_line("colonial", rows["x"]))
    yield Claim("The colonial bounds contain 2SLS", "share", share, "=", 1)
    share = _inside(rows, curve_at(tables.kiv, "colonial", rows["x"]))
    yield Claim("The colonial bounds do not contain all of KIV", "share", share, "<", 1)


def _panels(
    bounds: pd.DataFrame, datasets: Iterable[str], families: Iterable[str] | None = None
) -> pd.DataFrame:
    rows = bounds[bounds["dataset"].isin(datasets)]
    return rows if families is None else rows[rows["family"].isin(families)]


def _small_and_large(bounds: pd.DataFrame, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    small = _panels(bounds, [f"{name}_small"])
    return small, _panels(bounds, [name], small["family"])


def _tightest(rows: pd.DataFrame) -> pd.DataFrame:
    """At each x of each panel, the tightest rung of the ladder that has both ends."""
    found = rows.dropna(subset="width").sort_values(["abs_tol", "rel_tol"], kind="stable")
    return found.drop_duplicates(["dataset", "basis", "x"]).sort_values("x")


def _found(rows: pd.DataFrame) -> float:
    return float(rows[["lower", "upper"]].notna().mean().mean())


def _inside(rows: pd.DataFrame, values: ArrayLike) -> float:
    """The share of the bounds with both ends that contain their value."""
    within = (rows["lower"] <= np.asarray(values)) & (rows["upper"] >= np.asarray(values))
    return float(within[rows["width"].notna()].mean())


def _least_ratio(pairs: Iterable[tuple[pd.DataFrame, pd.DataFrame]]) -> float:
    """Of the pairs' median ratios of widths, each at one tolerance and one place on the grid."""

    def widths(rows: pd.DataFrame) -> "pd.Series[float]":
        placed = rows.assign(place=rows["x"].rank(method="dense"))
        return placed.set_index(["abs_tol", "rel_tol", "place"])["width"]

    medians = [(widths(above) / widths(below)).dropna().median() for above, below in pairs]
    return float(pd.Series(medians).min())


def _relative_width(rows: pd.DataFrame) -> float:
    return float(_tightest(rows)["width"].median() / (rows["truth"].max() - rows["truth"].min()))


def _latent_fits(rows: pd.DataFrame, latent: pd.DataFrame) -> pd.DataFrame:
    """For each latent fit, the share of its points inside its panel's tightest bounds."""
    panels = dict(iter(_tightest(rows).groupby(["dataset", "basis"])))
    fits = [
        (key[1], curve["elbo"].iloc[0], _inside(panel, curve_at(curve, str(key[0]), panel["x"])))
        for key, curve in latent.groupby(["dataset", "basis", "start"])
        if (panel := panels.get(key[:2])) is not None
    ]
    return pd.DataFrame(fits, columns=["basis", "elbo", "inside"])
