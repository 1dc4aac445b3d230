import numpy as np
import pytest
from helpers import bound, limits, simulate, with_strays
from matplotlib.figure import Figure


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
