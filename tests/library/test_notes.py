"""Notes are stored with a code, and nothing depends on their wording."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

import ivbounds
from ivbounds._notes import BINARY_OUTCOME, R_INTEGER_NA, UNCODED, Note
from ivbounds._prose.cautions import data_cautions
from ivbounds._records import decode, encode
from ivbounds._table.account import Account
from ivbounds._table.from_r import INTEGER_NA
from ivbounds._verify.older import correction_faults
from ivbounds._verify.settings import part_faults

ROLES = {"instrument": "z", "treatment": "x", "outcome": "y"}


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    z, confounder, noise, w = rng.standard_normal((4, 400))
    x, count = z + confounder, rng.integers(20, size=400)
    w[5], count[7] = -999, INTEGER_NA
    y = (x - confounder + noise > 0).astype(float)
    return pd.DataFrame({"z": z, "x": x, "y": y, "w": w, "count": count, "g": ["a", "b"] * 200})


@pytest.fixture(scope="module")
def result(data):
    with pytest.warns(ivbounds.DataWarning, match="-999"):
        return ivbounds.bound(data, **ROLES, covariates=["w", "count", "g"], at=[0.0])


def codes_in(result):
    analysis = result._analysis
    (account,), (part,) = analysis.accounts, analysis.parts
    notes = *analysis.notes, *account.notes, *account.doubts, part.problem.notes[-1]
    return [note.code for note in notes]


def reloaded(content, folder):
    (folder / "edited.json").write_text(json.dumps(content))
    return ivbounds.load(folder / "edited.json")


def saved(result, folder, codes=True):
    result.save(folder / "saved.json")
    return json.loads(
        (folder / "saved.json").read_text(),
        object_pairs_hook=lambda pairs: {k: v for k, v in pairs if codes or "_codes" not in k},
    )


def test_a_file_has_plain_sentences_and_gives_back_their_codes(result, tmp_path):
    stored = saved(result, tmp_path)
    assert stored["notes"] == ["Read as categories: 'g'."]
    assert stored["notes_codes"] == ["categorical_columns"]
    expected = ["categorical_columns", R_INTEGER_NA, "possible_missing_code", BINARY_OUTCOME]
    assert codes_in(result) == codes_in(reloaded(stored, tmp_path)) == expected


def test_a_file_without_codes_gets_those_that_logic_needs_and_is_the_same_result(result, tmp_path):
    older = reloaded(saved(result, tmp_path, codes=False), tmp_path)
    assert codes_in(older) == [UNCODED, R_INTEGER_NA, UNCODED, BINARY_OUTCOME]
    assert codes_in(reloaded(saved(older, tmp_path), tmp_path)) == codes_in(older)
    assert older == result
    assert older.summary() == result.summary()


@pytest.mark.parametrize("name", ["result-v1-binary.json", "result-v2-binary.json"])
def test_the_released_notes_on_a_binary_outcome_get_their_code(name):
    part = ivbounds.load(ROOT / "tests/stored" / name)._analysis.parts[0]
    assert BINARY_OUTCOME in [note.code for note in part.problem.notes]


def test_a_stored_code_outranks_the_wording():
    note = Note("another", "The outcome is binary: the curve is its mean, a probability.")
    assert decode(Account, encode(Account(1, notes=(note,)))).notes[0].code == "another"


def test_a_file_with_too_few_codes_is_refused(result, tmp_path):
    with pytest.raises(ivbounds.InputError, match="not a whole"):
        reloaded(saved(result, tmp_path) | {"notes_codes": []}, tmp_path)


def test_a_note_keeps_its_code_between_processes():
    note = pickle.loads(pickle.dumps(Note("code", "Text.")))
    assert (note.code, note) == ("code", "Text.")


def test_a_response_hides_the_note_on_a_binary_outcome_by_its_code():
    analysis = ivbounds.load(ROOT / "tests/stored/result-v3-response.json")._analysis
    (part,) = analysis.parts
    hidden = Note(BINARY_OUTCOME, "Reworded.")
    shown = Note("another", "The outcome is binary: the curve is its mean.")
    part = replace(part, problem=replace(part.problem, notes=(hidden, shown)))
    assert {hidden, shown} & {*data_cautions(analysis, part)} == {shown}


@pytest.mark.parametrize(("code", "faults"), [(R_INTEGER_NA, 0), ("another", 1)])
def test_verify_knows_by_the_code_that_an_integer_na_was_dropped(result, data, code, faults):
    (account,) = result._analysis.accounts
    account = replace(account, notes=(Note(code, "Reworded."),))
    analysis = replace(result._analysis, accounts=(account,))
    assert len(list(correction_faults(analysis, [data]))) == faults


def test_only_the_note_on_dropped_controls_explains_moments_that_have_none(data, tmp_path):
    result = ivbounds.bound(data.assign(one=1.0), **ROLES, covariates="one", at=[0.0])
    for analysis in (
        result._analysis,
        reloaded(saved(result, tmp_path, codes=False), tmp_path)._analysis,
    ):
        (part,) = analysis.parts
        assert not list(part_faults(analysis, part))
    part = replace(part, problem=replace(part.problem, notes=part.problem.notes[1:]))
    assert part.problem.notes
    assert list(part_faults(analysis, part)) == ["the moments do not fit the stated controls"]
