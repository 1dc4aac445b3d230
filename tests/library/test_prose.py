"""What the summary tells a reader."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import SLOPE, bound, limits, simulate, words

from ivbounds._options.tolerance import percent


def test_a_small_f_is_not_called_strong_because_the_bins_differ():
    z, confounder, noise = np.random.default_rng(0).standard_normal((3, 3000))
    z[1500:] = -z[:1500]
    x = z**2 + 0.12 * z + confounder
    result = bound(pd.DataFrame({"z": z, "x": x, "y": x - confounder + noise}), at=1)
    assert 2 < result.diagnostics["first_stage_f"][0] < 10
    assert "strong" not in words(result)
    assert "weak for 2SLS" in words(result)


def test_a_sign_that_no_leak_unsettles_is_put_down_to_the_family():
    z, n, noise = np.random.default_rng(0).standard_normal((3, 3000))
    x = z**2 + 0.3 * n
    frame = pd.DataFrame({"z": z, "x": x, "y": x + noise})
    result = bound(frame, basis="linear", at=1, versus=0)
    assert result.table["breakdown_leak"][0] == np.inf
    assert "rests on the assumed forms" in words(result)
    assert result.verify()


@pytest.mark.parametrize(
    ("level", "text"),
    [(0.95, "95 %"), (0.975, "97.5 %"), (0.9944308572, "99.44 %"), (1 - 1e-6, "99.9999 %")],
)
def test_levels_print_with_the_digits_that_matter(level, text):
    assert percent(level) == text


def test_the_printed_level_that_would_fit_does_fit():
    frame, options = simulate("nonadditive_strong", 150), {"basis": "linear", "at": 0, "bins": 5}
    shown = re.search(r"would fit is (99\.9*\d{0,2}) %", words(bound(frame, **options)))[1]
    assert np.isfinite(limits(bound(frame, confidence=float(shown) / 100, **options))).all()


def test_few_clusters_bring_a_warning_about_the_linear_intervals():
    assert "rest on 12 clusters" in words(bound(simulate("clusters_12"), cluster="g", **SLOPE))
    many = simulate("linear_strong").assign(g=np.arange(2000) // 5)
    assert "Warning" not in words(bound(many, cluster="g", **SLOPE))


def test_the_summary_says_what_was_assumed_dropped_and_found():
    frame = simulate("linear_strong")
    frame.loc[[1, 2], "x"] = frame.loc[[2, 3], "y"] = np.nan
    text = bound(frame, basis="linear").summary()
    for phrase in (
        "Gaussian copula",
        "1,997 observations used; 3 dropped",
        "First-stage F",
        "2SLS",
        "treatment matters",
    ):
        assert phrase in text


def test_printed_limits_are_rounded_outward():
    result = bound(simulate("linear_strong"))
    rows = [
        line.split() for line in result.summary().splitlines() if re.fullmatch(r"[-\d. ]+", line)
    ]
    printed = np.array([row[1:3] for row in rows], dtype=float)
    assert ((printed - limits(result)) * [-1, 1] >= 0).all()


def test_a_summary_leads_with_the_finding_says_what_the_limits_are_and_ends_with_the_solver():
    text = words(bound(simulate("linear_strong"), **SLOPE))
    phrases = [
        "At x = 1 against 0, the effect lies between",
        "form a confidence interval",
        "x lower upper",
        "the exclusion restriction",
        "rank invariance",
        "First-stage F",
        "certified",
    ]
    places = [text.index(phrase) for phrase in phrases]
    assert places == sorted(places)
    fixed = words(bound(simulate("linear_strong"), **SLOPE, abs_tol=0.3))
    assert ("no confidence level" in fixed, "confidence interval" in fixed) == (True, False)


@pytest.mark.parametrize(
    ("known", "finding"),
    [
        ((-50, np.inf), r"is at least (\S+), and has no upper limit"),
        ((-np.inf, 50), r"is at most (\S+), and has no lower limit"),
    ],
)
def test_a_bound_that_is_finite_on_one_side_is_stated(known, finding):
    result = bound(simulate("irrelevant"), at=30, outcome_range=known)
    ends = limits(result)[0]
    assert np.isfinite(ends).tolist() == np.isfinite(known).tolist()
    stated = float(re.search(finding, words(result))[1])
    assert stated == pytest.approx(ends[np.isfinite(ends)][0], rel=0.02)


@pytest.mark.parametrize(
    ("options", "findings"),
    [
        (
            {"versus": 0, "shape": "increasing"},
            [
                r"0, the effect is at least \S+, and has no upper limit",
                r"x, the effect is at least",
            ],
        ),
        ({"slope": True, "shape": "decreasing"}, [r"slope is at most \S+, and has no lower limit"]),
        (
            {"versus": 0, "shape": "increasing", "link": "log", "scale": "ratio"},
            [r"ratio is at least [01][.\d]*, and has no upper limit"],
        ),
        (
            {"versus": 0, "shape": "decreasing", "link": "log", "scale": "ratio"},
            [r"ratio is at most 1[.\d]*\. "],
        ),
    ],
)
def test_an_effect_that_only_a_shape_limits_is_stated_on_that_side(options, findings):
    frame = simulate("irrelevant")
    said = words(bound(frame.assign(y=np.exp(frame["y"] / 10)), at=1, **options))
    assert all(re.search(finding, said) for finding in findings), said
    assert "lies between" not in said


def test_a_bound_that_is_finite_on_neither_side_is_said_to_be_no_limit():
    assert "set no limit on the mean outcome" in words(bound(simulate("irrelevant"), at=30))


def test_the_findings_point_to_a_warning_below_them():
    for design, warned in (("irrelevant", True), ("linear_strong", False)):
        findings = bound(simulate(design), **SLOPE).summary().split("\n\n")[1]
        assert ("Read the warning below" in findings) == warned
