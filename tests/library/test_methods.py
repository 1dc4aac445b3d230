from dataclasses import fields
from functools import cache

import numpy as np
import pytest
from helpers import ROLE_FLAGS, SLOPE, ZXY, bound, command, simulate

import ivbounds
from ivbounds._options.columns import Columns
from ivbounds._options.question import Options

# For each option, a setting of it, and how the paragraph and then the table must state that.
STATED = {
    "basis": ({"basis": "spline:5"}, "5 B-splines", "spline:5"),
    "at": ({"at": 0.7}, "x to 0.7 rather", "x = 0.7"),
    "versus": ({"versus": -0.3}, "rather than -0.3", "against x = -0.3"),
    "slope": ({"versus": None, "slope": True}, "marginal effect", "marginal effect"),
    "shape": ({"shape": "increasing"}, "is increasing", "increasing"),
    "outcome_range": ({"outcome_range": (-70, 80)}, "between -70 and 80", "between -70 and 80"),
    "max_slope": ({"max_slope": 37}, "slope is at most 37", "slope ≤ 37"),
    "max_curvature": ({"basis": "smooth", "max_curvature": 0.37}, "at most 0.37", "≤ 0.37"),
    "curve_limit": ({"curve_limit": "f(0) <= 37"}, "f(0) <= 37", "f(0) &lt;= 37"),
    "confounding_degree": ({"confounding_degree": 2}, "of degree 2", "degree 2"),
    "copula": ({"copula": "mixture"}, "mixture of Gaussian", "mixture copula"),
    "heterogeneity": ({"copula": "none", "heterogeneity": 0.37}, "at most 0.37", "≤ 0.37"),
    "match": ({"match": "conditional"}, "control function", "Control function"),
    "leak": ({"leak": 0.37}, "directly by at most 0.37", "≤ 0.37"),
    "sorting": ({"sorting": 0.37}, "sorting of at most 0.37", "sorting ≤ 0.37"),
    "link": ({"outcome": "event", "link": "logit"}, "logit link", "logit"),
    "scale": ({"outcome": "event", "scale": "ratio"}, "risk ratio", "Risk ratio"),
    "instrument": ({"instrument": ["z", "w"]}, "were z and w", "z, w"),
    "covariates": ({"covariates": "w"}, "controlled for w", "Controls"),
    "by": ({"by": "half"}, "group of half", "half = 1"),
    "weights": ({"weights": "t"}, "weighted by t", "Weights"),
    "cluster": ({"cluster": "site"}, "clustered by site", "Clusters"),
    "crossed_cluster": ({"cluster": ["site", "day"]}, "site and by day", "site, day"),
    "absorb": ({"absorb": "site"}, "fixed effects for site", "Fixed effects"),
    "where": ({"where": "t > 1.1"}, "meet t > 1.1", "t &gt; 1.1"),
    "time": ({"outcome": "event", "time": "t", "horizon": 1.3}, "Censoring", "by t = 1.3"),
    "confidence": ({"confidence": 0.9}, "90 % confidence interval", "90 %"),
    "abs_tol": ({"abs_tol": 0.37}, "no confidence level", "0.37"),
}
# These only choose the points or the bins, or are stated with another option.
NO_ASSUMPTION = {"grid", "points", "bins", "binning", "grammar", "formula", "horizon", "placebo"}


@cache
def data():
    frame, rng = simulate("linear_strong", 1500), np.random.default_rng(1)
    return frame.assign(
        w=rng.normal(size=1500),
        t=rng.uniform(1, 2, 1500),
        event=(frame["y"] + 3 * rng.logistic(size=1500) > 0).astype(int),
        **{
            name: rng.integers(n, size=1500) for name, n in (("half", 2), ("site", 40), ("day", 50))
        },
    )


@cache
def plain():
    return bound(data(), **SLOPE)


def test_every_option_is_among_those_whose_wording_is_checked():
    names = {one.name for record in (Options, Columns) for one in fields(record)}
    assert names - NO_ASSUMPTION - STATED.keys() == {"treatment", "outcome"}


@pytest.mark.parametrize("name", STATED)
def test_the_paragraph_and_the_table_state_an_option_just_when_it_is_used(name):
    options, in_paragraph, in_table = STATED[name]
    for result, used in ((bound(data(), **SLOPE | options), True), (plain(), False)):
        assert (in_paragraph in result.methods()) == used
        assert (in_table in ivbounds.etable(result, "markdown")) == used


@pytest.mark.parametrize(
    ("options", "cited"),
    [
        ({}, ["Kilbertus"]),
        ({"match": "conditional"}, ["Kilbertus", "Masten"]),
        ({"basis": "smooth", "leak": 0.1}, ["Armstrong", "Conley", "Kilbertus", "Masten"]),
        ({"copula": "none", "heterogeneity": 0}, ["Blundell", "Kilbertus"]),
        ({"outcome": "event", "link": "logit"}, ["Kilbertus", "Terza"]),
    ],
)
def test_the_references_are_those_of_the_method(options, cited):
    paragraph, heading, *entries = bound(data(), **SLOPE | options).methods().split("\n\n")
    assert (heading, [entry.partition(",")[0] for entry in entries]) == ("References", cited)
    assert ("rank invariance" in paragraph) == (options.get("copula") != "none")


def test_a_limit_from_the_rule_is_stated_with_its_size_and_its_source():
    result = bound(data(), **SLOPE | {"basis": "smooth"})
    limit = result.diagnostics["max_curvature"].item()
    assert f"at most {limit:.3g} in size. That limit was set by a rule" in result.methods()
    assert f"≤ {limit:.3g}, by rule" in ivbounds.etable(result, "markdown")
    assert "“by rule” was estimated from the data" in ivbounds.etable(result, "markdown")


def test_a_limit_that_the_user_set_is_not_put_down_to_the_rule():
    result = bound(data(), **SLOPE | {"basis": "smooth", "max_curvature": 0.37})
    assert "by rule" not in ivbounds.etable(result, "markdown")


@pytest.mark.xdist_group("descent")
def test_values_from_the_descent_are_said_once_to_be_unproved():
    settings = {"solver": "lagrangian", "descent": ivbounds.Descent(rounds=10), "bins": 4}
    frame = simulate("linear_strong").assign(half=lambda rows: rows.index % 2)
    result = bound(frame, basis="linear", at=1, abs_tol=0.3, by="half", **settings)
    assert len(result.table) == 2
    assert result.methods().count("are not proved") == 1
    assert ivbounds.etable(result, "markdown").count("are not proved") == 1


def test_the_paragraph_keeps_a_rejection_a_weak_instrument_and_a_failed_placebo():
    assert "reject these" in bound(simulate("nonadditive_strong"), basis="linear").methods()
    assert "instrument is weak" in bound(simulate("irrelevant"), **SLOPE).methods()
    text = bound(data().assign(p=data()["x"] + data()["w"]), **SLOPE, placebo=["p", "t"]).methods()
    assert "The placebo p fails" in text
    assert "found no effect on t (p" in text


def test_a_comparison_states_each_row_and_a_sweep_what_it_varied():
    text = ivbounds.compare(data(), **ZXY, sorting=0.27, heterogeneity=0.37).methods()
    for words in ("Additive noise", "rank invariance", "at most 0.27", "at most 0.37", "smooth"):
        assert words in text
    sweep = ivbounds.sensitivity(data(), **ZXY, **SLOPE, vary="leak", values=[0, 0.5])
    assert "with the leak set to 0 and 0.5 (Conley" in sweep.methods()


def test_the_command_prints_the_paragraph(tmp_path):
    data().to_parquet(path := tmp_path / "data.parquet")
    flags = "--basis", "linear", "--at", 1, "--versus", 0, "--format", "methods"
    assert command("bound", path, *ROLE_FLAGS, *flags).out == plain().methods()


def published(result):
    """The paragraph, and the table."""
    return result.methods(), ivbounds.etable(result, "markdown")


def test_a_warning_is_kept_whole_whatever_the_names_in_it():
    frame = data().rename(columns={"event": "Has acct. in 1991"}).assign(few=np.arange(1500) % 8)
    result = bound(frame, **SLOPE, outcome="Has acct. in 1991", match="conditional", cluster="few")
    for text in published(result):
        assert "Has acct. in 1991 is binary" in text
        assert "miss the truth" in text
        assert "Anderson–Rubin intervals do not, and are likely too narrow" in text


def test_a_sweep_names_the_values_that_are_rejected_and_no_others():
    frame = simulate("gains_strong_plain", 5000)
    text = ivbounds.sensitivity(frame, **ZXY, points=3, vary="sorting", values=[0, 0.4]).methods()
    assert "reject the assumptions at a sorting of 0. " in text
    assert "no bounds" not in text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"covariates": ["w", "twice"]}, "Dropped as collinear"),
        ({"versus": 99}, "few observations or none lie there, or at versus"),
        ({"instrument": ["z", "w", "t", "site"], "cluster": "three"}, "F ignores the clusters"),
    ],
)
def test_a_note_that_qualifies_the_numbers_goes_with_them(options, words):
    frame = data().assign(twice=2 * data()["w"], three=np.arange(1500) % 3)
    assert all(words in text for text in published(bound(frame, **SLOPE | options)))
    assert not any(words in text for text in published(plain()))


def test_bounds_that_owe_nothing_to_the_control_function_say_so():
    frame = simulate("binary_instrument").assign(x=lambda table: 1.0 * (table["z"] > 0))
    frame.loc[::7, "x"] = 0.0
    result = bound(frame, **SLOPE, match="conditional")
    assert result.table["estimate"].isna().all()
    assert all("control function says too little" in text for text in published(result))


def test_a_comparison_keeps_its_extrapolation_its_two_scales_and_its_missing_rows():
    roles = ZXY | {"outcome": "event", "link": "logit"}
    for text in published(ivbounds.compare(data(), **roles, scale="ratio", at=14, versus=0)):
        assert "are extrapolation" in text
        assert "on the link's scale" in text
        assert "on the outcome's scale" in text
        assert "lets effects differ" not in text
    for text in published(ivbounds.compare(data(), **roles, scale="odds")):
        assert 'do not allow "additive noise" and "no copula"' in text
        assert "average odds" not in text


def test_large_treatments_and_a_given_limit_keep_their_digits():
    frame = data().assign(x=data()["x"] + 2_000_000)
    result = bound(frame, basis="smooth", max_curvature=0.012351, at=2_000_002, versus=2_000_001)
    assert all(
        one in text for text in published(result) for one in ("2000002", "2000001", "0.012351")
    )
