import gzip

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

from ivbounds import InputError
from ivbounds._options.file_format import FileFormat
from ivbounds._table.read import read_table

CLEAN = pd.DataFrame(
    {
        "z": [0.0, 1, 1, 0],
        "größe": [1234.5, -0.25, np.nan, 2e6],
        "town": ["Köln", "Ulm", "Ulm", "Köln"],
    }
)
TEXT = "z,größe,town\n0,1234.5,Köln\n1,-0.25,Ulm\n1,,Ulm\n0,2000000,Köln\n"
GERMAN = "z;größe;town\n0;1.234,5;Köln\n1;-0,25;Ulm\n1;;Ulm\n0;2.000.000;Köln\n"

FILES = {
    "plain": TEXT.encode(),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": TEXT.encode("utf-16-be"),
    "windows code page": TEXT.replace("\n", "\r\n").encode("cp1252"),
    "old mac": TEXT.replace("\n", "\r").encode("mac-roman"),
    "gzipped": gzip.compress(TEXT.encode()),
    "decimal commas": GERMAN.encode(),
    "thousands": TEXT.replace("1234.5", '"1,234.5"').replace("2000000", "2 000 000").encode(),
    "title": ("Survey of 1995, second wave\n\n" + TEXT).encode(),
    "blank rows": TEXT.replace("\n1", "\n\n,,\n1").encode(),
    "footer": (TEXT + "Total,2001234.25,\nSource: the survey\n").encode(),
    "loose names": TEXT.replace("z,größe,town", " Z , GRÖSSE,Town ").encode(),
    "spaces": TEXT.replace(",,", ",NA,").replace(",", "   ").encode(),
    "yes and no": TEXT.replace("\n0,", "\nNo,").replace("\n1,", "\nyes,").encode(),
    "true and false": TEXT.replace("\n0,", "\nFALSE,").replace("\n1,", "\nTRUE,").encode(),
    **{
        f"missing as {text}": TEXT.replace(",,", f",{text},").encode()
        for text in ("NA", "n/a", ".", "#N/A", "NULL", ".a")
    },
}


def read(path, **form):
    frame = read_table(path, ["z", "größe"], either=["town"], file_format=FileFormat(**form)).frame
    return frame.astype({"town": str}).reset_index(drop=True)


@pytest.mark.parametrize("name", FILES)
def test_text_as_people_save_it_reads_like_the_clean_file(name, tmp_path):
    (tmp_path / "data").write_bytes(FILES[name])
    pd.testing.assert_frame_equal(read(tmp_path / "data"), CLEAN)


def labelled(write):
    coded = CLEAN.assign(town=[1, 2, 2, 1])
    labels = {"town": {1: "Köln", 2: "Ulm"}, "z": {0: "control", 1: "offered"}}
    return lambda path: write(coded, str(path), variable_value_labels=labels)


WRITERS = {
    "xlsx": lambda path: CLEAN.to_excel(path, index=False, startrow=2, startcol=1),
    "parquet": CLEAN.to_parquet,
    "dta": lambda path: CLEAN.astype({"town": "category"}).to_stata(path, version=118),
    "sav": labelled(pyreadstat.write_sav),
    "rds": lambda path: rdata.write_rds(path, CLEAN.astype({"town": "category"})),
    "rda": lambda path: rdata.write_rda(path, {"data": CLEAN.astype({"town": "category"})}),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_other_formats_read_like_the_clean_file(suffix, tmp_path):
    path = tmp_path / f"data.{suffix}"
    WRITERS[suffix](path)
    pd.testing.assert_frame_equal(read(path), CLEAN)
    path.write_bytes(path.read_bytes()[:150])
    with pytest.raises(InputError):
        read(path)


def test_a_large_file_reads_exactly_and_names_the_right_row(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(40_000, 2)), columns=["a", "b"])
    frame.to_csv(tmp_path / "big.csv", index=False)
    np.testing.assert_array_equal(read_table(tmp_path / "big.csv", ["a", "b"]).frame, frame)
    frame.loc[30_000, "b"] = np.inf
    frame.to_csv(tmp_path / "big.csv", index=False)
    with pytest.raises(InputError, match="'b' has an infinite value in row 30002"):
        read_table(tmp_path / "big.csv", ["a", "b"])


@pytest.mark.parametrize(("decimal", "value"), [(".", 1.234), (",", 1234)])
def test_an_ambiguous_mark_is_refused_until_it_is_settled(decimal, value, tmp_path):
    path = tmp_path / "data.csv"
    path.write_text("z;größe;town\n0;1.234;a\n1;987;b\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"'1\.234' in row 2.*--decimal"):
        read(path)
    assert read(path, decimal=decimal)["größe"][0] == value


def test_two_matching_sheets_are_refused_until_one_is_named(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        CLEAN[:2].to_excel(book, sheet_name="old")
        CLEAN.to_excel(book, sheet_name="new")
    with pytest.raises(InputError, match="--sheet"):
        read(tmp_path / "book.xlsx")
    assert len(read(tmp_path / "book.xlsx", sheet="new")) == 4


def test_a_missing_code_can_be_named(tmp_path):
    (tmp_path / "data.csv").write_text(TEXT.replace(",,", ",-99,"), encoding="utf-8")
    pd.testing.assert_frame_equal(read(tmp_path / "data.csv", missing=("-99",)), CLEAN)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace("-0.25", "-0,25"), "Row 3 has 4 fields"),
        (TEXT.replace("-0.25", "low"), "'low' in row 3"),
        (TEXT.replace("town", "z"), "2 columns are called 'z'"),
        (TEXT.replace("Köln", '"Köln', 1), "Row 2 cannot be read"),
        (TEXT.replace(",", " "), "Row 4 has 2 fields"),
        ("", "empty"),
    ],
)
def test_a_damaged_file_is_refused_with_the_place(text, message, tmp_path):
    (tmp_path / "data.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read(tmp_path / "data.csv")
