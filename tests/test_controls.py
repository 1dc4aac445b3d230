"""Covariates, absorbed effects, clusters and categorical instruments."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROLE_FLAGS, bound, command, covers, limits, simulate, widths, words
from linearmodels.iv import IV2SLS

import ivbounds
from ivbounds._moments.index import instrument_index
from ivbounds._moments.layout import arrange
from ivbounds._options import Columns, Options
from ivbounds._sample.prepare import prepare
from ivbounds._studies.coverage import replicate, summarise

SLOPE = {"basis": "linear", "at": 1, "versus": 0}


def line(x):
    return x


@pytest.mark.parametrize("instrument", ["binary", "three", "zeros", "propensity", "count"])
@pytest.mark.parametrize("action", ["square", "spread", "slope", "wave"])
def test_how_a_covariate_acts_does_not_matter_where_2sls_is_valid(instrument, action):
    options = Options("linear", at=(-1.0, 1.0))
    found = summarise(replicate(f"{instrument}_{action}", 6000, options, 0.95, 10, seed=0))
    assert found["coverage"] >= 0.9
    assert found["median_width"] < 4


@pytest.mark.parametrize("instrument", ["binary", "three", "zeros"])
@pytest.mark.parametrize("fixed", [False, True])
def test_rows_that_share_an_instrument_value_share_a_bin(instrument, fixed):
    study = prepare(simulate(f"{instrument}_linear"), Columns(("z",), "x", "y", ("w",)))
    bins = arrange(study.samples[0], Options(), fixed).bins
    assert bins.count > 1
    assert (
        pd.Series(bins.labels).groupby(study.samples[0].rows.instruments[:, 0]).nunique().max() == 1
    )


@pytest.mark.parametrize(
    ("design", "controls"),
    [("count_wave", {"covariates": "w"}), ("absorbed_interacting", {"absorb": ["g", "h"]})],
)
def test_bins_that_differ_in_their_controls_are_pooled(design, controls):
    result = bound(simulate(design, 20_000), points=3, **controls)
    assert result.diagnostics["bins"][0] == 1
    assert "Only the instrument's linear trend is used" in words(result)
    assert covers(result, line)


def test_an_instrument_whose_mean_bends_with_a_covariate_brings_a_warning():
    frame = simulate("normal_square", 6000)
    assert "Warning" not in words(bound(frame, covariates="w", **SLOPE))
    bent = frame.eval("z = z + 0.3 * w ** 2").eval("square = w ** 2")
    assert "mean is not linear in the controls" in words(bound(bent, covariates="w", **SLOPE))
    mended = bound(bent, covariates=["w", "square"], **SLOPE)
    assert "Warning" not in words(mended)
    assert covers(mended, line)


def test_a_binary_treatment_is_no_less_bounded_for_an_idle_covariate():
    frame = simulate("binary_linear", 6000).eval("y = y - x - w").eval("x = 1.0 * (x > 0)")
    frame["idle"] = np.random.default_rng(0).standard_normal(6000)
    assert widths(bound(frame, covariates="idle", **SLOPE)) < 2 * widths(bound(frame, **SLOPE))


def test_joint_matching_allows_a_first_stage_whose_spread_follows_the_controls():
    z, w, n, noise = np.random.default_rng(0).standard_normal((4, 20_000))
    x = z + 0.7 * w + np.exp(w / 3) * (1 + 0.4 * np.tanh(z)) * n
    frame = pd.DataFrame({"z": z, "w": w, "x": x, "y": (1 + 0.7 * n) * x - n + w + 0.3 * noise})
    assert covers(bound(frame, covariates="w", match="joint", basis="linear", points=3), line)


def test_errors_in_the_ranks_do_not_reject_an_outcome_with_little_noise():
    z, w, n, noise = np.random.default_rng(0).standard_normal((4, 3000))
    frame = pd.DataFrame({"z": z, "w": w, "x": z + w + n, "y": z + 2 * w - 3 * n + 0.01 * noise})
    assert covers(bound(frame, covariates="w", match="joint", basis="linear", points=3), line)


@pytest.mark.parametrize("extras", [{}, {"cluster": "g"}, {"weights": "p"}])
def test_absorbing_a_factor_is_controlling_for_its_indicators(extras):
    frame = simulate("two_way", 3000).assign(p=np.linspace(0.5, 2, 3000))
    absorbed = bound(frame, absorb=["g", "h"], **SLOPE, **extras)
    spelled = bound(frame, covariates=["g", "h"], categorical=["g", "h"], **SLOPE, **extras)
    for name in ("tsls_slope", "tsls_standard_error", "ar_lower", "first_stage_f"):
        assert absorbed.diagnostics[name][0] == pytest.approx(spelled.diagnostics[name][0])
    assert limits(absorbed) == pytest.approx(limits(spelled), abs=0.01 * widths(spelled)[0])


def test_errors_allow_for_the_effects_of_small_groups():
    """With pairs, absorbing is differencing, and each pair is one observation."""
    frame = simulate("linear_strong", 4000).assign(pair=np.arange(4000) // 2)
    differences = frame.groupby("pair").diff().dropna()
    paired, differenced = bound(frame, absorb="pair", **SLOPE), bound(differences, **SLOPE)
    error = differenced.diagnostics["tsls_standard_error"][0]
    assert paired.diagnostics["tsls_standard_error"][0] == pytest.approx(error, rel=0.01)


def test_singletons_are_counted_and_change_nothing(tmp_path):
    frame = simulate("two_way").astype({"g": str, "h": str})
    # The second row is alone only once the first has gone.
    extra = pd.DataFrame({"z": 1.0, "x": [2.0, 3], "y": 9.0, "g": ["new", "0"], "h": "new"})
    both = pd.concat([frame, extra])
    result = bound(both, absorb=["g", "h"], **SLOPE)
    assert (result.rows_used, result.rows_dropped) == (2000, 2)
    assert result.diagnostics["singletons"][0] == 2
    assert limits(result) == pytest.approx(limits(bound(frame, absorb=["g", "h"], **SLOPE)))
    both.to_csv(tmp_path / "rows.csv", index=False)
    run = command("bound", tmp_path / "rows.csv", *ROLE_FLAGS, "--absorb", "g", "h", "--at", 1)
    assert "0 dropped as incomplete" in run.out
    assert "(rows alone in a level) dropped: 2." in run.out


def test_an_instrument_that_the_effects_absorb_is_refused():
    with pytest.raises(
        ivbounds.InputError, match="linear function of the covariates, the absorbed"
    ):
        bound(simulate("assigned_clusters_50"), absorb="g")


def test_two_way_errors_agree_with_linearmodels():
    frame = simulate("two_way").assign(one=1.0)
    model = IV2SLS(frame["y"], frame["one"], frame["x"], frame["z"])
    theirs = model.fit(cov_type="clustered", clusters=frame[["g", "h"]])
    ours = bound(frame, cluster=["g", "h"], **SLOPE)
    assert ours.diagnostics["tsls_standard_error"][0] == pytest.approx(theirs.std_errors["x"])
    assert limits(ours) == pytest.approx(limits(bound(frame, cluster=["h", "g"], **SLOPE)))


def test_few_clusters_bring_a_warning_about_the_linear_intervals():
    assert "rest on 12 clusters" in words(bound(simulate("clusters_12"), cluster="g", **SLOPE))
    many = simulate("linear_strong").assign(g=np.arange(2000) // 5)
    assert "Warning" not in words(bound(many, cluster="g", **SLOPE))


def test_one_treated_cluster_sets_no_limit():
    frame = simulate("clusters_50").eval("z = 1.0 * (g == 0)").eval("x = x + 20 * z")
    with pytest.warns(ivbounds.WeakInstrumentWarning, match="too few independent units"):
        result = bound(frame, cluster="g", **SLOPE)
    assert limits(result).tolist() == [[-np.inf, np.inf]]
    assert "strong" not in words(result)


def test_text_factors_and_codes_are_the_same_instrument_as_their_indicators():
    confounder, noise = np.random.default_rng(0).standard_normal((2, 3000))
    codes = np.arange(3000) % 4
    x = np.array([0, 2, 2, 0.1])[codes] + confounder  # no line in the codes
    frame = pd.DataFrame({"z": codes, "x": x, "y": x - confounder + noise})
    indicators = pd.get_dummies(codes, prefix="is", drop_first=True, dtype=float)
    expected = bound(frame.join(indicators), instrument=list(indicators), **SLOPE)
    assert covers(expected, line)
    assert widths(expected) < 0.3
    for result in (
        bound(frame, categorical="z", **SLOPE),
        bound(frame.astype({"z": "category"}), **SLOPE),
        bound(frame.assign(z=np.array(list("dacb"))[codes]), **SLOPE),
    ):
        assert limits(result) == pytest.approx(limits(expected), rel=1e-3)
        assert "enters as 3 indicator(s)" in words(result)


def test_a_slip_in_a_numeric_instrument_does_not_make_it_categorical():
    frame = simulate("three_linear").astype({"z": str})
    frame.loc[5, "z"] = "2.O"
    with pytest.raises(ivbounds.InputError, match=r"'2\.O'"):
        bound(frame, **SLOPE)


def test_a_categorical_instrument_serves_two_files_with_the_same_categories():
    frame = simulate("three_linear", 4000).replace({"z": {0: "none", 1: "some", 2: "all"}})
    one, other = frame[:2000], frame[2000:].sort_values("z", ascending=False)
    assert covers(bound(one, outcome_file=other, **SLOPE), line)
    with pytest.raises(ivbounds.InputError, match=r"'all' .* only one of the two files"):
        bound(one, outcome_file=other.query("z != 'all'"), **SLOPE)


def test_judges_within_absorbed_courts_lose_only_the_redundant_indicators():
    frame = simulate("judges", 4000)
    frame["court"] = pd.factorize(frame["z"])[0] % 3
    result = bound(frame, absorb="court", **SLOPE)
    assert "enters as 28 indicator(s)" in words(result)
    assert covers(result, line)


@pytest.mark.parametrize("cluster", [None, "g"])
def test_the_index_of_irrelevant_instruments_does_not_follow_the_treatment(cluster):
    rng, groups, found = np.random.default_rng(0), np.arange(2000) // 10, []
    for _ in range(20):
        draws = rng.standard_normal((2000, 32))
        frame = pd.DataFrame(draws[groups] + 0.3 * draws if cluster else draws).add_prefix("v")
        columns = Columns(tuple(frame)[2:], "v0", "v1", cluster=cluster)
        sample = prepare(frame.assign(g=groups), columns).samples[0]
        found.append(np.corrcoef(instrument_index(sample, 10).fine, sample.treatment)[0, 1])
    in_sample = np.sqrt(30 / (200 if cluster else 2000))
    assert abs(np.mean(found)) < 0.25 * in_sample


def test_fixed_tolerances_warn_when_bins_follow_the_rows_own_noise():
    assert "follow the rows' own noise" in words(bound(simulate("judges"), abs_tol=0.5, **SLOPE))
