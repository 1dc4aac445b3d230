"""Results that were stored under the first grammar. Never regenerate these files."""

import json

import pandas as pd
import pytest
from helpers import ROOT, SLOPE, command
from stored_data import R_DATES, ROWS, stata_months, with_gaps, with_zone

import ivbounds
from ivbounds._records import digest, encode

STORED = ROOT / "tests/stored"
# What verify says, and whether the text alone shows it.
CORRECTED = {
    "tilde": ("~ starts a subset in fixest", True),
    "subtraction": ("2020-01-31 is arithmetic", True),
    "nesting": ("added b as a term of its own", True),
    "precedence": ("%/% did not bind more tightly than *", True),
    "raw": ("raw=T was read as false", True),
    "unlisted": ("a missing value was neither in a list nor outside it", False),
    "factor": ("the factor 'dose' could enter 'i(offer, dose)' as a number", False),
    "counts": ("the numbers in 'early' were not compared as dates", False),
    "zone": ("the times in 'day' were compared in UTC", False),
    "integer": ("R's integer NA was used as the number", False),
}
UNCHANGED = ["unchanged", "listed", "months"]


def path_of(name):
    return STORED / f"formula-v5-{name}.json"


def data_of(name, folder):
    if name in ("listed", "unlisted", "factor", "integer"):
        return with_gaps()
    if name in ("zone", "months"):
        return with_zone() if name == "zone" else stata_months(folder)
    return R_DATES if name in ("subtraction", "counts") else ROWS


def test_each_stored_file_is_tested():
    assert {*STORED.glob("formula-*")} == {*map(path_of, [*CORRECTED, *UNCHANGED])}


@pytest.mark.parametrize("name", [*CORRECTED, *UNCHANGED])
def test_it_opens_whole_and_its_proofs_verify(name, tmp_path):
    result, stored = ivbounds.load(path_of(name)), json.loads(path_of(name).read_text())
    assert encode(result.table.to_dict("records")) == stored["table"]
    assert "Bounds on" in result.summary()
    result.save(tmp_path / "again.json")
    clause, in_the_text = CORRECTED.get(name, ("", False))
    for checked in map(ivbounds.verify, (path_of(name), tmp_path / "again.json")):
        assert checked, checked
        assert ("has since been corrected" in str(checked)) == in_the_text
        assert clause in str(checked) or not in_the_text
        if name in CORRECTED.keys() - {"integer"} and not in_the_text:
            assert "the data show whether that matters" in str(checked)


@pytest.mark.parametrize("name", UNCHANGED)
def test_one_that_was_read_rightly_follows_from_its_data(name, tmp_path):
    checked = ivbounds.verify(path_of(name), data_of(name, tmp_path))
    assert checked, checked
    assert "The data give the same numbers" in str(checked)


@pytest.mark.parametrize("name", CORRECTED)
def test_one_that_was_misread_is_told_what_was_corrected(name, tmp_path):
    first, *_ = ivbounds.verify(path_of(name), data_of(name, tmp_path)).failures
    assert "has since been corrected" in first
    assert CORRECTED[name][0] in first
    assert first.endswith("Run this analysis again.")


def test_a_grammar_of_a_later_release_is_not_taken_for_this_one(tmp_path):
    stored = json.loads(path_of("unchanged").read_text())
    stored["columns"]["grammar"] = 99
    (tmp_path / "a.json").write_text(json.dumps(stored | {"digest": digest(json.dumps(stored))}))
    assert "version of the grammar is unknown" in ivbounds.verify(tmp_path / "a.json").failures[0]


def test_the_command_says_so_too():
    checked = command("verify", path_of("tilde"), "--data", ROWS)
    assert (checked.status, "has since been corrected" in checked.out) == (1, True)


def test_other_data_are_not_excused_by_a_correction(tmp_path):
    other = pd.read_csv(ROWS).assign(x=lambda frame: frame["x"] ** 3)
    formula = "y ~ w %in% half + poly(p, 2, raw=T):w | x ~ z"
    ivbounds.bound(ROWS, formula=formula, **SLOPE).save(new := tmp_path / "new.json")
    assert "corrected" not in str(ivbounds.verify(new))
    assert ivbounds.verify(new, ROWS)
    for path in (new, path_of("unchanged")):
        checked = ivbounds.verify(path, other)
        assert not checked
        assert "corrected" not in str(checked)
