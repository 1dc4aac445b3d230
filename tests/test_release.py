"""Programs written against a release keep working, and keep their numbers."""

import json
import re
from inspect import Parameter

import numpy as np
import pandas as pd
import pytest
from release_calls import (
    STORED,
    call_answer,
    command_answer,
    comparison_answer,
    numbers_answer,
    table,
)
from release_interface import interface, surface

RELEASES = {
    commit: json.loads((STORED / f"release-{commit}.json").read_text())
    for commit in ("a81b22b", "a32ea05")
}
# The search stops within 1 % of an optimum, at a place that depends on the machine's arithmetic.
SEARCH = 0.01
SEARCHED = {
    *("breakdown_leak", "breakdown_heterogeneity", "straight_breakdown_heterogeneity"),
    *("fits_at_abs_tol", "fits_at_confidence", "p_value"),
}
ANY_MODEL = {"closest_mean", "closest_variance"}
# Conditional matching with controls was corrected. These controls act linearly, so the limits must
# stay as they were, and the estimates and tests may move a little.
CORRECTED = {"conditional covariates", "controls"}
REFITTED = {"estimate": 1e-3, "degree_p": 0.02, "degree_overall_p": 0.02, "basis_p": 0.02}


def recorded(kind):
    """Run the test once for each name, with what each release that has it answered."""
    answers = {}
    for release in RELEASES.values():
        for name, answer in release.get(kind, {}).items():
            answers.setdefault(name, []).append(answer)
    return pytest.mark.parametrize(("name", "released"), answers.items(), ids=list(answers))


def assert_keeps(now, then, corrected=False):
    """The released columns come first, and hold what they held."""
    now, then = table(now), table(then)
    assert list(now)[: then.shape[1]] == list(then)
    for name in then.columns.difference(ANY_MODEL):
        if limit := re.fullmatch("(|curve_|straight_)(lower|upper)(_attained)?", name):
            widths = np.nan_to_num(then[f"{limit[1]}upper"] - then[f"{limit[1]}lower"], posinf=0)
            if "method" in then:  # each row of a comparison has a search of its own
                widths = pd.Series(widths).groupby(then["method"]).transform("max")
            room = SEARCH * (widths if "method" in then else widths.max())
            assert np.isclose(now[name], then[name], 0, room, equal_nan=True).all(), name
        elif corrected and name in REFITTED:
            np.testing.assert_allclose(now[name], then[name], rtol=0, atol=REFITTED[name])
        elif name == "extrapolation":  # values with a row or two are marked as well now
            assert (now[name] >= then[name]).all()
        else:
            close = {"rtol": 10 * SEARCH if name in SEARCHED else 1e-8, "atol": 1e-13}
            pd.testing.assert_series_equal(now[name], then[name], **close)


@recorded("calls")
def test_a_released_call_keeps_its_numbers(name, released):
    now = call_answer(name)
    for then in released:
        for part in ("table", "diagnostics", "moments"):
            assert_keeps(now[part], then[part], name in CORRECTED)
        for part in ("rows", "witnesses", "warnings"):
            assert now[part] == then[part]


@recorded("comparisons")
def test_a_released_comparison_keeps_its_rows_and_numbers(name, released):
    now = comparison_answer(name)
    for then in released:
        for part in ("table", "curves"):
            assert_keeps(now[part], then[part], name in CORRECTED)


@recorded("numbers")
def test_a_released_baseline_or_design_keeps_its_numbers(name, released):
    now = numbers_answer(name)
    for then in released:
        assert now == pytest.approx(then, rel=1e-6)


@recorded("commands")
def test_a_released_command_keeps_its_output(name, released):
    now = command_answer(name)
    for then in released:
        assert now["status"] == then["status"]
        if then["table"]:
            assert_keeps(now["table"], then["table"])
        else:
            assert not now["table"]


@pytest.mark.parametrize("commit", RELEASES)
def test_released_names_arguments_and_defaults_remain(commit):
    now = interface()
    for name, members in RELEASES[commit]["interface"].items():
        # What was required may have become optional.
        required = {one.replace(" None", f" {Parameter.empty!r}"): one for one in now[name]}
        kept = [one if one in now[name] else required.get(one) for one in members]
        assert [member for member in now[name] if member in kept] == kept


@recorded("surface")
def test_released_flags_config_keys_rules_and_designs_remain(name, released):
    for then in released:
        assert then
        assert set(then) - set(surface()[name]) == set()
