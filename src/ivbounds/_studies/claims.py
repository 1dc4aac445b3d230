"""The paper's empirical statements, each as a number and a stated criterion."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, product

import numpy as np
import pandas as pd

from ivbounds._types import Floats

LINEAR = ("linear_weak", "linear_strong")
NONADDITIVE = ("nonadditive_weak", "nonadditive_strong")
SYNTHETIC = (*LINEAR, *NONADDITIVE)
SMALL = tuple(f"{name}_small" for name in SYNTHETIC)
FAMILIES = ("linear", "quadratic", "mlp")

Claim = tuple[str, float, Callable[[float], bool]]  # the statement, its figure, and the criterion


@dataclass(frozen=True)
class Evidence:
    """Each table but the last two has a `dataset` column."""

    bounds: pd.DataFrame
    tsls: pd.DataFrame
    kiv: pd.DataFrame
    latent: pd.DataFrame
    kiv_search: pd.DataFrame
    paths: pd.DataFrame
    discretisation: pd.DataFrame


def check_claims(evidence: Evidence) -> pd.DataFrame:
    """A claim with no figure, because the bounds that it speaks of are missing, does not hold."""
    bounds = evidence.bounds.assign(
        family=evidence.bounds["basis"].str.partition(":")[0],
        width=evidence.bounds["upper"] - evidence.bounds["lower"],
    )
    claims = [
        (solver, claim)
        for solver in ("exact", "lagrangian")
        if (bounds["solver"] == solver).any()
        for claim in _bound_claims(bounds[bounds["solver"] == solver], evidence)
    ]
    return pd.DataFrame(
        {"claim": text, "solver": solver, "figure": figure, "holds": bool(test(figure))}
        for solver, (text, figure, test) in [*claims, *_baseline_claims(bounds, evidence)]
    )


def _bound_claims(bounds: pd.DataFrame, evidence: Evidence) -> Iterator[Claim]:
    panels = partial(_panels, bounds)
    for place, rows in {
        "linear Gaussian designs, linear and quadratic bases": panels(LINEAR, FAMILIES[:2]),
        "linear Gaussian designs, MLP basis": panels(LINEAR, ["mlp"]),
        "non-additive designs, quadratic basis": panels(NONADDITIVE, ["quadratic"]),
        "non-additive designs, MLP basis": panels(NONADDITIVE, ["mlp"]),
        "sigmoid design, cubic basis": panels(["sigmoid"], ["cubic"]),
        "sigmoid design, GP and MLP bases": panels(["sigmoid"], ["gp", "mlp"]),
        "designs at N = 500": panels(SMALL),
    }.items():
        yield (
            f"The truth lies inside the bounds: {place} (share, all)",
            _inside(rows, rows["truth"]),
            _all,
        )

    for place, names in (("synthetic designs", SYNTHETIC), ("expenditure data", ["expenditure"])):
        steps = [
            _ratio(panels([name], [richer]), panels([name], [poorer]))
            for name, (poorer, richer) in product(names, pairwise(FAMILIES))
        ]
        yield (
            f"Bounds widen from linear to quadratic to MLP: {place} (least width ratio, above 1)",
            _least(steps),
            _above(1),
        )
        shares = _latent_inside(panels(names), evidence.latent)
        yield (
            f"Most latent curves lie inside: {place} (share of their points, above 0.5)",
            shares["inside"].mean(),
            _above(0.5),
        )
    gains = [
        _ratio(panels([weak], [family]), panels([strong], [family]))
        for (weak, strong), family in product((LINEAR, NONADDITIVE), FAMILIES)
    ]
    yield (
        "Bounds narrow with a strong instrument (least ratio of weak to strong widths, above 1)",
        _least(gains),
        _above(1),
    )
    small = [
        _ratio(rows, panels([name], rows["family"].unique()))
        for name, rows in zip(SYNTHETIC, (panels([name]) for name in SMALL), strict=True)
    ]
    yield (
        "Bounds are looser at N = 500 than at 5,000 (least width ratio, above 1)",
        _least(small),
        _above(1),
    )
    ladder = bounds.groupby(["dataset", "basis", "abs_tol", "x"])
    change = ladder["width"].last() / ladder["width"].first()
    yield (
        "Bounds narrow as the tolerance tightens (mean ratio of last to first width, below 1)",
        change.mean(),
        _below(1),
    )

    wrong = panels(["nonadditive_weak"], ["linear"])
    yield (
        "A linear basis rules out the truth in the weak non-additive design (share inside, below 1)",
        _inside(wrong, wrong["truth"]),
        _below(1),
    )
    found = panels(["nonadditive_strong"], ["linear"])[["lower", "upper"]].notna().to_numpy().mean()
    yield (
        "No linear model fits the strong non-additive design (share of ends found, none)",
        found,
        _none,
    )
    yield (
        "The quadratic basis all but identifies the strong non-additive effect (median width over the truth's range, below 0.1)",
        _relative_width(panels(["nonadditive_strong"], ["quadratic"])),
        _below(0.1),
    )
    yield (
        "The sigmoid bounds are narrow (median width over the truth's range, below 0.25)",
        _relative_width(panels(["sigmoid"])),
        _below(0.25),
    )

    food = _tightest(panels(["expenditure"], ["linear"]))
    fall = (food["lower"].cummax() - food["upper"]).max()
    yield (
        "The linear expenditure bounds give the effect's sign (least fall in the food share, above 0)",
        fall,
        _above(0),
    )
    shares = _latent_inside(panels(["expenditure"]), evidence.latent)
    relative = shares["elbo"] - shares.groupby("basis")["elbo"].transform("mean")
    escaped = shares["inside"] < 1
    yield (
        "Latent curves that escape the expenditure bounds fit worse (their ELBO less the others', below 0)",
        relative[escaped].mean() - relative[~escaped].mean(),
        _below(0),
    )

    colonial = panels(["colonial"])
    papers = colonial[colonial["abs_tol"] == colonial["abs_tol"].min()]
    yield (
        "The colonial data have bounds at the paper's tolerance (share of ends found, above 0)",
        papers[["lower", "upper"]].notna().to_numpy().mean(),
        _above(0),
    )
    colonial, line = _tightest(colonial), _of(evidence.tsls, "colonial").iloc[0]
    yield (
        "The colonial bounds contain 2SLS (share, all)",
        _inside(colonial, line["intercept"] + line["slope"] * colonial["x"]),
        _all,
    )
    yield (
        "The colonial bounds do not contain all of KIV (share, below 1)",
        _inside(colonial, _at(_of(evidence.kiv, "colonial"), "y", colonial["x"])),
        _below(1),
    )


def _baseline_claims(bounds: pd.DataFrame, evidence: Evidence) -> Iterator[tuple[str, Claim]]:
    def central(name: str) -> tuple[Floats, Floats]:
        """The middle seven of the fifteen treatment values, where the data are, and the truth there."""
        truth = _of(bounds, name).groupby("x")["truth"].first()
        truth = truth.iloc[len(truth) * 4 // 15 : len(truth) - len(truth) * 4 // 15]
        return truth.index.to_numpy(), truth.to_numpy()

    def error(name: str, table: pd.DataFrame, column: str) -> float:
        x, truth = central(name)
        return float(
            np.sqrt(np.mean((_at(_of(table, name), column, x) - truth) ** 2)) / truth.std()
        )

    def tsls_error(name: str) -> float:
        line, x = _of(evidence.tsls, name).iloc[0], central(name)[0]
        return error(
            name,
            pd.DataFrame({"dataset": name, "x": x, "y": line["intercept"] + line["slope"] * x}),
            "y",
        )

    unit = "RMS error over the truth's spread, central x"
    yield (
        "2sls",
        (
            f"2SLS recovers the linear designs (largest {unit}, below 0.25)",
            max(map(tsls_error, LINEAR)),
            _below(0.25),
        ),
    )
    yield (
        "2sls",
        (
            f"2SLS fails on the non-additive designs (least {unit}, above 0.5)",
            min(map(tsls_error, NONADDITIVE)),
            _above(0.5),
        ),
    )
    x, truth = central("linear_weak")
    size = np.sqrt(np.mean(_at(_of(evidence.kiv, "linear_weak"), "y", x) ** 2) / np.mean(truth**2))
    yield (
        "kiv",
        (
            "KIV collapses to zero under the weak instrument (its RMS over the truth's, below 0.25)",
            size,
            _below(0.25),
        ),
    )
    strong = max(error(name, evidence.kiv, "y") for name in (LINEAR[1], NONADDITIVE[1]))
    yield (
        "kiv",
        (
            f"KIV matches the truth under the strong instrument (largest {unit}, below 0.25)",
            strong,
            _below(0.25),
        ),
    )
    yield (
        "kiv",
        (
            f"KIV fails on the weak non-additive design ({unit}, above 0.5)",
            error(NONADDITIVE[0], evidence.kiv, "y"),
            _above(0.5),
        ),
    )
    best, tuned = (error(LINEAR[0], evidence.kiv_search, column) for column in ("best", "tuned"))
    yield (
        "kiv",
        (
            "Penalties chosen by the truth mend KIV on the weak linear design (error over the tuned error, below 0.5)",
            best / tuned,
            _below(0.5),
        ),
    )
    yield (
        "kiv",
        (
            f"They do not mend it on the weak non-additive design ({unit}, above 0.25)",
            error(NONADDITIVE[0], evidence.kiv_search, "best"),
            _above(0.25),
        ),
    )

    paths = evidence.paths[evidence.paths["iteration"] > evidence.paths["iteration"].max() / 2]
    runs = paths.assign(width=paths["upper"] - paths["lower"]).groupby(["level", "penalty"])
    widths = runs["width"].mean()
    yield (
        "paths",
        (
            "Path sampling narrows as the penalty grows (largest ratio of successive widths, below 1)",
            (widths / widths.groupby("level").shift()).max(),
            _below(1),
        ),
    )
    drift = runs[["lower", "upper"]].max() - runs[["lower", "upper"]].min()
    yield (
        "paths",
        (
            "Path sampling still moves after burn-in (largest drift in the second half, above 0.05)",
            drift.to_numpy().max(),
            _above(0.05),
        ),
    )
    cut = evidence.discretisation["width"].dropna()
    yield (
        "balke_pearl",
        (
            "Discretised bounds grow toward the vacuous width 2 (last width over the first, above 1)",
            cut.iloc[-1] / cut.iloc[0],
            _above(1),
        ),
    )


def _panels(
    bounds: pd.DataFrame, datasets: Sequence[str], families: Sequence[str] | None = None
) -> pd.DataFrame:
    rows = bounds[bounds["dataset"].isin(datasets)]
    return rows if families is None else rows[rows["family"].isin(families)]


def _of(table: pd.DataFrame, dataset: str) -> pd.DataFrame:
    return table[table["dataset"] == dataset]


def _at(curve: pd.DataFrame, column: str, x: "pd.Series[float] | Floats") -> Floats:
    return np.interp(x, curve["x"], curve[column])


def _tightest(rows: pd.DataFrame) -> pd.DataFrame:
    """At each x of each panel, the narrowest rung of the ladder that has both ends."""
    found = rows.dropna(subset="width").sort_values(["abs_tol", "rel_tol"], kind="stable")
    return found.drop_duplicates(["dataset", "basis", "x"]).sort_values("x")


def _inside(rows: pd.DataFrame, values: "pd.Series[float] | Floats") -> float:
    """The share of the bounds with both ends that contain their value."""
    return float(
        ((rows["lower"] <= values) & (values <= rows["upper"]))[rows["width"].notna()].mean()
    )


def _ratio(above: pd.DataFrame, below: pd.DataFrame) -> float:
    """The median ratio of widths at the same tolerance and the same place on the grid."""

    def widths(rows: pd.DataFrame) -> "pd.Series[float]":
        return rows.assign(place=rows["x"].rank(method="dense")).set_index(
            ["abs_tol", "rel_tol", "place"]
        )["width"]

    ratios = (widths(above) / widths(below)).dropna()
    return float(ratios.median()) if len(ratios) else np.nan


def _relative_width(rows: pd.DataFrame) -> float:
    return float(_tightest(rows)["width"].median() / (rows["truth"].max() - rows["truth"].min()))


def _latent_inside(rows: pd.DataFrame, latent: pd.DataFrame) -> pd.DataFrame:
    """For each latent fit, the share of its points inside its panel's tightest bounds."""
    bounds = dict(iter(_tightest(rows).groupby(["dataset", "basis"])))
    fits = [
        (key[1], curve["elbo"].iloc[0], _inside(panel, _at(curve, "y", panel["x"])))
        for key, curve in latent.groupby(["dataset", "basis", "start"])
        if (panel := bounds.get(key[:2])) is not None
    ]
    return pd.DataFrame(fits, columns=["basis", "elbo", "inside"])


def _least(values: list[float]) -> float:
    return float(pd.Series(values).min())


def _above(limit: float) -> Callable[[float], bool]:
    return lambda figure: figure > limit


def _below(limit: float) -> Callable[[float], bool]:
    return lambda figure: figure < limit


def _all(share: float) -> bool:
    return share == 1


def _none(share: float) -> bool:
    return share == 0
