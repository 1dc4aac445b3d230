"""Files and frames that have types of their own."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow
import pyarrow.parquet
import pyreadstat
import pytest
from helpers import SLOPE, bound
from tables import FILES, assert_holds, clean, labels, read, stata

import ivbounds
from ivbounds import DataWarning, InputError

CLEAN = clean()
LONG = [None, *(10**17 + at // 2 for at in range(1, 120))]
N = np.arange(1, 41)
MADE_IN_R = pd.DataFrame({"z": N * 7 % 11, "x": N * 7 % 11 + N % 4 / 2, "y": N * 5 % 13 / 4})


@pytest.fixture(params=["dta", "sav"])
def labelled(request, tmp_path):
    def write(frame, labels, **settings):
        path = tmp_path / f"data.{request.param}"
        writer = getattr(pyreadstat, f"write_{request.param}")
        writer(frame, str(path), variable_value_labels=labels, **settings)
        return path

    return write


def coded(name, code):
    return CLEAN.assign(**{name: CLEAN[name].mask(CLEAN.index < 6, code)})


@pytest.mark.parametrize("form", ["dta", "parquet", "frame", "widened frame"])
def test_a_missing_code_is_compared_in_the_precision_of_its_column(form, tmp_path):
    source = frame = coded("y", -999.9).astype({"y": np.float32})
    if form == "dta":
        source = stata(frame, tmp_path / "data")
    elif form == "parquet":
        frame.to_parquet(source := tmp_path / "data")
    elif form == "widened frame":
        source = frame.astype(float)
    assert_holds(read(source, missing=-999.9), frame[6:])


@pytest.mark.parametrize("missing", [-9, "-9.0", "Refused", "refused"])
def test_missing_matches_a_code_or_its_label(missing, labelled):
    path = labelled(coded("g", -9), {"g": {-9: "Refused", 1: "A", 2: "B", 3: "C"}})
    found = read(path, covariates="g", missing=missing)
    assert (len(found.frame), labels(found, "g")) == (114, ["A", "B", "C"])
    path = labelled(coded("y", -9), {"y": {-9: "Refused"}})
    assert_holds(read(path, missing=missing), CLEAN[6:])


@pytest.mark.parametrize(
    ("code", "label"), [(-9, "Refused"), (0, "Don't know"), (12, "verweigert")]
)
def test_a_labelled_code_among_numbers_gets_a_warning(code, label, labelled):
    (doubt,) = read(labelled(coded("y", code), {"y": {code: label}})).account.doubts
    assert f"has {code}, labelled {label!r}, in rows 1, 2, 3 and 3 more" in doubt


@pytest.mark.parametrize("scale", [[1, 2, 3], [-3, -1, 3]])
def test_a_labelled_scale_gets_none(scale, labelled):
    frame = CLEAN.assign(y=np.resize(scale, 120))
    path = labelled(frame, {"y": dict(zip(scale, ["low", "middle", "high"], strict=True))})
    assert read(path).account.doubts == ()


def test_a_negative_code_below_a_labelled_scale_gets_one(labelled):
    names = {"y": {-1: "keine Angabe", 0: "nie", 1: "selten", 2: "oft"}}
    (doubt,) = read(labelled(CLEAN.assign(y=np.resize([*names["y"]], 120)), names)).account.doubts
    assert "-1, labelled 'keine Angabe'" in doubt


def test_labels_are_believed_and_their_codes_stay_apart(labelled):
    frame = CLEAN.assign(h=CLEAN["g"], s=np.resize(["NA", "null", "."], 120))
    names = {"g": {1: "NA", 2: "EU", 3: "None"}, "h": {1: "North", 2: "Other", 3: "Other"}}
    found = read(labelled(frame, names), covariates=["g", "h", "s"])
    assert labels(found, "g") == ["EU", "NA", "None"]
    assert labels(found, "h") == ["North", "Other (2)", "Other (3)"]
    assert labels(found, "s") == [".", "NA", "null"]


def test_a_files_own_missing_values_are_missing(tmp_path):
    ranges = {"y": [{"lo": -99, "hi": -90}]}
    pyreadstat.write_sav(coded("y", -98), str(tmp_path / "a"), missing_ranges=ranges)
    extended = CLEAN.astype({"y": object}).assign(y=lambda d: d["y"].mask(d.index < 6, "a"))
    pyreadstat.write_dta(extended, str(tmp_path / "b"), missing_user_values={"y": ["a"]})
    for name in "ab":
        assert_holds(read(tmp_path / name), CLEAN[6:])


def test_durations_and_dates_are_labels_that_stay_apart(tmp_path):
    day = pd.Timestamp("2020-01-30") + pd.to_timedelta(CLEAN["g"], "D")
    frame = CLEAN.assign(t=3600.0 + 86_400 * CLEAN["g"], d=day.dt.date)
    pyreadstat.write_sav(frame, str(path := tmp_path / "data"), variable_format={"t": "TIME8"})
    assert labels(read(path, by="t"), "t") == ["25:00:00", "49:00:00", "73:00:00"]
    assert labels(read(path, by="d"), "d") == ["2020-01-31", "2020-02-01", "2020-02-02"]
    assert len(read(path, where="d >= '2020-02-01'").frame) == 80


def test_a_date_that_python_cannot_hold_blocks_nothing(tmp_path):
    frame, path = CLEAN.assign(t=1e6 * CLEAN["g"]), tmp_path / "data"
    pyreadstat.write_dta(frame, str(path), variable_format={"t": "%td"})
    assert_holds(read(path), CLEAN)
    assert len(labels(read(path, by="t"), "t")) == 3


@pytest.mark.parametrize("encoding", [None, "latin-1", "latin_1", "cp1252", "mac-roman"])
def test_a_typed_file_takes_pythons_names_of_encodings(encoding, tmp_path):
    path = stata(CLEAN.assign(s="Z@@rich"), tmp_path / "data")
    path.write_bytes(path.read_bytes().replace(b"Z@@rich", "Züürich".encode(encoding or "cp1252")))
    found = read(path, by="s", encoding=encoding)
    assert (labels(found, "s"), bool(found.account.notes)) == (["Züürich"], encoding is None)
    assert read(path).account.notes == ()


@pytest.mark.parametrize("name", ["table.rds", "ascii.rds", "workspace.RData"])
def test_columns_that_r_wrote_keep_their_meaning(name):
    path = FILES / name
    assert_holds(read(path), MADE_IN_R)
    for column, expected in {
        "factor": ["NA", "é"],
        "text": ["Köln", "NA"],
        "labelled": ["North", "Other (2)", "Other (3)"],
    }.items():
        assert labels(read(path, covariates=column), column) == expected
    assert labels(read(path, cluster="long"), "long") == [str(10**17 + n) for n in range(1, 21)]
    assert read(path, outcome="long").frame["long"].iloc[0] == 1e17
    for column, values in {
        "refused": MADE_IN_R["y"][1:],
        "ranged": MADE_IN_R["y"][2:],
        "logical": N[1:] > 20,
        "sequence": N,
        "scaled": (N - N.mean()) / N.std(ddof=1),
    }.items():
        np.testing.assert_allclose(read(path, outcome=column).frame[column], values * 1.0)
    for column in ("matrix", "list"):
        with pytest.raises(InputError, match=f"'{column}' is a list or a matrix"):
            read(path, covariates=column)


def test_a_sas_file_is_read():
    assert_holds(read(FILES / "table.sas7bdat"), MADE_IN_R)


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pd.DataFrame.to_feather])
def test_a_category_of_numbers_stays_one(write, tmp_path):
    write(CLEAN.astype({"g": "category"}), tmp_path / "data")
    assert labels(read(tmp_path / "data", covariates="g"), "g") == ["1", "2", "3"]


def arrow_table():
    return pyarrow.table({**CLEAN.to_dict("list"), "c": LONG, "other": [[{"a": 1}]] * 120})


FRAMES = {
    "arrow table": arrow_table,
    "arrow batch": lambda: arrow_table().to_batches()[0],
    "polars": lambda: pl.from_arrow(arrow_table()).with_columns(pl.Series("o", [object()] * 120)),
    "lazy polars": lambda: pl.from_arrow(arrow_table()).lazy(),
    "pandas on arrow": lambda: arrow_table().to_pandas(types_mapper=pd.ArrowDtype),
    "lists": lambda: {**CLEAN.to_dict("list"), "c": LONG},
    "index levels": lambda: CLEAN.assign(c=pd.array(LONG)).set_index(["c", "z"]),
    "index that repeats a column": lambda: CLEAN.assign(c=pd.array(LONG)).set_index(
        "z", drop=False
    ),
}


@pytest.mark.parametrize("kind", [*FRAMES, "parquet", "polars series", "arrow arrays"])
def test_every_kind_of_frame_keeps_long_ids_beside_a_null(kind, tmp_path):
    expected = bound(CLEAN[1:].assign(c=np.arange(1, 120) // 2), cluster="c", **SLOPE)
    if kind == "parquet":
        pyarrow.parquet.write_table(arrow_table(), tmp_path / "data")
        result = bound(tmp_path / "data", cluster="c", **SLOPE)
    elif kind in FRAMES:
        result = bound(FRAMES[kind](), cluster="c", **SLOPE)
    else:
        z, x, y, c = map(
            (FRAMES["polars"]() if "polars" in kind else arrow_table()).__getitem__, "zxyc"
        )
        result = ivbounds.bound(instrument=z, treatment=x, outcome=y, cluster=c, **SLOPE)
    assert (result.rows_used, result.rows_dropped) == (119, 1)
    pd.testing.assert_frame_equal(result.diagnostics, expected.diagnostics)


def test_long_ids_that_are_floats_already_get_a_warning():
    frame = CLEAN.assign(c=np.array(LONG, dtype=float))
    assert "may have merged" in read(frame, cluster="c").account.doubts[0]


def test_a_polars_category_is_categorical_and_a_date_can_be_compared():
    frame = pl.from_pandas(CLEAN).with_columns(
        pl.col("g").cast(pl.String).cast(pl.Categorical),
        d=pl.Series([datetime.datetime(2020, 1, 1 + at % 2) for at in range(120)]),
    )
    found = read(frame, covariates="g", where="d == '2020-01-01'")
    assert (labels(found, "g"), len(found.frame)) == (["1", "2", "3"], 60)


def arrays(z, x, y):
    return ivbounds.bound(instrument=z, treatment=x, outcome=y, **SLOPE)


def mapping(z, x, y):
    return bound({"z": z, "x": x, "y": y}, **SLOPE)


@pytest.mark.filterwarnings("error::ivbounds.DataWarning")
@pytest.mark.parametrize("call", [arrays, mapping])
@pytest.mark.parametrize("index", [["w"], ["g", "w"]])
def test_series_with_the_same_labels_are_aligned_by_them(index, call):
    frame = CLEAN.set_index(index)
    assert call(frame["z"], frame["x"].sort_values(), frame["y"][::-1]) == bound(CLEAN, **SLOPE)


@pytest.mark.parametrize("call", [arrays, mapping])
def test_series_with_other_labels_pair_by_position_with_a_warning(call):
    z, x, y = CLEAN["z"], CLEAN["x"], CLEAN["y"]
    for index in (np.arange(120) + 500, np.arange(120) // 2):
        with pytest.warns(DataWarning, match="paired by position"):
            assert call(z, x, y.set_axis(index)) == bound(CLEAN, **SLOPE)
    with pytest.warns(DataWarning, match="has none, and is paired with"):
        found = call(z, x[::-1], y.to_numpy())
    pd.testing.assert_frame_equal(found.table, bound(CLEAN, **SLOPE).table)


def test_a_mapping_still_joins_series_that_share_some_labels():
    assert mapping(CLEAN["z"], CLEAN["x"], CLEAN["y"][6:]).rows_dropped == 6
