"""How often the confidence band covers a known curve, how wide it is, and how often it rejects."""

import numpy as np
import pandas as pd

from ivbounds._basis.fixed import fit_fixed
from ivbounds._bounds.exact import exact_bound
from ivbounds._bounds.fit import assess_fit
from ivbounds._bounds.pose import pose
from ivbounds._bounds.records import Part
from ivbounds._datasets.specifications import SPECIFICATIONS, Specification
from ivbounds._method import DEFAULT_NODE_BUDGET
from ivbounds._options import BasisSpec, Options, Tolerance
from ivbounds._program.setup import set_up
from ivbounds._sample.prepare import prepare

TARGET_BATCHES, TARGET_ROWS = 100, 200_000


def replicate(
    design: str, rows: int, options: Options, confidence: float, replications: int, seed: int
) -> pd.DataFrame:
    """One row for each simulated sample."""
    specification = SPECIFICATIONS[design]
    slope = _linear_target(specification, seed)
    return pd.DataFrame(
        _one_run(specification, rows, options, confidence, slope, [seed, rows, run])
        for run in range(replications)
    )


def summarise(runs: pd.DataFrame) -> dict[str, float]:
    """A rejected run counts as not covered. An unbounded one covers, and has infinite width."""
    widths = runs["width"].dropna()
    return {
        "replications": len(runs),
        "coverage": runs["covered"].mean(),
        "rejected": runs["rejected"].mean(),
        "unbounded": np.isinf(runs["width"]).mean(),
        "median_width": widths.quantile(0.5, interpolation="higher") if len(widths) else np.nan,
        "tsls_coverage": runs["tsls_covered"].mean(),
        "ar_coverage": runs["ar_covered"].mean(),
        "conflict": runs["conflict"].mean(),
    }


def _one_run(
    design: Specification,
    rows: int,
    options: Options,
    confidence: float,
    slope: float,
    seed: list[int],
) -> dict[str, float]:
    table, outcomes = design.simulate(rows, seed)
    study = prepare(table, design.columns, outcomes)
    sample, tolerance = study.samples[0], Tolerance(confidence=confidence)
    functions = fit_fixed(BasisSpec.parse(options.basis), sample.treatment)
    setup = set_up(sample, study.support, functions, options, fixed=False)
    problem, fit = pose(setup, tolerance), assess_fit(setup, tolerance, explain=False)
    bounds = tuple(
        exact_bound(problem, fit, index, DEFAULT_NODE_BUDGET, with_breakdown=False)
        for index in range(len(problem.points))
    )
    reported = Part(problem, fit, bounds).reported
    lower, upper = np.array([(bound.lower.limit, bound.upper.limit) for bound in reported]).T
    truth = design.truth(problem.points)
    if options.versus is not None:
        truth = truth - design.truth(np.array([options.versus]))
    linear = problem.linear
    assert linear is not None
    return {
        "covered": bool(((lower <= truth) & (truth <= upper)).all()),
        "rejected": fit.refuted,
        "width": float(np.mean(upper - lower)),
        "tsls_covered": linear.interval[0] <= slope <= linear.interval[1],
        "ar_covered": any(low <= slope <= high for low, high in linear.robust_set or ()),
        "conflict": linear.overidentification_p < 1 - confidence,
    }


def _linear_target(design: Specification, seed: int) -> float:
    """What 2SLS aims at: its own slope through the true curve, in the population."""
    rises = np.diff(design.truth(np.arange(-3.0, 4.0)))
    if np.allclose(rises, rises[0]):
        return float(rises[0])
    products = np.zeros(2)
    for batch in range(TARGET_BATCHES):  # the curved designs have one instrument and no controls
        table, _ = design.simulate(TARGET_ROWS, [seed, batch])
        z, x = table["z"].to_numpy(), table["x"].to_numpy()
        products += (z - z.mean()) @ np.column_stack([design.truth(x), x])
    return float(products[0] / products[1])
