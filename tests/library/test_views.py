import re

import numpy as np
import pytest
from helpers import bound, limits, simulate, with_strays, words

import ivbounds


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


def test_points_outside_the_data_are_marked():
    result = bound(simulate("linear_strong"), at=[0, 40])
    assert result.table["extrapolation"].tolist() == [False, True]
    assert "1 point(s) are extrapolation" in result.summary()
