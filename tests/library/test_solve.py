"""Properties that must hold on any data, checked on seeded random cases."""

import numpy as np
import pandas as pd
import pytest
from helpers import bound, covers, is_rejected, limits, simulate, widths, words

import ivbounds
from ivbounds._datasets.designs import DESIGNS


def random_case(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def coarsened(values):
        return pick(
            values,
            values,
            np.round(values),
            (values > 0.3) * 1.0,
            np.maximum(values, 0),
            np.exp(values / 2),
        )

    rows = pick(60, 200, 1000, 3000)
    z, z2, w, confounder, error = rng.standard_normal((5, rows))
    z = coarsened(z)
    x = coarsened(pick(0.3, 1, 3) * z + 0.3 * z2 + confounder)
    y = coarsened((x + pick(0, 0.5) * x * confounder - confounder + error) / x.std())
    for column in (z, x, y):
        column[0] += pick(0, 0, 0, 30) * column.std()
    x_unit, y_unit = 10.0 ** rng.integers(-9, 10, 2)
    frame = pd.DataFrame(
        {
            "z": z * pick(1, 1e-8, 1e8),
            "x": (x + pick(0, 1000)) * x_unit,
            "y": y * y_unit,
            "z2": z2,
            "w": w,
            "p": rng.uniform(0.3, 2, rows),
            "g": rng.integers(40, size=rows),
        }
    )
    options = {
        "basis": pick("linear", "quadratic", "quadratic", "cubic", "poly:5", "spline:5"),
        "at": np.quantile(frame["x"], [0.2, 0.9]),
        "node_budget": 12,
        **pick(
            {}, {}, {"cluster": "g"}, {"abs_tol": 0.3, "rel_tol": 0.2}, {"abs_tol": 0.6, "bins": 12}
        ),
    }
    for extra in (
        {"versus": frame["x"].median()},
        {"shape": pick("increasing", "convex", ["increasing", "concave"])},
        {"outcome_range": (frame["y"].min(), frame["y"].max())},
        {"max_slope": 3 * frame["y"].std() / frame["x"].std()},
        {"leak": 0.1 * frame["y"].std() / frame["z"].std()},
        {"confounding_degree": 2},
        {"copula": "mixture"},
        {"match": "joint"},
        {"covariates": "w"},
        {"weights": "p"},
        {"instrument": ["z", "z2"]},
    ):
        options |= extra if rng.random() < 0.2 else {}
    return frame, options


@pytest.mark.parametrize("seed", [*range(80), 470])
def test_any_ordinary_input_gives_ordered_limits_that_verify(seed, tmp_path):
    frame, options = random_case(seed)
    result = bound(frame, **options)
    table = result.table
    assert "failed" not in set(table["status"])
    chain = table[["lower", "lower_attained", "upper_attained", "upper"]].to_numpy()
    for row, status in zip(chain, table["status"], strict=True):
        known = row[~np.isnan(row)]
        assert len(known) >= {"infeasible": 0, "certified": 4}.get(status, 2)
        assert (known[:-1] <= known[1:]).all()
    assert result.summary()
    result.save(tmp_path / "result.json")
    checked = ivbounds.verify(tmp_path / "result.json", frame)
    assert checked, str(checked)


@pytest.mark.parametrize(
    "design", ["nonadditive_strong", "binary_instrument", "integer_treatment", "binary_outcome"]
)
@pytest.mark.parametrize("tolerance", [{}, {"abs_tol": 0.3}])
def test_units_and_row_order_change_nothing_else(design, tolerance):
    frame = simulate(design).round(2)
    plain = bound(frame, points=3, **tolerance)
    assert bound(frame.sample(frac=1, random_state=0), points=3, **tolerance) == plain
    scaled = bound(frame * [1e-6, 1e6, 1e-7] + [3e-6, 5e7, 1e-6], points=3, **tolerance)
    np.testing.assert_allclose((limits(scaled) - 1e-6) / 1e-7, limits(plain), atol=1e-4)
    assert scaled.table["status"].equals(plain.table["status"])


def test_a_binary_outcome_has_bounds_between_its_two_values():
    result = bound(simulate("binary_outcome"), basis="spline:6")
    assert covers(result, DESIGNS["binary_outcome"].truth)
    assert "Compare them" in words(bound(simulate("binary_outcome"), at=0))
    assert (limits(result).min(), limits(result).max()) == (0, 1)


def test_a_binary_outcome_is_cut_to_its_range_and_not_held_there_unasked():
    frame, truth = simulate("binary_outcome", 5000), DESIGNS["binary_outcome"].truth
    options = {"at": [-4, -1, 1, 4]}
    cut, held = bound(frame, **options), bound(frame, outcome_range=(0, 1), **options)
    free = bound(frame, outcome_range=(-1e3, 1e3), **options)
    assert limits(free).min() < 0
    assert limits(cut) == pytest.approx(limits(free).clip(0, 1), abs=0.01)
    assert covers(cut, truth)
    assert is_rejected(held) or widths(held).sum() < 0.8 * widths(cut).sum()
    assert "cut to that range" in words(cut)


def test_a_line_that_leaves_the_range_gives_the_whole_range_and_not_a_point():
    result = bound(simulate("binary_outcome", 1000).eval("y = 2 + 3 * y"), basis="linear", at=30)
    assert limits(result).tolist() == [[2, 5]]
    assert result.table["status"][0] == "bracketed"
    assert "the basis is wrong there" in words(result)


def test_a_discrete_treatment_is_bounded_at_its_own_values():
    frame = simulate("integer_treatment")
    assert bound(frame, basis="linear").table["x"].tolist() == sorted(set(frame["x"]))


def test_full_compliance_recovers_the_difference_in_means():
    frame = simulate("binary_instrument").eval("x = z")
    ((lower, upper),) = limits(bound(frame, at=1, versus=0))
    assert lower < frame.groupby("z")["y"].mean().diff().iloc[1] < upper < lower + 1


def test_an_instrument_that_is_mostly_one_value_still_gets_bins():
    frame = simulate("linear_strong").assign(z=lambda table: table["z"].clip(upper=-1.6))
    assert bound(frame, at=0).diagnostics["bins"][0] == 2


def test_rejection_reports_a_p_value_the_bins_and_a_next_step():
    frame = simulate("nonadditive_strong", 150)
    result = bound(frame, basis="linear", at=0, bins=5)
    found = result.diagnostics.iloc[0]
    assert found["rejected"]
    assert 0 < found["p_value"] <= 0.05
    assert "richer basis" in result.summary()
    assert "closest model misses" in result.summary()
    assert "closest_mean" in result.moments
    refit = bound(frame, basis="linear", at=0, bins=5, confidence=found["fits_at_confidence"])
    assert not refit.diagnostics["rejected"][0]
