"""`scale`: an effect as a ratio, with or without a link, in results, comparisons and sweeps."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import ROLE_FLAGS, ZXY, bound, command, covers, limits, simulate, words

import ivbounds
from ivbounds._records import digest
from ivbounds_workflow._studies.risks import RISKS

QUESTION = {"basis": "linear", "versus": 0, "at": [-1, 0, 1], "scale": "ratio"}
METHODS = [
    {},
    {"abs_tol": 0.05},
    {"match": "conditional"},
    {"basis": "smooth"},
    {"copula": "none", "heterogeneity": 0},
]


@pytest.fixture(scope="module")
def frame():
    """The risk is 0.5 + 0.2·x."""
    return simulate("linear_probability", 4000)


@pytest.fixture(scope="module")
def risks():
    return simulate("risk_strong", 6000)


def fieller(frame, at, critical):
    """The ratios that the 2SLS line's heights at `at` and at 0 do not reject."""
    z, x = (np.column_stack([np.ones(len(frame)), frame[name]]) for name in "zx")
    inverse = np.linalg.inv(z.T @ x)
    line = inverse @ z.T @ frame["y"].to_numpy()
    scores = z * (frame["y"].to_numpy() - x @ line)[:, None]
    covariance, ratios = inverse @ scores.T @ scores @ inverse.T, np.linspace(0, 3, 30_001)
    rows = np.column_stack([1 - ratios, np.full(len(ratios), at)])
    kept = (rows @ line) ** 2 <= critical**2 * ((rows @ covariance) * rows).sum(axis=1)
    return ratios[kept][[0, -1]]


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_a_ratio_without_a_link_covers_is_attained_and_verifies(frame, method):
    result = bound(frame, **QUESTION | method)
    assert covers(result, lambda x: 1 + 0.4 * x)
    assert limits(result)[1].tolist() == [1, 1]
    assert set(result.table["status"]) == {"certified"}
    assert result.verify().certificates >= 4
    assert result.verify()
    for witness in result.witnesses:
        above, below = witness.curve([witness.x, 0])
        assert witness.value == pytest.approx(above / below)


def test_under_additive_noise_it_is_a_little_wider_than_fiellers_interval(frame):
    result = bound(frame, **QUESTION | {"at": 1, "copula": "none", "heterogeneity": 0})
    ((lower, upper),), (low, high) = limits(result), fieller(frame, 1, 1.96)
    assert lower < low < high < upper
    assert upper - lower < 1.6 * (high - low)
    assert low < result.table["estimate"].item() < high


def test_a_mean_at_the_reference_that_may_be_zero_leaves_no_upper_limit(frame):
    result = bound(frame, **QUESTION | {"versus": -2.5, "at": 0, "match": "conditional"})
    ((lower, upper),) = limits(result)
    assert 1 < lower < upper == np.inf
    assert result.table["status"].item() == "unbounded"
    assert result.verify()


def test_a_narrowed_ratio_does_not_verify(frame, tmp_path):
    stored = json.loads(bound(frame, **QUESTION).to_json())
    stored["parts"][0]["bounds"][2]["upper"]["limit"] -= 0.05
    stored["table"][2]["upper"] = 1 + stored["parts"][0]["bounds"][2]["upper"]["limit"]
    (tmp_path / "a.json").write_text(json.dumps(stored | {"digest": digest(json.dumps(stored))}))
    assert "the upper limit is not proved" in str(ivbounds.verify(tmp_path / "a.json"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": "ratio"}, "Give that as versus"),
        ({"scale": "ratio", "slope": True}, "in place of slope"),
        ({"scale": "odds", "versus": 0}, "needs link logit"),
        ({"scale": "odds", "versus": 0, "link": "log"}, "needs link logit"),
        ({"scale": "ratio", "versus": 0, "outcome": "minus"}, "never negative"),
        ({"scale": "ratio", "versus": 0, "solver": "lagrangian", "abs_tol": 0.1}, "no scale"),
    ],
)
def test_a_ratio_with_no_meaning_is_refused(frame, options, message):
    with pytest.raises(ivbounds.InputError, match=message):
        bound(frame.assign(minus=frame["y"] - 0.1), **options)


def test_a_ratio_has_no_figure_per_unit(frame):
    with pytest.raises(ivbounds.InputError, match="no figure per unit"):
        _ = bound(frame, **QUESTION).per_unit


@pytest.mark.parametrize("link", ["identity", "logit"])
def test_the_plot_has_a_logarithmic_axis_and_marks_the_reference(frame, link, tmp_path):
    result = bound(frame, link=link, **QUESTION | {"at": [-2.4, -1, 1]})
    (axes,) = result.plot(tmp_path / "ratio.png").axes
    assert axes.get_yscale() == "log"
    assert axes.get_ylabel() == "risk ratio for y, against 0"
    (reference,) = (one for one in axes.lines if one.get_label() == "reference")
    assert reference.get_xydata().tolist() == [[0, 1]]
    result.report(tmp_path / "ratio.html")


@pytest.mark.parametrize("at, drawn", [([-1, 1], [-1, 0, 1]), ([0.5, 1], [0.5, 1])])
def test_a_band_that_crosses_the_reference_closes_on_it(frame, at, drawn):
    result = bound(frame, link="logit", **QUESTION | {"at": at})
    lines = {one.get_label(): one.get_xydata() for one in result.plot().axes[0].lines}
    for side in ("lower", "upper"):
        known = dict(zip(at, result.table[side], strict=True)) | {0: 1}
        assert lines[f"{side} bound"] == pytest.approx(np.array([[x, known[x]] for x in drawn]))


@pytest.mark.parametrize("scale", ["difference", "ratio", "odds"])
def test_a_comparison_under_a_link_has_the_bounds_that_bound_gives(risks, scale, tmp_path):
    question = {"covariates": "w", "link": "logit", "scale": scale, "versus": 0, "at": 1}
    found = ivbounds.compare(risks, **ZXY, **question)
    cell = found.grid.set_index(["method", "curve"]).loc["Gaussian copula", "smooth"]
    alone = limits(bound(risks, basis="smooth", **question))[0]
    assert [cell["lower"], cell["upper"]] == pytest.approx(alone)
    assert "logit link" in cell["assumption"]
    assert ("additive noise" in set(found.grid["method"])) == (scale != "odds")
    assert ("is above 1 under" in words(found)) == (scale != "difference")
    found.save(tmp_path / "found.json")
    assert ivbounds.verify(tmp_path / "found.json", risks)
    axes = found.plot(tmp_path / "found.png").axes[0]
    assert axes.get_xscale() == ("linear" if scale == "difference" else "log")


def test_a_comparisons_2sls_ratio_is_fiellers_interval(frame):
    row = ivbounds.compare(frame, **ZXY, scale="ratio", versus=0, at=1).grid.iloc[0]
    assert [row["lower"], row["upper"]] == pytest.approx(fieller(frame, 1, 1.96), abs=3e-4)


@pytest.mark.parametrize("vary", ["sorting", "leak", "max-curvature"])
def test_a_sweep_under_a_link_has_the_bounds_that_bound_gives(risks, vary, tmp_path):
    question = {"covariates": "w", "link": "logit", "scale": "ratio", "versus": 0, "at": 1}
    swept = ivbounds.sensitivity(risks, vary=vary, values=[0.05, 0.3], **ZXY, **question)
    basis = {"basis": "smooth"} if vary == "max-curvature" else {}
    alone = bound(risks, **question, **basis, **{vary.replace("-", "_"): 0.3})
    assert swept.table[["lower", "upper"]].to_numpy()[1] == pytest.approx(
        limits(alone)[0], rel=0.01
    )
    swept.save(tmp_path / "swept.json")
    assert ivbounds.verify(tmp_path / "swept.json", risks)
    assert swept.plot(tmp_path / "swept.png").axes[0].get_yscale() == "log"


def test_at_its_breakdown_value_the_interval_reaches_1(risks):
    question = {"covariates": "w", "link": "logit", "scale": "odds", "versus": 0, "at": 1}
    (size,) = bound(risks, **question).table["breakdown_sorting"]
    below, above = (limits(bound(risks, sorting=one * size, **question)) for one in (0.98, 1.02))
    assert above[0, 0] < 1 < below[0, 0]


def test_the_command_takes_a_link_and_a_scale(risks, tmp_path):
    risks.to_csv(tmp_path / "rows.csv", index=False)
    flags = "--covariates w --link logit --scale ratio --versus 0 --at 1 --format csv"
    done = command("bound", tmp_path / "rows.csv", *ROLE_FLAGS, *flags.split())
    (tmp_path / "out.csv").write_text(done.out)
    row, truth = pd.read_csv(tmp_path / "out.csv").iloc[0], RISKS["risk_strong"].truth
    assert 1 < row["lower"] < (truth(np.ones(1)) / truth(np.zeros(1))).item() < row["upper"]
