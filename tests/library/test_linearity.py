"""The test of a straight line, and the range of a turning point."""

import numpy as np
import pandas as pd
import pytest
from helpers import bound, coverage_study, simulate, words
from scipy.special import ndtr

from ivbounds._options.question import Options

ADDITIVE = {"copula": "none", "heterogeneity": 0}
FAMILIES = {
    f"{basis}, {name}": {"basis": basis, "points": 1} | method
    for basis in ("smooth", "quadratic", "spline:5")
    for name, method in (("control function", {"match": "conditional"}), ("no copula", ADDITIVE))
}


def study(design, rows, runs, **options):
    return coverage_study(design, rows, Options(**options), runs)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_line_is_seldom_rejected(family):
    found = study("line_additive", 1000, 60, **FAMILIES[family])
    assert found["bends"] <= 0.12  # which a test at 5 % passes in 99 studies of 100
    assert found["turns"] == 0


@pytest.mark.parametrize("family", FAMILIES)
def test_a_parabola_is_found_to_bend_and_to_turn_at_its_minimum(family):
    result = bound(simulate("parabola_additive", 20_000), **FAMILIES[family])
    found = result.diagnostics.iloc[0]
    assert found["linearity_p"] < 1e-6
    assert found["turns"]
    assert 0.5 < found["turning_lower"] <= 2 <= found["turning_upper"] < 3.5
    assert "The curve falls and then rises. Its turning point, a minimum, lies" in words(result)


def test_a_maximum_is_told_from_a_minimum():
    frame = simulate("parabola_plain", 5000)
    result = bound(frame.assign(y=-frame.y), match="conditional", points=1)
    assert "rises and then falls. Its turning point, a maximum" in words(result)


def test_the_range_of_a_turning_point_holds_the_true_one():
    found = study("parabola_plain", 2000, 60, **FAMILIES["quadratic, control function"])
    assert found["turns"] > 0.9
    assert found["wrong_turn"] <= 0.1


def test_a_curve_that_only_levels_off_is_not_said_to_turn():
    result = bound(simulate("plateau_plain", 5000), basis="smooth", points=1)
    assert result.diagnostics["linearity_p"].item() < 0.001
    assert not result.diagnostics["turns"].item()
    assert "Its turning point" not in words(result)


def test_a_large_sample_with_a_bounded_treatment_is_not_said_to_bend():
    """Its first stage is heteroskedastic, which biases plain ranks most in the outer strata."""
    options = {"basis": "spline:6", "match": "conditional", "points": 1}
    p_values = []
    for seed in range(4):
        z, confounder, noise = np.random.default_rng(seed).standard_normal((3, 50_000))
        x = ndtr(0.6 * z + 0.8 * confounder)
        frame = pd.DataFrame({"z": z, "x": x, "y": x - confounder + 0.2 * noise})
        p_values.append(bound(frame, **options).diagnostics["linearity_p"].item())
    assert np.median(p_values) > 0.01


def test_a_basis_without_the_lines_is_tested_as_a_smooth_curve():
    frame = simulate("logistic_plain")
    own, smooth = (
        bound(frame, basis=basis, match="conditional", points=1).diagnostics["linearity_p"].item()
        for basis in (lambda x: np.column_stack([np.tanh(x - 2), np.exp(x)]), "smooth")
    )
    assert own == pytest.approx(smooth, rel=1e-6, abs=0)
    assert own < 1e-3


def test_a_leak_that_could_explain_a_bend_is_allowed_for():
    frame = simulate("parabola_additive", 5000)
    frame = frame.assign(z=np.exp(frame.z / 2))
    none, some = (
        bound(frame, points=1, leak=leak, **ADDITIVE).diagnostics["linearity_p"].item()
        for leak in (0, 2)
    )
    assert none < 1e-3 < 0.05 < some


@pytest.mark.parametrize("options", [{}, {"basis": "linear", "match": "conditional"}])
def test_marginal_matching_and_a_straight_basis_have_no_such_test(options):
    assert "linearity_p" not in bound(simulate("line_plain", 500), points=1, **options).diagnostics


def test_a_basis_that_fails_its_test_recommends_a_smooth_curve():
    result = bound(simulate("sigmoid", 5000), basis="cubic", match="conditional", points=1)
    assert "--basis smooth" in words(result)
