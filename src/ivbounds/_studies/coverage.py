"""How often the confidence band covers a known curve, how wide it is, and how often it rejects."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ivbounds._basis.fixed import fit_fixed
from ivbounds._bounds.exact import exact_bound
from ivbounds._bounds.fit import assess_fit
from ivbounds._bounds.pose import pose
from ivbounds._bounds.records import Part
from ivbounds._datasets.specifications import SPECIFICATIONS, Specification
from ivbounds._method import DEFAULT_NODE_BUDGET
from ivbounds._moments.linear_iv import two_stage
from ivbounds._options import BasisSpec, Options, Tolerance
from ivbounds._program.setup import set_up
from ivbounds._sample.prepare import prepare
from ivbounds._sample.sample import Sample


def replicate(
    design: str, rows: int, options: Options, confidence: float, replications: int, seed: int
) -> pd.DataFrame:
    """One row for each simulated sample."""
    return pd.DataFrame(
        _one_run(SPECIFICATIONS[design], rows, options, confidence, [seed, rows, run])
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
    design: Specification, rows: int, options: Options, confidence: float, seed: list[int]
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
    linear, slope = problem.linear, _linear_target(design, sample)
    assert linear is not None
    return {
        "covered": bool(((lower <= truth) & (truth <= upper)).all()),
        "rejected": fit.refuted,
        "width": float(np.mean(upper - lower)),
        "tsls_covered": linear.interval[0] <= slope <= linear.interval[1],
        "ar_covered": any(low <= slope <= high for low, high in linear.robust_set or ()),
        "conflict": linear.overidentification_p < 1 - confidence,
    }


def _linear_target(design: Specification, sample: Sample) -> float:
    """What 2SLS aims at: its own slope through the true curve, with no noise."""
    units = sample.units
    curve = design.truth(units.treatment.restore(sample.treatment))
    return two_stage(replace(sample, second=None, outcome=units.outcome.standardise(curve))).slope
