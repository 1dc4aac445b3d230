"""The descent's bounds against the exact ones."""

import pandas as pd

PANEL = ["dataset", "basis"]
_PLACE = [*PANEL, "group", "abs_tol", "rel_tol", "x"]


def paired_widths(summary: pd.DataFrame) -> pd.DataFrame:
    """Each descent bound where the exact solver found models, beside the exact bound."""
    exact = summary[
        (summary["solver"] == "exact") & summary["status"].isin(["certified", "bracketed"])
    ]
    # For a binary outcome the two solvers search different families.
    descent = summary[(summary["solver"] != "exact") & ~summary["binary_outcome"]]
    pairs = descent.merge(exact, on=_PLACE, suffixes=("", "_exact"))
    width = pairs["upper_exact"] - pairs["lower_exact"]
    beyond = pd.concat(
        [pairs["lower_exact"] - pairs["lower"], pairs["upper"] - pairs["upper_exact"]], axis=1
    )
    return pairs.assign(
        width=pairs["upper"] - pairs["lower"],
        exact_width=width,
        ratio=(pairs["upper"] - pairs["lower"]) / width,
        missing_ends=pairs[["lower", "upper"]].isna().sum(axis=1),
        overshoot=beyond.max(axis=1).clip(lower=0) / width,
        excludes_truth=(pairs["truth"] < pairs["lower"]) | (pairs["truth"] > pairs["upper"]),
        exact_excludes_truth=(pairs["truth"] < pairs["lower_exact"])
        | (pairs["truth"] > pairs["upper_exact"]),
    )


def width_table(pairs: pd.DataFrame) -> pd.DataFrame:
    """The pairs, summed up for each panel and solver."""
    return (
        pairs.groupby([*PANEL, "solver"], sort=False)
        .agg(
            bounds=("ratio", "size"),
            median_exact_width=("exact_width", "median"),
            median_descent_width=("width", "median"),
            median_ratio=("ratio", "median"),
            missing_ends=("missing_ends", "sum"),
            largest_overshoot=("overshoot", "max"),
            descent_excludes_truth=("excludes_truth", "sum"),
            exact_excludes_truth=("exact_excludes_truth", "sum"),
        )
        .reset_index()
    )
