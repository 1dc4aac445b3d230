"""What R's columns mean, in its files and as they arrive through reticulate."""

import struct
import sys
from types import ModuleType

import numpy as np
import pandas as pd
import pyarrow
import pytest
from helpers import SLOPE, bound
from tables import FILES, assert_keeps, clean, labels, read, saved

import ivbounds
from ivbounds._table.source import as_source

CLEAN, NA = clean(), -(2**31)
KNOWN = np.arange(120) % 10 > 0
CODES = np.where(KNOWN, CLEAN["g"], NA).astype(np.int32)
ARRIVALS = {
    "32 bits": CODES,
    "64 bits": CODES.astype(np.int64),
    "list": CODES.tolist(),
    "objects": CODES.astype(object),
    "nullable": pd.array(CODES),
    "levels": pd.Categorical(CODES),
    "arrow": pyarrow.array(CODES),
}


@pytest.mark.parametrize("kind", ARRIVALS)
@pytest.mark.parametrize("role", ["outcome", "covariates", "cluster"])
def test_an_integer_na_is_missing(kind, role):
    found = read(as_source({**CLEAN.to_dict("list"), "n": ARRIVALS[kind]}), **{role: "n"})
    assert_keeps(found, KNOWN)
    np.testing.assert_array_equal(found.frame["n"].astype(float), CLEAN["g"][KNOWN])
    assert "R's integer NA and counts as missing, in rows 1, 11, 21" in found.account.notes[0]


def test_it_is_missing_in_a_matrix_and_in_a_logical_vector_of_integers():
    logical = np.where(KNOWN, CLEAN["w"] > 0, NA).astype(np.int32)
    roles = {"instrument": CLEAN["z"], "treatment": CLEAN["x"], "outcome": CLEAN["y"]}
    result = ivbounds.bound(**roles, covariates=np.column_stack([CODES, logical]), **SLOPE)
    expected = bound(CLEAN.assign(w=logical)[KNOWN], covariates=["g", "w"], **SLOPE)
    pd.testing.assert_frame_equal(result.table, expected.table)
    assert_keeps(read(CLEAN.assign(n=logical), where="is.na(n)"), ~KNOWN)


def test_the_same_number_is_data_among_integers_that_r_cannot_hold():
    wide = np.where(KNOWN, 2**40 + CLEAN["g"], NA)
    assert labels(read(CLEAN.assign(n=wide), cluster="n"), "n")[0] == str(NA)


def test_an_na_that_reticulate_hides_gets_a_warning_in_an_r_session_alone(monkeypatch):
    frame = CLEAN.assign(flag=CLEAN["w"] > 0, text=np.where(KNOWN, "a", "NA"))
    assert read(frame, covariates=["flag", "text"]).account.doubts == ()
    monkeypatch.setitem(sys.modules, "rpytools", ModuleType("rpytools"))
    logical, text = read(frame, covariates=["flag", "text"]).account.doubts
    assert "turns a logical NA into TRUE" in logical
    assert "add missing='NA'" in text


def test_a_factor_and_a_logical_column_of_an_r_file_keep_their_types_in_terms():
    found = read(FILES / "dates.rds", formula="y ~ i(logical, factor) | x ~ z:logical")
    assert len(labels(found, "i(logical, factor)")) == 6
    assert "R would make a column for FALSE too" in found.account.doubts[0]


def test_an_xls_file_is_unicode_though_its_writer_names_a_code_page(tmp_path):
    content, record = (FILES / "merged.xls").read_bytes(), struct.Struct("<3H")
    assert content.count(record.pack(0x42, 2, 1200)) == 1
    path = saved(tmp_path, content.replace(record.pack(0x42, 2, 1200), record.pack(0x42, 2, 1252)))
    found, expected = (read(one, cluster="school").frame for one in (path, FILES / "merged.xls"))
    pd.testing.assert_frame_equal(found, expected)
