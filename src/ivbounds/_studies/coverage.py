"""How often the confidence band covers a known curve, how wide it is, and how often it rejects."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ivbounds._basis.fixed import fit_fixed
from ivbounds._bounds.exact import exact_bound
from ivbounds._bounds.fit import assess_fit
from ivbounds._bounds.problem import pose
from ivbounds._datasets.designs import DESIGNS
from ivbounds._method import DEFAULT_NODE_BUDGET
from ivbounds._options import BasisSpec, Columns, Options, Tolerance
from ivbounds._program.setup import set_up
from ivbounds._sample.prepare import prepare


def replicate(
    design: str, rows: int, options: Options, confidence: float, replications: int, seed: int
) -> pd.DataFrame:
    """One row for each simulated sample."""
    return pd.DataFrame(
        _one_run(design, rows, options, confidence, [seed, rows, run])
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
    }


def _one_run(
    design: str, rows: int, options: Options, confidence: float, seed: list[int]
) -> dict[str, float]:
    study = prepare(DESIGNS[design].simulate(rows, seed), Columns(("z",), "x", "y"))
    sample, tolerance = study.samples[0], Tolerance(confidence=confidence)
    functions = fit_fixed(BasisSpec.parse(options.basis), sample.treatment)
    setup = set_up(sample, study.support, functions, options, fixed=False)
    problem, fit = pose(setup, options, tolerance), assess_fit(setup, tolerance, explain=False)
    bounds = [
        exact_bound(problem, fit, index, DEFAULT_NODE_BUDGET, with_breakdown=False)
        for index in range(len(problem.points))
    ]
    lower, upper = np.array([(bound.lower.limit, bound.upper.limit) for bound in bounds]).T
    curve = DESIGNS[design].truth
    truth = curve(problem.points)
    # 2SLS covers the curve if its interval holds the true slope all across the bulk of the data.
    bulk = np.linspace(study.support.bulk[0], study.support.bulk[1])
    slopes, estimate = np.diff(curve(bulk)) / np.diff(bulk), problem.two_stage
    reach = ndtri((1 + confidence) / 2) * estimate.standard_error
    if options.versus is not None:
        truth = truth - curve(np.array([options.versus]))
    return {
        "covered": bool(((lower <= truth) & (truth <= upper)).all()),
        "rejected": fit.refuted,
        "width": float(np.mean(upper - lower)),
        "tsls_covered": bool((np.abs(slopes - estimate.slope) <= reach).all()),
    }
