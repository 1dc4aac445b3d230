"""What the paper says of its bounds, in the order in which it says so."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise, product

import numpy as np
import pandas as pd

from ivbounds_workflow._claims.claim import Claim
from ivbounds_workflow._claims.measures import (
    PanelName,
    latent_fits,
    least_ratio,
    relative_width,
    share_found,
    share_inside,
    share_outside,
    tightest,
)
from ivbounds_workflow._claims.tables import Tables, curve_at, on_each_grid, panels
from ivbounds_workflow._paper import LINEAR, NONADDITIVE, SYNTHETIC

FAMILIES = ("linear", "quadratic", "mlp")
RESULTS, SIGMOID, SMALL_DATA = "5", "I.2", "I.4"  # sections of the paper
RELATIVE_WIDTH = "median width over the truth's range"


def bound_claims(tables: Tables, solver: str) -> Iterator[Claim]:
    """For one solver."""
    bounds = tables.of_solver(solver)
    yield from _on_linear_designs(bounds, tables.latent)
    yield from _on_nonadditive_designs(bounds, tables.latent)
    yield from _on_expenditure(bounds, tables.latent)
    yield from _on_the_sigmoid(bounds)
    yield from _on_small_data(bounds, tables)


def truth_inside(section: str | None, where: str, rows: pd.DataFrame) -> Claim:
    """That every one of these bounds contains the truth."""
    figures = on_each_grid(rows, share_inside)
    return Claim(section, f"The truth lies inside: {where}", "share", figures, "=", 1, bounds=rows)


def wider(
    section: str | None,
    statement: str,
    bounds: pd.DataFrame,
    pairs: Sequence[tuple[PanelName, PanelName]],
) -> Claim:
    """That in each pair of panels the first has the wider bounds."""
    named = {panel for pair in pairs for panel in pair}
    rows = bounds.loc[
        [key in named for key in zip(bounds["dataset"], bounds["family"], strict=True)]
    ]
    figures = on_each_grid(rows, lambda rows: least_ratio(rows, pairs))
    return Claim(section, statement, "least median ratio of widths", figures, ">", 1, bounds=rows)


def richer(datasets: Iterable[str], families: Sequence[str]) -> list[tuple[PanelName, PanelName]]:
    """Each basis after the one before it."""
    steps = product(datasets, pairwise(families))
    return [((name, rich), (name, poor)) for name, (poor, rich) in steps]


def _on_linear_designs(bounds: pd.DataFrame, latent: pd.DataFrame) -> Iterator[Claim]:
    rows = panels(bounds, LINEAR, FAMILIES)
    yield truth_inside(RESULTS, "linear designs", rows)
    yield _latent_inside("linear designs", rows, latent)
    statement = "Bounds widen from linear to quadratic to MLP: linear designs"
    yield wider(RESULTS, statement, bounds, richer(LINEAR, FAMILIES))
    statement = "Bounds narrow with the strong instrument: linear designs"
    yield wider(
        RESULTS, statement, bounds, [((LINEAR[0], one), (LINEAR[1], one)) for one in FAMILIES]
    )


def _on_nonadditive_designs(bounds: pd.DataFrame, latent: pd.DataFrame) -> Iterator[Claim]:
    weak, strong = NONADDITIVE
    rows = panels(bounds, [weak], ["linear"])
    statement = "A linear basis rules out the truth: weak non-additive design"
    figures = on_each_grid(rows, share_outside)
    yield Claim(RESULTS, statement, "share", figures, ">", 0, bounds=rows)
    yield _latent_inside("weak non-additive design, linear basis", rows, latent)
    rows = panels(bounds, [weak], FAMILIES[1:])
    yield truth_inside(RESULTS, "weak non-additive design, quadratic and MLP bases", rows)
    statement = "Bounds narrow with the strong instrument: non-additive designs"
    yield wider(RESULTS, statement, bounds, [((weak, one), (strong, one)) for one in FAMILIES[1:]])
    rows = panels(bounds, [strong], ["quadratic"])
    yield truth_inside(RESULTS, "strong non-additive design, quadratic basis", rows)
    statement = "A quadratic basis essentially identifies the strong non-additive design"
    figures = on_each_grid(rows, relative_width)
    yield Claim(RESULTS, statement, RELATIVE_WIDTH, figures, "<", 0.1, vague=True, bounds=rows)
    rows = panels(bounds, [strong], ["linear"])
    statement = "No linear model fits the strong non-additive design"
    yield Claim(RESULTS, statement, "share of ends found", share_found(rows), "=", 0, bounds=rows)


def _on_expenditure(bounds: pd.DataFrame, latent: pd.DataFrame) -> Iterator[Claim]:
    rows = tightest(panels(bounds, ["expenditure"], ["linear"]))
    ends = rows[["lower", "upper"]].replace([-np.inf, np.inf], np.nan).to_numpy(float)
    readings = {
        "no flat line fits between them": (rows["lower"].cummax() - rows["upper"]).max(),
        "both of them fall": np.min(ends[0] - ends[-1]) if len(ends) > 1 else np.nan,
    }
    statement = "The linear expenditure bounds give the sign of the effect"
    yield Claim(RESULTS, statement, "fall in the food share", readings, ">", 0, bounds=rows)
    statement = "Bounds widen from linear to quadratic to MLP: expenditure"
    yield wider(RESULTS, statement, bounds, richer(["expenditure"], FAMILIES))
    rows = panels(bounds, ["expenditure"], FAMILIES)
    yield _latent_inside("expenditure", rows, latent)
    fits = latent_fits(rows, latent)
    relative = fits["elbo"] - fits.groupby("basis")["elbo"].transform("mean")
    escaped = fits["outside"] > 0
    yield Claim(
        RESULTS,
        "Latent curves that escape the expenditure bounds fit worse",
        "their ELBO less the others'",
        relative[escaped].mean() - relative[~escaped].mean(),
        "<",
        0,
        lacking=f"{escaped.sum()} of {len(fits)} curves escape, so there is nothing to compare",
    )


def _on_the_sigmoid(bounds: pd.DataFrame) -> Iterator[Claim]:
    rows = panels(bounds, ["sigmoid"], ["cubic", "gp", "mlp"])
    yield truth_inside(SIGMOID, "sigmoid design", rows)
    statement, figures = (
        "The sigmoid bounds are relatively narrow",
        on_each_grid(rows, relative_width),
    )
    yield Claim(SIGMOID, statement, RELATIVE_WIDTH, figures, "<", 0.25, vague=True, bounds=rows)


def _on_small_data(bounds: pd.DataFrame, tables: Tables) -> Iterator[Claim]:
    families = ("linear", "linear", "quadratic", "quadratic")
    pairs = [
        ((f"{name}_small", family), (name, family))
        for name, family in zip(SYNTHETIC, families, strict=True)
    ]
    yield wider(SMALL_DATA, "Bounds are looser at N = 500 than at 5,000", bounds, pairs)

    # The paper gives no tolerance for these data, so each one that is not refuted is a choice.
    rows = panels(bounds, ["colonial"])
    rows = rows[rows["status"] != "infeasible"]

    def at_each_tolerance(measure: Callable[[pd.DataFrame], float]) -> dict[str, float]:
        return {f"abs_tol {one:g}": measure(rung) for one, rung in rows.groupby("abs_tol")}

    figures = at_each_tolerance(
        lambda one: share_inside(one, tables.tsls_line("colonial", one["x"]))
    )
    yield Claim(
        SMALL_DATA, "The colonial bounds contain 2SLS", "share", figures, "=", 1, bounds=rows
    )
    figures = at_each_tolerance(
        lambda one: share_outside(one, curve_at(tables.kiv, "colonial", one["x"]))
    )
    statement = "The colonial bounds leave out part of KIV"
    yield Claim(SMALL_DATA, statement, "share", figures, ">", 0, bounds=rows)


def _latent_inside(where: str, rows: pd.DataFrame, latent: pd.DataFrame) -> Claim:
    figures = on_each_grid(rows, lambda rows: latent_fits(rows, latent)["inside"].mean())
    statement = f"Most latent curves lie inside: {where}"
    return Claim(RESULTS, statement, "share of points", figures, ">", 0.5, bounds=tightest(rows))
