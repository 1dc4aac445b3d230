"""What the paper says of the other methods."""

from collections.abc import Callable, Iterator

import numpy as np

from ivbounds._types import Floats
from ivbounds_workflow._claims.claim import Claim, Tables, curve_at
from ivbounds_workflow._paper import LINEAR, NONADDITIVE

ERROR = "RMS error over the truth's spread"


def tsls_claims(tables: Tables) -> Iterator[Claim]:
    """That it is right on the linear designs only."""
    linear, other = (
        [_error(tables, name, tables.tsls_line) for name in names]
        for names in (LINEAR, NONADDITIVE)
    )
    yield Claim("2SLS recovers the linear designs", f"largest {ERROR}", max(linear), "<", 0.25)
    yield Claim("2SLS fails on the non-additive designs", f"least {ERROR}", min(other), ">", 0.5)


def kiv_claims(tables: Tables) -> Iterator[Claim]:
    """That it needs a strong instrument, and what better penalties can mend."""

    def tuned(name: str) -> float:
        return _error(tables, name, lambda name, x: curve_at(tables.kiv, name, x))

    def best(name: str) -> float:
        return _error(tables, name, lambda name, x: curve_at(tables.kiv_search, name, x, "best"))

    (linear_weak, linear_strong), (weak, strong) = LINEAR, NONADDITIVE
    x, truth = _central(tables, linear_weak)
    size = float(np.linalg.norm(curve_at(tables.kiv, linear_weak, x)) / np.linalg.norm(truth))
    statement = "KIV collapses to zero under the weak instrument"
    yield Claim(statement, "its RMS over the truth's", size, "<", 0.25)
    statement = "KIV matches the truth under the strong instrument"
    yield Claim(statement, f"largest {ERROR}", max(tuned(linear_strong), tuned(strong)), "<", 0.25)
    yield Claim("KIV fails on the weak non-additive design", ERROR, tuned(weak), ">", 0.5)
    statement = "Penalties chosen by the truth mend KIV on the weak linear design"
    gain = best(linear_weak) / tuned(linear_weak)
    yield Claim(statement, "error over the tuned error", gain, "<", 0.5)
    statement = "Penalties chosen by the truth do not mend KIV on the weak non-additive design"
    yield Claim(statement, ERROR, best(weak), ">", 0.25)


def path_claims(tables: Tables) -> Iterator[Claim]:
    """That the penalty decides the width, and that the bounds do not settle."""
    late = tables.paths[tables.paths["iteration"] > tables.paths["iteration"].max() / 2]
    runs = late.groupby(["level", "penalty"])
    widths = runs["upper"].mean() - runs["lower"].mean()
    ratio = (widths / widths.groupby("level").shift()).max()
    statement = "Path sampling narrows as the penalty grows"
    yield Claim(statement, "largest ratio of successive widths", ratio, "<", 1)
    drift = (runs[["lower", "upper"]].max() - runs[["lower", "upper"]].min()).to_numpy().max()
    statement = "Path sampling still moves after burn-in"
    yield Claim(statement, "largest drift in the second half", drift, ">", 0.05)


def discretisation_claims(tables: Tables) -> Iterator[Claim]:
    """That finer levels say less."""
    widths = tables.discretisation["width"].dropna()
    growth = widths.iloc[-1] / widths.iloc[0] if len(widths) else np.nan
    yield Claim(
        "Finer levels widen the Balke–Pearl bounds", "last width over first", growth, ">", 1
    )


def _central(tables: Tables, name: str) -> tuple[Floats, Floats]:
    """The middle seven of the fifteen treatment values, where the data are, with the truth."""
    truth = tables.bounds[tables.bounds["dataset"] == name].groupby("x")["truth"].first()
    trim = len(truth) * 4 // 15
    truth = truth.iloc[trim : len(truth) - trim]
    return truth.index.to_numpy(), truth.to_numpy()


def _error(tables: Tables, name: str, estimate: Callable[[str, Floats], Floats]) -> float:
    x, truth = _central(tables, name)
    return float(np.sqrt(np.mean((estimate(name, x) - truth) ** 2)) / truth.std())
