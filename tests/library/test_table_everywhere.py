"""One generated table gives one sample, in every format and at every size."""

import bz2
import gzip
import lzma
from functools import cache

import numpy as np
import pandas as pd
import polars as pl
import pyarrow
import pyreadstat
import pytest
import rdata
from tables import binary_workbook, clean, grid, open_document, saved, stata, zipped

import ivbounds
from ivbounds._first_stage.controls import Controls
from ivbounds._matrices.tall import dense
from ivbounds._options.columns import Columns
from ivbounds._options.file_format import FileFormat
from ivbounds._records import encode
from ivbounds._sample.prepare import prepare
from ivbounds._table import spelling, unpack
from ivbounds._table.lines import Delimited
from ivbounds._table.read import read_table

pytestmark = pytest.mark.xdist_group("tables")  # to share the cached tables

GROUPS = ["1.1", "1.10", "NA", "007", "7", "None"]
LEVELS = ["yes", "no", "t", "#1", "a,b", 'say "x"', "a;b", "a b", "é", "1e3", "1000", "=1", "TRUE"]
COLUMNS = Columns(("z",), "x", "y", ("w", "c"), by="g", cluster="id")
FORM = FileFormat(missing=("-99", "-999.9", "refused"), not_missing=("NA",))
# Past the cells that settle a type early; a megabyte, which is one of Arrow's blocks; and one of
# the pieces in which sheets and compressed files are read.
SMALL, MEDIUM, LARGE = 90, 400, 80_000


@cache
def generated(rows, seed):
    """The table as it is written, and with each label replaced by a harmless one."""
    rng = np.random.default_rng(seed)
    count = 2 if rows == SMALL else len(GROUPS)
    frame = clean(rows, seed).assign(
        g=rng.choice(GROUPS[:count], rows),
        c=rng.choice(rng.permutation(LEVELS)[: count + 2], rows),
        id=(10**17 + rng.integers(rows // 2, size=rows)).astype(str),
    )
    frame = frame[["c", "z", "x", "y", "w", "g", "id"]].astype({"c": object, "g": object})
    gaps = {"x": [np.nan, -99], "y": [-999.9], "c": ["refused", None], "g": ["-99.0"], "id": [None]}
    lost = rng.choice(rows, 7, replace=False)
    lost[0] = rows - 1  # a type must not be decided before the last row
    cells = [(name, code) for name, codes in gaps.items() for code in codes]
    for at, (name, code) in zip(lost, cells, strict=True):
        frame.loc[at, name] = code
    return frame, frame.drop(index=lost)


def text(frame, separator=",", **settings):
    return frame.to_csv(index=False, sep=separator, **settings).encode()


def by_pyreadstat(kind):
    def write(frame, path):
        frame = frame.fillna(dict.fromkeys(["c", "id"], ""))
        getattr(pyreadstat, f"write_{kind}")(frame, str(path))

    return write


def value_labelled(frame, path):
    stata(frame.astype({"c": "category", "g": "category"}).fillna({"id": ""}), path)


def with_integers(frame):
    return frame.assign(id=pd.array([None if pd.isna(one) else int(one) for one in frame["id"]]))


def for_r(frame):
    return frame.astype({"c": "category", "g": "category", "id": "string[python]"})


@cache
def plain_csv(rows, seed):
    return text(generated(rows, seed)[0])


FROM_CSV = {
    "csv": bytes,
    "csv with a footer": lambda csv: csv + b"\nSource: a generator\n",
    "gzip": lambda csv: gzip.compress(csv, 1),
    "bzip2": lambda csv: bz2.compress(csv, 1),
    "xz": lambda csv: lzma.compress(csv, preset=0),
    "zstd": lambda csv: pyarrow.compress(csv, "zstd", asbytes=True),
    "zip": lambda csv: zipped({"table.csv": csv}),
}
CONTENTS = {
    "csv, all quoted": lambda frame: text(frame, quoting=1, lineterminator="\r\n"),
    "csv with row names": lambda frame: frame.to_csv(index_label=False).encode(),
    "decimal commas": lambda frame: text(frame, ";", decimal=","),
    "tsv in utf-16": lambda frame: text(frame, "\t").decode().encode("utf-16"),
    "cp1252": lambda frame: text(frame, "|").decode().encode("cp1252"),
    "spaces": lambda frame: text(frame, " ", na_rep="."),
    "parquet": lambda frame: with_integers(frame).to_parquet(row_group_size=30_000),
    "ods": lambda frame: open_document(grid(frame)),
    "xlsb": lambda frame: binary_workbook(grid(frame)),
}
WRITERS = {
    "xlsx": lambda frame, path: frame.replace("=1", " =1").to_excel(path, index=False),
    "feather": lambda frame, path: with_integers(frame).to_feather(path),
    "arrows": lambda frame, path: pl.from_pandas(frame).write_ipc_stream(path),
    "dta": value_labelled,
    "sav": by_pyreadstat("sav"),
    "por": by_pyreadstat("por"),
    "xpt": by_pyreadstat("xport"),
    "rds": lambda frame, path: rdata.write_rds(path, for_r(frame)),
    "rda": lambda frame, path: rdata.write_rda(path, {"a": for_r(frame)}, file_format="ascii"),
}
FRAMES = {
    "pandas": with_integers,
    "polars": lambda frame: pl.from_pandas(with_integers(frame)),
    "arrow": pyarrow.Table.from_pandas,
}
FORMS = [*FROM_CSV, *CONTENTS, *WRITERS, *FRAMES]


def source(form, rows, seed, folder):
    if form in FROM_CSV:
        return saved(folder, FROM_CSV[form](plain_csv(rows, seed)))
    frame, _ = generated(rows, seed)
    frame = frame.replace("é", "z") if form == "por" else frame.copy()  # por is ASCII
    if form in FRAMES:
        return FRAMES[form](frame)
    if form in CONTENTS:
        return saved(folder, CONTENTS[form](frame))
    WRITERS[form](frame, folder / f"data.{form}")
    return folder / f"data.{form}"


@cache
def expected(rows, seed):
    """Each group's x, y, clusters and controls. They are never read: labels are numbered here."""
    _, complete = generated(rows, seed)
    return {
        name: (
            part["x"].to_numpy(),
            part["y"].to_numpy(),
            pd.factorize(part["id"])[0],
            pd.get_dummies(part[["w", "c"]], dtype=float).to_numpy(),
        )
        for name, part in complete.sort_values(["x", "z", "y"]).groupby("g")
    }


def assert_same_sample(form, rows, seed, folder):
    _, complete = generated(rows, seed)
    found = prepare(source(form, rows, seed, folder), COLUMNS, file_format=FORM)
    assert (found.rows_used, found.rows_dropped) == (len(complete), rows - len(complete))
    assert found.accounts[0].rows == rows + 2 * ("footer" in form)
    groups = {sample.group: sample for sample in found.samples}
    assert groups.keys() == expected(rows, seed).keys()
    for name, (x, y, clusters, controls) in expected(rows, seed).items():
        sample = groups[name]
        np.testing.assert_allclose(sample.raw_treatment, x, rtol=1e-11)
        np.testing.assert_allclose(sample.units.outcome.restore(sample.outcome), y, atol=1e-9)
        np.testing.assert_array_equal(sample.rows.clusters, clusters)
        assert sample.covariates.shape[1] == controls.shape[1] - 1
        np.testing.assert_allclose(
            dense(Controls(sample).linear_residuals(controls)).std(axis=0), 0, atol=1e-9
        )


@pytest.mark.parametrize("form", FORMS)
def test_small_tables_give_the_same_sample(form, tmp_path):
    assert SMALL < spelling._PROBE < MEDIUM
    for seed, rows in enumerate([SMALL, MEDIUM] * 3):
        assert_same_sample(form, rows, seed, tmp_path)


@pytest.mark.parametrize("form", FORMS)
def test_large_tables_give_the_same_sample(form, monkeypatch, tmp_path):
    monkeypatch.setattr(unpack, "SWELLING_BYTES", 10**6)  # past which unpacking goes to a file
    slow_to_write = form in ("xlsx", "ods", "xlsb", "rds", "rda")
    assert_same_sample(form, LARGE // (4 if slow_to_write else 1), 9, tmp_path)


def test_the_two_ways_of_splitting_text_agree(monkeypatch, tmp_path):
    rng, rectangle, taken = np.random.default_rng(0), Delimited.rectangle, []
    odd = [
        "",
        " ",
        "7 total",
        "#",
        "# a",
        "Total",
        " mean ",
        "SD",
        "words",
        '"a,b"',
        '"1"',
        " 2",
        'a"b',
        "NA",
    ]

    def outcome(path):
        try:
            raw = read_table(path, list(rng.choice([*"abc"], 2, replace=False))).raw
        except ivbounds.InputError as error:
            return str(error)
        cells = {name: list(map(str.strip, one)) for name, one in raw.cells.items()}
        return encode([cells, raw.rows, raw.skipped, raw.odd])

    def counting(*given):
        taken.append(found := rectangle(*given))
        return found

    for _ in range(500):
        cells = np.where(rng.random((6, 3)) < rng.random(), rng.choice(odd, (6, 3)), "1.5")
        rows = [",".join(row) * (rng.random() > 0.1) for row in cells]
        path, state = saved(tmp_path, "\n".join(["a,b,c", *rows])), rng.bit_generator.state
        monkeypatch.setattr(Delimited, "rectangle", counting)
        fast = outcome(path)
        rng.bit_generator.state = state
        monkeypatch.setattr(Delimited, "rectangle", lambda *_: None)
        assert fast == outcome(path), rows
    assert sum(one is not None for one in taken) > 400
