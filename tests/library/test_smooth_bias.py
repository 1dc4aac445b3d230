"""The two facts that a smooth curve's bounds rest on: the worst-case bias, and the knots' rows."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import cumulative_trapezoid

from ivbounds._matrices.tall import lazy
from ivbounds._options.columns import Columns
from ivbounds._options.question import Options
from ivbounds._program.knots import convexity_terms, curvature_term, slope_changes
from ivbounds._regression.smooth.kernel import Kernel
from ivbounds._regression.targets import Targets
from ivbounds._sample.estimand import estimand_of
from ivbounds._sample.prepare import prepare

GRID = np.linspace(-4, 9, 26_001)
TREATMENTS = {
    "few rows": lambda rng: rng.standard_normal(200),
    "more rows than nodes": lambda rng: rng.exponential(size=3000).clip(max=7),
    "ties": lambda rng: rng.integers(6, size=500),
}
ESTIMANDS = {"value": {}, "slope": {"slope": True}, "contrast": {"versus": 0.0}}


def curve_with(second):
    """The curve on the grid that has this second derivative, as a function with slopes."""
    slopes = cumulative_trapezoid(second, GRID, initial=0)
    values = cumulative_trapezoid(slopes, GRID, initial=0)
    return lambda x, slope: np.interp(x, GRID, slopes if slope else values)[:, None]


def line(x, slope):
    return np.column_stack([0 * x, 0 * x + 1] if slope else [0 * x + 1, x])


@pytest.mark.parametrize("estimand", ESTIMANDS)
@pytest.mark.parametrize("point", [0.3, -3.5])
@pytest.mark.parametrize("treatment", TREATMENTS)
def test_no_curve_passes_the_worst_case_bias_and_one_reaches_it(treatment, point, estimand):
    rng = np.random.default_rng(0)
    x = TREATMENTS[treatment](rng)
    z, y = rng.standard_normal((2, len(x)))
    frame = pd.DataFrame({"z": z, "x": x, "y": y, "p": rng.uniform(0.2, 3, len(x))})
    (sample,) = prepare(frame, Columns(("z",), "x", "y", weights="p")).samples
    x, shares = sample.treatment, sample.rows.weights / len(x)
    asked = estimand_of(Options(**ESTIMANDS[estimand]))
    targets = Targets(asked, asked.treatments(np.array([point])), np.arange(1))

    weights = np.cos(2 * x) + rng.standard_normal(len(x))  # which are then made exact for lines
    lines = line(x, False)
    missed = targets.of(line)[0] - (shares * weights) @ lines
    weights += lines @ np.linalg.solve((lines.T * shares) @ lines, missed)
    limit = Kernel(sample, lazy(weights[:, None])).of_fits(np.ones((1, 1, 1)), targets).item()

    def bias(curve):
        return (shares * weights) @ curve(x, False) - targets.of(curve)[0]

    def hinges(x, slope):
        return 1.0 * (x[:, None] > GRID[::10]) if slope else np.maximum(x[:, None] - GRID[::10], 0)

    worst = np.interp(GRID, GRID[::10], np.sign(bias(hinges)))
    assert bias(curve_with(worst)).item() == pytest.approx(limit, rel=0.01)
    for second in (worst, np.ones_like(GRID), np.sign(np.sin(3 * GRID))):
        assert abs(bias(curve_with(second)).item()) <= limit * (1 + 1e-5)


@pytest.mark.parametrize("rows", [500, 20_000])
def test_a_bias_that_lies_wholly_between_the_kernels_nodes_is_allowed_for(rows, monkeypatch):
    monkeypatch.setattr("ivbounds._regression.smooth.kernel.NODES", 2)  # the two ends alone
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.uniform(0.2, 3, (rows, 4)), columns=[*"zxyp"])
    (sample,) = prepare(frame, Columns(("z",), "x", "y", weights="p")).samples
    x, shares = sample.treatment, sample.rows.weights / rows
    weights = x**2 - np.polyval(np.polyfit(x, x**2, 1, w=np.sqrt(shares)), x)
    bias = (shares * weights) @ x**2 / 2
    assert bias <= Kernel(sample, lazy(weights[:, None]))(np.ones((1, 1))).item() < 3 * bias


KNOTS = np.array([-2.0, -1.7, 0.0, 0.1, 1.5, 4.0])


def coefficients(curve):
    """Those that give the curve's values and slopes at all the knots."""
    rows, right = [], []
    for slope in (False, True):
        rows.append(np.hstack([line(KNOTS, slope), slope_changes(KNOTS, KNOTS, slope)]))
        right.append(curve(KNOTS, slope)[:, 0])
    return np.linalg.solve(np.vstack(rows), np.concatenate(right))


def meets(term, w):
    rows, lower, upper = term
    return bool(((lower - 1e-3 <= rows @ w) & (rows @ w <= upper + 1e-3)).all())


def rough_curvatures(count):
    """Each is ±1 throughout, which is where the knots' limits bind."""
    rng = np.random.default_rng(0)
    return (np.sign(np.sin(rng.uniform(0.3, 6) * GRID + rng.uniform(0, 7))) for _ in range(count))


def test_the_knots_admit_every_curve_within_the_limit_and_not_those_well_beyond():
    term = curvature_term(KNOTS, 2 * len(KNOTS), 1.0)
    assert all(meets(term, coefficients(curve_with(one))) for one in rough_curvatures(100))
    assert not any(meets(term, coefficients(curve_with(2 * one))) for one in rough_curvatures(20))
    assert not meets(term, coefficients(curve_with(np.full_like(GRID, 1.01))))


def test_the_knots_admit_every_convex_curve_and_no_concave_one():
    (term,) = convexity_terms(KNOTS, 2 * len(KNOTS), ["convex"])
    for one in rough_curvatures(30):
        w = coefficients(curve_with(np.maximum(one, 0) + 0.01))
        assert meets(term, w)
        assert not meets(term, -w)
