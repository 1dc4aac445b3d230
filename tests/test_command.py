import io
import json

import numpy as np
import pandas as pd
import pytest
from helpers import ROLE_FLAGS, bound, command, limits, simulate

import ivbounds


@pytest.fixture
def data(tmp_path):
    frame = simulate("linear_strong", 400).assign(
        flat=1, words="many", copy=lambda table: 2 * table["z"]
    )
    frame.assign(endless=[np.inf, *range(399)], id=range(400), minus=-1).to_csv(
        tmp_path / "data.csv", index=False
    )
    return tmp_path / "data.csv"


def test_the_command_the_frame_and_arrays_give_one_result(data):
    run = command("bound", data, *ROLE_FLAGS, "--at", "-1e0", 2, "--format", "csv")
    frame = simulate("linear_strong", 400)
    arrays = ivbounds.bound(
        instrument=frame["z"].to_numpy(), treatment=list(frame["x"]), outcome=frame["y"], at=[-1, 2]
    )
    assert run.status == 0
    assert run.out.startswith("x,lower,upper,lower_attained,upper_attained,status")
    assert "400 rows used" in run.err
    printed = pd.read_csv(io.StringIO(run.out))
    pd.testing.assert_frame_equal(printed, bound(frame, at=[-1, 2]).table, check_exact=True)
    pd.testing.assert_frame_equal(printed, arrays.table, check_exact=True)
    assert np.isfinite(limits(arrays)).all()


def test_the_summary_says_what_was_assumed_dropped_and_found():
    frame = simulate("linear_strong")
    frame.loc[[1, 2], "x"] = frame.loc[[2, 3], "y"] = np.nan
    text = bound(frame, basis="linear").summary()
    for phrase in (
        "Gaussian copula",
        "1,997 rows used; 3 dropped",
        "First-stage F",
        "2SLS",
        "treatment matters",
    ):
        assert phrase in text


def test_printed_limits_are_rounded_outward():
    result = bound(simulate("linear_strong"))
    rows = [line.split() for line in result.summary().splitlines() if line.endswith("certified")]
    printed = np.array([row[1:3] for row in rows], dtype=float)
    assert ((printed - limits(result)) * [-1, 1] >= 0).all()


def test_infeasibility_is_a_finding_with_empty_numbers(data):
    run = command("bound", data, *ROLE_FLAGS, "--at", 0, "--abs-tol", 0.001, "--format", "csv")
    assert run.status == 0
    assert "0.0,,,,,infeasible" in run.out
    assert "smallest tolerance that would fit" in run.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--covariates word", "Did you mean 'words'"),
        ("--treatment words", "'many' in row 2"),
        ("--outcome endless", "infinite value in row 2"),
        ("--treatment flat", "'flat' is constant"),
        ("--outcome x", "named twice"),
        ("--outcome X", "named twice"),
        ("--covariates copy", "linear function of the covariates"),
        ("--weights minus", "negative weight in row 2"),
        ("--cluster flat", "independent units"),
        ("--cluster id flat z", "one column or two"),
        ("--absorb id", "alone in a level"),
        ("--absorb z", "named twice"),
        ("--absorb flat --outcome-file other.csv", "same rows"),
        ("--instrument id --categorical id", "399 columns"),
        ("--by id", "limit is 50"),
        ("--covariates id --categorical id", "399 columns"),
        ("--bins 90", "Too few rows for the bins"),
        ("--bins 1000000", "from 2 to 100"),
        ("--basis poly:99", "from 1 to 10"),
        ("--basis spline:16 --confounding-degree 3", "limit is 40"),
        ("--points 100000", "from 1 to 500"),
        ("--basis wavelet", "Unknown basis"),
        ("--at nan", "finite"),
        ("--at 1e300", "standard deviations"),
        ("--confidence 95", "below 1"),
        ("--confidence 0.9 --abs-tol 0.1", "contradicts"),
        ("--abs-tol -1", "at least 0"),
        ("--binning nearest", "equal bins"),
        ("--shape increasing decreasing", "contradict"),
        ("--outcome-range 2 1", "lower first"),
        ("--solver lagrangian", "cannot carry a confidence level"),
        ("--solver lagrangian --abs-tol 0.3 --leak 1", "has no leak"),
        ("--outcome-file other.csv --match joint", "same rows"),
        ("--outcome-file absent.csv", "absent.csv: The file cannot be read"),
        ("--plot figure.doc", ".png"),
        ("--plot absent/figure.png", "folder that exists"),
        ("--plot data.csv", "would overwrite"),
        ("--colour red", "unrecognized"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_no_output(data, monkeypatch, arguments, message):
    monkeypatch.chdir(data.parent)
    run = command("bound", data, *ROLE_FLAGS, "--report", "page.html", *arguments.split())
    assert (run.status, run.out) == (2, "")
    assert message in run.err
    assert run.err.count("\n") == 1
    assert list(data.parent.iterdir()) == [data]


@pytest.mark.parametrize(
    "options",
    [
        {"at": []},
        {"at": ["one"]},
        {"bins": 2.5},
        {"shape": "up"},
        {"treatment": np.zeros(3)},
        {"seed": -1},
        {"outcome": None},
    ],
)
def test_bad_input_in_python_raises_the_packages_own_error(options):
    with pytest.raises(ivbounds.InputError):
        bound(simulate("linear_strong", 100), **options)


def test_arrays_of_different_lengths_are_refused():
    with pytest.raises(ivbounds.InputError, match="same length"):
        ivbounds.bound(instrument=np.arange(50), treatment=np.arange(50), outcome=np.arange(49))


def test_a_saved_result_loads_back_whole(tmp_path):
    frame = simulate("linear_strong").assign(half=np.arange(2000) % 2)
    result = bound(
        frame, basis="spline:4", at=[0, 3], versus=1, by="half", outcome_range=(-50, np.inf)
    )
    result.save(tmp_path / "result.json")
    loaded = ivbounds.load(tmp_path / "result.json")
    assert loaded == result
    assert loaded.summary() == result.summary()
    np.testing.assert_array_equal(
        loaded.witnesses[0].responses([1, 2]), result.witnesses[0].responses([1, 2])
    )
    assert np.isfinite(loaded.witnesses[0].responses([1, 2])).all()
    assert json.loads(result.to_json())["table"][0]["lower"] == result.table["lower"][0]


@pytest.mark.parametrize(
    "arguments",
    [
        "FILE --cluster g h",
        "FILE --cluster g --cluster h",
        "--cluster g h FILE",
        "--cluster g FILE --cluster h g",
    ],
)
def test_a_second_cluster_adds_to_the_first(arguments, tmp_path):
    frame = simulate("two_way")
    frame.to_csv(tmp_path / "FILE", index=False)
    given = [tmp_path / word if word == "FILE" else word for word in arguments.split()]
    run = command("bound", *ROLE_FLAGS, "--at", 1, "--format", "csv", *given)
    assert run.out == bound(frame, at=1, cluster=["g", "h"]).to_csv()
    assert run.out != bound(frame, at=1, cluster="h").to_csv()
    assert "clustered by g and by h" in run.err


@pytest.mark.parametrize("arguments", [[], ["--cluster", "g"]])
def test_the_file_is_required(arguments):
    run = command("bound", *ROLE_FLAGS, *arguments)
    assert run.status == 2
    assert "required: FILE" in run.err


@pytest.mark.parametrize(("again", "warned"), [("linear", False), ("cubic", True)])
def test_a_flag_given_two_values_warns(data, again, warned):
    run = command("bound", data, *ROLE_FLAGS, "--at", 1, "--basis", "linear", "--basis", again)
    assert run.status == 0
    assert f"in the {again} basis" in run.out
    assert ("--basis is given twice" in run.err) == warned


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
