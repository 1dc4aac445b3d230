"""Programs written against a release keep working, and keep their numbers."""

import json
from inspect import Parameter

import numpy as np
import pandas as pd
import pytest
from release_calls import CALLS, COMMANDS, STORED, call_answer, command_answer, interface, table

RELEASED = json.loads((STORED / "release-a81b22b.json").read_text())
# The search stops within 1 % of an optimum, at a place that depends on the machine's arithmetic.
SEARCH = 0.01
SEARCHED = {"breakdown_leak", "fits_at_abs_tol", "fits_at_confidence", "p_value"}
ANY_MODEL = {"closest_mean", "closest_variance"}


def assert_keeps(now, then):
    """The released columns come first, and hold what they held."""
    now, then = table(now), table(then)
    assert list(now)[: then.shape[1]] == list(then)
    for name in then.columns.difference(ANY_MODEL):
        if name.startswith(("lower", "upper")):
            width = np.nan_to_num(then["upper"] - then["lower"], posinf=0).max()
            np.testing.assert_allclose(now[name], then[name], rtol=0, atol=SEARCH * width)
        elif name == "extrapolation":  # values with a row or two are marked as well now
            assert (now[name] >= then[name]).all()
        else:
            close = {"rtol": 10 * SEARCH if name in SEARCHED else 1e-8, "atol": 1e-13}
            pd.testing.assert_series_equal(now[name], then[name], **close)


@pytest.mark.parametrize("name", CALLS)
def test_a_released_call_keeps_its_numbers(name):
    now, then = call_answer(name), RELEASED["calls"][name]
    for part in ("table", "diagnostics", "moments"):
        assert_keeps(now[part], then[part])
    for part in ("rows", "witnesses", "warnings"):
        assert now[part] == then[part]


@pytest.mark.parametrize("name", COMMANDS)
def test_a_released_command_keeps_its_output(name):
    now, then = command_answer(name), RELEASED["commands"][name]
    assert now["status"] == then["status"]
    if then["table"]:
        assert_keeps(now["table"], then["table"])
    else:
        assert not now["table"]


def test_released_names_arguments_and_defaults_remain():
    now = interface()
    for name, members in RELEASED["interface"].items():
        # What was required may have become optional.
        required = {one.replace(" None", f" {Parameter.empty!r}"): one for one in now[name]}
        kept = [one if one in now[name] else required.get(one) for one in members]
        assert [member for member in now[name] if member in kept] == kept
