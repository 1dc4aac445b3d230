"""A formula or a subset that is too large is refused before it is worked out."""

import json

import pytest
from helpers import ROOT
from tables import assert_keeps, read, survey

import ivbounds
from ivbounds import InputError, _limits
from ivbounds._options.columns import Columns
from ivbounds._records import digest

DATA = survey()
NESTED = "0<(" * 30 + "w" + ")<2" * 30


def names(count, mark="+"):
    return mark.join(f"a{at}" for at in range(count))


@pytest.mark.parametrize(
    ("where", "message"),
    [
        (NESTED, "more than 25,000 operations"),
        ("!(" * 30 + "w" + ")^2^2" * 30, "more than 25,000 operations"),
        ("w" + "^2" * 600, "more than 200 operations deep"),
        (names(202), "more than 200 operations deep"),
        ("!" * 5000 + "w", "more than 200 operations deep"),
        ("w" + ".abs()" * 5000, "more than 200 operations deep"),
        ("log(" * 101 + "w" + ")" * 101, "more than 100 brackets deep"),
        ("w in [" + "1," * 30_000 + "]", "more than 25,000 operations"),
        ("w>0|" * 25_001, "longer than 100,000 characters"),
    ],
    ids=range(9),
)
def test_an_expression_past_a_limit_is_refused_with_that_limit(where, message):
    with pytest.raises(InputError, match=message):
        Columns.chosen(formula="y ~ 1 | x ~ z", where=where)
    with pytest.raises(InputError, match=message):
        Columns.chosen(formula=f"y ~ {{{where}}} | x ~ z")


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        ("w" + "^2" * 600, "a power of a power"),
        (names(1001), "too many terms. The limit is 1,000"),
        (names(14_000), "too many terms"),
        (names(16, "*"), "too many terms"),
        (names(14_000, ":"), "more than 200 operations deep"),
        ("(" * 40 + "w" + "".join(f"+a{k})*(b{k}+c{k})" for k in range(40)), "too many terms"),
        (":".join([f"({names(9)})"] * 150), "on the way. The limit is 100,000"),
        ("(" * 101 + "w" + ")" * 101, "more than 100 brackets deep"),
        (f"({names(200)}):I({names(150)})", "more than 25,000 operations"),
    ],
    ids=range(9),
)
def test_terms_past_a_limit_are_refused_with_that_limit(controls, message):
    with pytest.raises(InputError, match=message):
        Columns.chosen(formula=f"y ~ {controls} | x ~ z")


def test_what_is_at_the_limits_is_read():
    assert len(Columns.chosen(formula=f"y ~ {names(1000)} | x ~ z").covariates) == 1000
    for deep in ("+".join(["w"] * 199), "abs(-" * 98 + "w" + ")" * 98, "-" * 196 + "w"):
        found = read(DATA, formula=f"y ~ I({deep}) + I({deep}):v | x ~ z", where=f"{deep} > 0")
        assert_keeps(found, DATA["w"] != 0 if "abs" in deep else DATA["w"] > 0)
    assert read(DATA, formula=f"y ~ {'(v + ' * 100}w{')' * 100} | x ~ z").spans.keys() > {*"vw"}
    assert_keeps(read(DATA, where="age %in% 30:1000000000"), DATA["age"] >= 30)


def test_verify_refuses_a_stored_subset_past_a_limit(tmp_path):
    stored = json.loads((ROOT / "tests/stored/result-v4-formula.json").read_text())
    stored["columns"]["where"] = NESTED
    (tmp_path / "a.json").write_text(json.dumps(stored | {"digest": digest(json.dumps(stored))}))
    checked = ivbounds.verify(tmp_path / "a.json", ROOT / "tests/stored/rows.csv")
    assert "more than 25,000 operations" in checked.failures[0]


def test_the_manual_states_each_limit():
    section = (ROOT / "docs/formulas.md").read_text().partition("## Limits")[2]
    stated = [line.split("|")[2].strip() for line in section.splitlines() if line[:1] == "|"][2:]
    limits = [
        "FORMULA_LENGTH",
        "BRACKET_DEPTH",
        "OPERATION_DEPTH",
        "OPERATIONS",
        "TERMS",
        "PRODUCTS",
    ]
    assert stated == [f"{getattr(_limits, name):,}" for name in limits]
