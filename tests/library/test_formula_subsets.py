"""A subset from R, Stata or pandas keeps the rows that it does there, or is refused."""

import random

import pyreadstat
import pytest
from tables import assert_keeps, read, saved, survey

from ivbounds import InputError

DATA = survey().drop(columns="f")
AGE, K, YEAR, FLAG, GM, WM, KM = (
    DATA[one] for one in ["age", "k", "year", "flag", "gm", "wm", "km"]
)
SUBSETS = {
    "!(gm %in% c('north', 'south'))": ~GM.isin(["north", "south"]),
    "gm not in ['north']": GM != "north",
    "!gm.isin(['north'])": GM != "north",
    "gm %in% c('north') == FALSE": GM != "north",
    "km %in% c(1, NA)": (KM == 1) | KM.isna(),
    "year %in% 2001:2003": YEAR <= 2003,
    "year %in% c(2001, 2005:2004)": YEAR.isin([2001, 2004, 2005]),
    "(k / 2) %in% -1:2": K % 2 == 0,
    "age %% 10 %in% 1:3": (AGE % 10).isin([1, 2, 3]),
    "k * age %in% 18:40": AGE <= 40,
    "10 * age %/% 10 == 30": AGE // 10 == 3,
    "flag == T": FLAG,
    "F != flag & k > 1L": FLAG & (K > 1),
    "flag %in% c(F)": ~FLAG,
    "inlist(k, 1, 2)": K <= 2,
    "!inlist(gm, 'north', 'east')": ~GM.isin(["north", "east"]),
    "!inrange(km, 2, 3)": ~KM.between(2, 3),
    "`km`.between(2, 3) | wm.isna()": KM.between(2, 3) | WM.isna(),
    "between(age, 30, 40)": AGE.between(30, 40),
    "wm != .": WM.notna(),
    "wm < . & km ~= .": WM.notna() & KM.notna(),
    "wm == . | km >= .": WM.isna() | KM.isna(),
    "!missing(wm, gm)": WM.notna() & GM.notna(),
    "gm == ''": GM.isna(),
    "gm != ''": GM.notna(),
    "!age > 30": AGE <= 30,
    "k > 1 & ~flag": (K > 1) & ~FLAG,
}


@pytest.mark.parametrize("where", SUBSETS)
def test_a_subset_keeps_the_rows_that_it_does_in_its_own_language(where):
    found = read(DATA, where=where)
    assert_keeps(found, SUBSETS[where])
    assert found.account.doubts == ()


@pytest.mark.parametrize(
    ("where", "advice"),
    [
        ("~age > 30", "Leave it out to keep the rows that meet"),
        ("~ gm %in% c('north')", "Leave it out"),
        ("~!flag", "Leave it out"),
        ("~is.na(wm)", "Leave it out"),
        ("k > 1 & ~age > 30", r"write !\(…\)"),
        ("k + 1 %in% c(2, 3)", "left side in brackets"),
        ("year in [2001:2003]", "as R does"),
        ("k == c(1, 2)", "can only follow %in%"),
        ("wm != NA", r"is.na\(x\)"),
        ("wm > NA", r"is.na\(x\)"),
        ("wm != np.nan", r"is.na\(x\)"),
        ("wm is None", r"is.na\(x\)"),
        ("wm != .a", r"is.na\(x\)"),
        ("!is.na(log(w))", "undefined"),
        ("if age > 30", "leave out Stata's if"),
        ("_n <= 100", "by their numbers"),
        ("data$age > 30", "without its table"),
        ("age > @limit", "write the value"),
        ("min(age, year) > 30", "pmin"),
        ("flag == true", "TRUE or FALSE"),
    ],
)
def test_a_subset_that_is_not_taken_is_refused_with_the_right_spelling(where, advice):
    with pytest.raises(InputError, match=advice):
        read(DATA, where=where)


@pytest.mark.parametrize(
    ("where", "expected", "warning"),
    [
        ("~flag", ~FLAG, "In fixest it only starts a subset"),
        ("~(age > 30)", AGE <= 30, "In fixest it only starts a subset"),
        ("!(k - 1) == 1", K != 2, "Stata negates a alone"),
        ("0 < k - 2 == 1", K == 3, "Stata takes (a < b) == c"),
        ("gm != 'north'", GM.notna() & (GM != "north"), "pandas would keep them"),
        ("not wm > 0", WM <= 0, "pandas would keep them"),
    ],
)
def test_a_subset_that_the_languages_read_in_two_ways_gets_a_warning(where, expected, warning):
    found = read(DATA, where=where)
    assert_keeps(found, expected)
    assert [warning in one for one in found.account.doubts] == [True]


def test_rows_that_only_stata_would_keep_get_a_note_unless_they_are_incomplete():
    found = read(DATA, where="wm > 0").account
    assert ("Stata would keep them" in found.notes[0], found.doubts) == (True, ())
    assert read(DATA, where="wm > 0", covariates="wm").account.notes == ()


@pytest.mark.parametrize("in_a_file", [False, True])
def test_only_a_column_of_the_same_case_hides_rs_t(in_a_file, tmp_path):
    def subset(**more):
        frame = DATA.assign(**more)
        return read(saved(tmp_path, frame.to_csv()) if in_a_file else frame, where="flag == T")

    assert subset().frame["x"].tolist() == DATA["x"][FLAG].tolist()
    assert subset(T=K % 2).frame["x"].tolist() == DATA["x"][FLAG == K % 2].tolist()
    beside = subset(t=K % 2)
    assert beside.frame["x"].tolist() == DATA["x"][FLAG].tolist()
    assert "not as the column 't'" in beside.account.doubts[0]


@pytest.mark.parametrize("form", ["dta", "csv"])
def test_statas_dot_is_less_than_its_lettered_missing_values(form, tmp_path):
    lettered, path = WM.isna() & (K > 1), tmp_path / "data"
    frame = DATA[[*"zxy"]].assign(wm=WM.astype(object).mask(lettered, "a"))
    if form == "dta":
        pyreadstat.write_dta(frame, str(path), missing_user_values={"wm": ["a"]})
    else:
        frame.replace("a", ".a").to_csv(path, na_rep=".")
    for where, expected in {"wm != .": WM.notna() | lettered, "wm < .": WM.notna()}.items():
        assert read(path, where=where).frame["x"].tolist() == DATA["x"][expected].tolist()


def number(rng, names, depth):
    """Whole numbers and halves, so that rounding cannot decide a comparison."""
    if depth == 0 or rng.random() < 0.4:
        return rng.choice(names)
    one, other, small = number(rng, names, depth - 1), number(rng, names, 0), rng.randint(2, 5)
    return rng.choice(
        [
            f"{one} {rng.choice('+-*')} {other}",
            f"{one} {rng.choice(['%', '//', '*', '-'])} {small}",
            f"{small} * ({one})",
            f"-{other} ** 2",
            f"abs({one} - {small}) / 2",
        ]
    )


def condition(rng, gaps, depth):
    if depth and rng.random() < 0.75:
        one, other = condition(rng, gaps, depth - 1), condition(rng, gaps, depth - 1)
        joined = f"{one} {rng.choice(['&', '|', 'and', 'or'])} {other}"
        return rng.choice([joined, joined, f"({joined})", f"not {one}", f"~({one})"])
    names, label = ["age", "k", "km" if gaps else "k"], "gm" if gaps else "g"
    order, limit = rng.choice(["<", "<=", ">", ">=", "==", "!="]), rng.choice([0, 1, 2, 3, 30, 45])
    some = rng.sample(["east", "north", "south", "west"], rng.randint(1, 3))
    return rng.choice(
        [
            f"{number(rng, names, 2)} {order} {limit}",
            f"{number(rng, names, 1)} {order} {number(rng, names, 1)}",
            f"{rng.randint(1, 2)} <= {rng.choice(names)} < {rng.choice([4, 50])}",
            f"{label} {rng.choice(['==', '!='])} {some[0]!r}",
            f"gm {rng.choice(['in', 'not in'])} {some}",
            f"km {rng.choice(['in', 'not in'])} {rng.sample(range(1, 5), 2)}",
            rng.choice([f"gm.isin({some})", "km.between(2, 3)", "wm.notna()", "flag"]),
        ]
    )


@pytest.mark.parametrize("gaps", [False, True])
def test_random_subsets_keep_the_rows_that_pandas_does(gaps):
    """With a missing value in a comparison, they keep fewer exactly when a warning says so."""
    rng, warned = random.Random(20), 0
    for _ in range(150):
        where = f"year == 2001 or {condition(rng, gaps, 3)}"  # which leaves enough rows
        found, theirs = read(DATA, where=where), DATA.query(where, engine="python")
        ours, expected = set(found.frame.index - 1), set(theirs.index)
        differs = any("pandas would keep" in one for one in found.account.doubts)
        assert ours < expected if differs else ours == expected, where
        warned += differs
    assert (0 < warned < 75) if gaps else warned == 0
