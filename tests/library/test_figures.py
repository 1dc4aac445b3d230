import io

import numpy as np
import pytest
from helpers import ZXY, bound, limits, simulate, with_strays
from matplotlib.figure import Figure
from matplotlib.image import imread

import ivbounds
from ivbounds._figures.exits import OFF_THE_PLOT, mark_exits


def test_names_and_labels_stay_text_in_html_plots_and_csv(tmp_path):
    treatment, outcome, label = r"price $\bad{ in $", "<script>alert(1)</script>", "=SUM(A1)"
    frame = (
        simulate("linear_strong", 600)
        .set_axis(["z", treatment, outcome], axis=1)
        .assign(g=[label, "$b^$"] * 300)
    )
    result = bound(frame, treatment=treatment, outcome=outcome, by="g", at=[0, 1])
    result.report(tmp_path / "page.html")
    result.plot(tmp_path / "figure.svg")
    for page in ((tmp_path / "page.html").read_text(), result._repr_html_()):
        assert "<script" not in page
        assert "&lt;script&gt;" in page
        assert 'src="data:image/png' in page
        assert "http" not in page.split("base64,")[0]
    assert "\n'=SUM(A1)," in result.to_csv()
    assert label in set(result.table["group"])


def test_values_with_a_row_or_two_do_not_flatten_the_plot():
    result = bound(with_strays())
    low, high = result.plot().axes[0].get_ylim()
    common, strays = limits(result)[:-2], limits(result)[-2:]
    assert low < common.min() < common.max() < high
    assert high - low < 0.5 * np.ptp(strays)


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


def test_a_curve_that_leaves_the_axes_is_marked_where_it_does():
    axes = Figure().subplots()
    axes.plot([0, 1, 2, 3], [0, 4, 0, -2])
    axes.plot([0, 1, 2], [np.nan, 9, np.nan])
    axes.plot([0, 3], [0, 1])
    axes.axvline(1)
    axes.set_ylim(-1, 2)
    mark_exits(axes)
    marks = [one.get_xydata().tolist() for one in axes.lines if one.get_gid() == OFF_THE_PLOT]
    assert marks == [[[2.5, -1]], [[0.5, 2], [1.5, 2]], [[1, 2]]]
    assert axes.get_legend_handles_labels()[1] == [OFF_THE_PLOT]
    assert axes.get_ylim() == (-1, 2)


def test_a_plot_names_its_axes_by_their_roles_and_marks_only_what_leaves_them():
    for frame, leaves in ((with_strays(), True), (simulate("linear_strong"), False)):
        (axes,) = bound(frame).plot().axes
        assert (axes.get_xlabel(), axes.get_ylabel()) == ("treatment: x", "outcome: y")
        assert (OFF_THE_PLOT in axes.get_legend_handles_labels()[1]) == leaves


def test_axes_of_the_users_own_still_grow_for_a_second_result():
    axes, frame = Figure().subplots(), simulate("linear_strong")
    for shift in (0, 1000):
        result = bound(frame.assign(y=frame["y"] + shift), points=3)
        result.plot(ax=axes)
    assert axes.get_ylim()[0] < 0 < limits(result).max() < axes.get_ylim()[1]


@pytest.mark.parametrize("analyse", [ivbounds.bound, ivbounds.compare])
def test_a_plot_gives_a_notebook_its_picture_and_is_not_among_pyplots_figures(analyse):
    """A notebook shows a cell's value by `_repr_png_`, and would show pyplot's figures as well."""
    result = analyse(simulate("linear_strong", 400), **ZXY, basis="linear")
    figure = result.plot()
    shown = imread(io.BytesIO(figure._repr_png_()))
    assert shown.shape[:2] == pytest.approx(figure.bbox.size[::-1], abs=1)
    assert shown.std() > 0
    assert isinstance(figure, Figure)
    assert figure.canvas.manager is None


def test_a_comparisons_legend_shows_a_band_in_its_colour():
    figure = ivbounds.compare(simulate("linear_strong", 400), **ZXY, basis="linear").plot()
    (legend,) = figure.legends
    names = [text.get_text() for text in legend.get_texts()]
    bands = [one for axes in figure.axes for one in axes.collections if one.get_label() == "bounds"]
    key = legend.legend_handles[names.index("bounds")]
    assert key.get_facecolor() == tuple(bands[0].get_facecolor()[0])


def test_a_plot_on_the_axes_of_a_subfigure_returns_the_whole_figure():
    figure = Figure()
    axes = figure.subfigures(1, 2)[0].subfigures(2, 1)[0].subplots()
    assert bound(simulate("linear_strong", 400), points=3).plot(ax=axes) is figure
