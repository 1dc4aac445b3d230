"""What the paper says of the other methods."""

from collections.abc import Callable, Iterator

import numpy as np

from ivbounds._types import Floats
from ivbounds_workflow._claims.bounds import RESULTS
from ivbounds_workflow._claims.claim import Claim
from ivbounds_workflow._claims.tables import Tables, curve_at
from ivbounds_workflow._paper import LINEAR, NONADDITIVE

PATHS, DISCRETISATION, KIV_SEARCH = "A", "F", "J"  # sections of the paper
ERROR = "RMS error over the truth's spread"


def tsls_claims(tables: Tables) -> Iterator[Claim]:
    """That it is right on the linear designs only."""
    linear, other = (
        [_error(tables, name, tables.tsls_line) for name in names]
        for names in (LINEAR, NONADDITIVE)
    )
    statement = "2SLS recovers the linear designs"
    yield Claim(RESULTS, statement, f"largest {ERROR}", np.max(linear), "<", 0.25, vague=True)
    statement = "2SLS fails on the non-additive designs"
    yield Claim(RESULTS, statement, f"least {ERROR}", np.min(other), ">", 0.5, vague=True)


def kiv_claims(tables: Tables) -> Iterator[Claim]:
    """That it needs a strong instrument, and what better penalties can mend."""

    def tuned(name: str) -> float:
        return _error(tables, name, lambda name, x: curve_at(tables.kiv, name, x))

    def best(name: str) -> float:
        return _error(tables, name, lambda name, x: curve_at(tables.kiv_search, name, x, "best"))

    (linear_weak, linear_strong), (weak, strong) = LINEAR, NONADDITIVE
    x, truth = _central(tables, linear_weak)
    size = _ratio(np.linalg.norm(curve_at(tables.kiv, linear_weak, x)), np.linalg.norm(truth))
    statement = "KIV reverts to zero on the weak linear design"
    yield Claim(RESULTS, statement, "its RMS over the truth's", size, "<", 0.25, vague=True)
    statement = "KIV matches the truth under the strong instrument"
    worst = np.max([tuned(linear_strong), tuned(strong)])
    yield Claim(RESULTS, statement, f"largest {ERROR}", worst, "<", 0.25, vague=True)
    statement = "KIV fails on the weak non-additive design"
    yield Claim(RESULTS, statement, ERROR, tuned(weak), ">", 0.5, vague=True)
    statement = "Penalties chosen by the truth make KIV much better on the weak linear design"
    gain = _ratio(best(linear_weak), tuned(linear_weak))
    yield Claim(KIV_SEARCH, statement, "error over the tuned error", gain, "<", 0.5, vague=True)
    statement = "Penalties chosen by the truth do not mend KIV on the weak non-additive design"
    yield Claim(KIV_SEARCH, statement, ERROR, best(weak), ">", 0.25, vague=True)


def path_claims(tables: Tables) -> Iterator[Claim]:
    """That the penalty decides the width, and that the bounds do not settle."""
    late = tables.paths[tables.paths["iteration"] > tables.paths["iteration"].max() / 2]
    runs = late.astype(float).groupby(["level", "penalty"])[["lower", "upper"]]
    widths = runs.mean()["upper"] - runs.mean()["lower"]
    ratio = (widths / widths.groupby("level").shift()).max()
    statement = "Path sampling narrows as the penalty grows"
    yield Claim(PATHS, statement, "largest ratio of successive widths", ratio, "<", 1)
    drift = (runs.max() - runs.min()).max().max()
    statement = "Path sampling still moves after burn-in"
    yield Claim(PATHS, statement, "largest drift in the second half", drift, ">", 0.05, vague=True)
    yield Claim(
        PATHS,
        "One bound by path sampling takes longer than fifteen by descent",
        "ratio of times",
        np.nan,
        ">",
        1,
        lacking="it is about Gunsilius's own program, which we do not run",
    )


def discretisation_claims(tables: Tables) -> Iterator[Claim]:
    """That finer levels waste the instrument. They widen the bounds with any instrument or none."""
    table = tables.discretisation.dropna(subset="width").sort_values("levels")
    gain = (table["width_without_instrument"] - table["width"]).to_numpy(float)
    yield Claim(
        DISCRETISATION,
        "Finer levels lose what the instrument tells the Balke–Pearl bounds",
        "fall in the width that it removes",
        gain[0] - gain[-1] if len(gain) > 1 else np.nan,
        ">",
        0.1,
        vague=True,
        lacking="this run has bounds at fewer than two numbers of levels",
    )


def _central(tables: Tables, name: str) -> tuple[Floats, Floats]:
    """The middle of the grid, which stands for the paper's "data rich regions", and the truth."""
    rows = tables.of_solver(tables.bounds["solver"].min())
    truth = rows[(rows["dataset"] == name) & rows["central"]].groupby("x")["truth"].first()
    return truth.index.to_numpy(float), truth.to_numpy(float)


def _error(tables: Tables, name: str, estimate: Callable[[str, Floats], Floats]) -> float:
    x, truth = _central(tables, name)
    if not len(x):
        return np.nan
    return _ratio(np.sqrt(np.mean((estimate(name, x) - truth) ** 2)), truth.std())


def _ratio(above: "float | np.floating", below: "float | np.floating") -> float:
    return float(above / below) if below > 0 else np.nan
