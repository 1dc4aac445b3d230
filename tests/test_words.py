"""What the summary and the plot tell a reader."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import bound, limits, simulate, words
from matplotlib.figure import Figure

import ivbounds
from ivbounds._options import percent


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
    assert "rests on the basis, the copula" in words(result)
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


def with_strays():
    frame = simulate("integer_treatment").assign(x=lambda table: table["x"].clip(-2, 2))
    frame.loc[:2, "x"] = 9, 9, 14
    return frame


def test_values_with_a_row_or_two_are_extrapolation():
    table = bound(with_strays()).table
    assert table["x"][table["extrapolation"]].tolist() == [9, 14]
    assert bound(with_strays(), at=1, versus=9).table["extrapolation"][0]
    frame = simulate("linear_strong")
    at = np.sort(frame["x"])[[-10, -2]]
    assert bound(frame, at=at).table["extrapolation"].tolist() == [False, True]


def test_a_value_that_a_group_lacks_is_extrapolation_there():
    frame = with_strays()[3:].assign(g=lambda table: table.index % 2).query("g == 0 or x != 0")
    table = bound(frame, by="g").table
    assert table[table["extrapolation"]][["group", "x"]].to_numpy().tolist() == [["1", 0]]


def test_values_with_a_row_or_two_do_not_flatten_the_plot():
    result = bound(with_strays())
    low, high = result.plot().axes[0].get_ylim()
    common, strays = limits(result)[:-2], limits(result)[-2:]
    assert low < common.min() < common.max() < high
    assert high - low < 0.5 * np.ptp(strays)


def test_a_contrast_has_its_figure_per_unit():
    result = bound(
        simulate("linear_strong").eval("x = 10 * x"), basis="linear", at=[-20, 10, 50], versus=10
    )
    slopes = result.per_unit[["lower", "upper"]].to_numpy()
    assert slopes[0] == pytest.approx(limits(result)[0, ::-1] / -30)
    assert slopes[2] == pytest.approx(limits(result)[2] / 40)
    assert np.isnan(slopes[1]).all()
    printed = re.search(r"Per unit of x, the effect lies between (\S+) and (\S+) at", words(result))
    assert float(printed[1]) <= slopes[2, 0] < 0.1 < slopes[2, 1] <= float(printed[2]) < 0.12
    with pytest.raises(ivbounds.InputError, match="versus"):
        _ = bound(simulate("linear_strong"), at=0).per_unit


@pytest.mark.parametrize("design", ["linear_strong", "irrelevant"])
def test_a_contrast_is_plotted_per_unit_beside_the_linear_intervals(design):
    result = bound(simulate(design), basis="linear", at=2, versus=0)
    axes = result.plot().axes[1]
    assert [one.get_text() for one in axes.get_yticklabels()] == [
        "bounds, 0 to 2",
        "Anderson–Rubin",
        "2SLS",
    ]
    drawn = np.clip(limits(result)[0] / 2, *axes.get_xlim())
    assert axes.lines[0].get_xdata() == pytest.approx(drawn)
    assert len(result.plot(ax=Figure().subplots()).axes) == 1
    axes = bound(simulate(design), basis="linear", at=[-1, 1, 2], versus=0).plot().axes[1]
    assert axes.get_yticklabels()[0].get_text() == "bounds, at every x"
