"""A term or a form from R, fixest, Stata or Python means what it does there, or is refused."""

import ast

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SLOPE, words
from linearmodels.iv import IV2SLS
from tables import read, saved, survey

import ivbounds
from ivbounds import InputError

DATA = survey()
AGE, W, V, Z, K, YEAR = (DATA[name] for name in ("age", "w", "v", "z", "k", "year"))


def levels(*columns, times=1.0):
    """An indicator for each combination of values, times a number."""
    cells = pd.Series(list(zip(*columns, strict=True))).astype(str)
    return pd.get_dummies(cells, dtype=float).mul(times, axis=0)


def assert_same_span(frame, expected):
    def basis(*blocks):
        columns = np.column_stack([np.ones(len(frame)), *blocks]).astype(float)
        vectors, sizes, _ = np.linalg.svd(columns / np.abs(columns).max(0).clip(1), False)
        return vectors[:, sizes > 1e-9 * sizes[0]]

    one, other = basis(pd.get_dummies(frame)), basis(*expected)
    assert one.shape == other.shape
    np.testing.assert_allclose(one @ (one.T @ other), other, atol=1e-6)


def controls(text, source=DATA, **options):
    return read(source, formula=f"y ~ {text} | x ~ z", **options).frame.drop(columns=[*"zxy"])


ORTHOGONAL = np.linalg.qr(np.vander(AGE, 3, increasing=True))[0][:, 1:]
G, H = DATA["g"], DATA["h"]
SPANS = {
    "factor(10 * age %/% 10)": [levels(AGE // 10)],
    "I(2 * age %% 5)": [AGE % 5],
    "I(10 * age // 7) + I(2 * age % 7)": [10 * AGE // 7, 2 * AGE % 7],
    "I(age / k %% 7) + I(-age %% 7) + I(2^-k * w)": [AGE / K, -AGE % 7, W / 2.0**K],
    "poly(age, 2, raw=T):v": [AGE * V, AGE**2 * V],
    "poly(age, 2, raw=F):v": [ORTHOGONAL * V.to_numpy()[:, None]],
    "poly(age, 2):v": [ORTHOGONAL * V.to_numpy()[:, None]],
    "w %in% g": [levels(G, times=W)],
    "v * w %in% g": [V, levels(G, times=W), levels(G, times=W * V)],
    "(w + v) %in% (g + h)": [levels(G, H, times=W), levels(G, H, times=V)],
    "i(g, h)": [levels(G, H)],
    "i(g, f)": [levels(G, K)],
    "i(g, i.k)": [levels(G, K)],
    "i(g, factor(k))": [levels(G, K)],
    "i(g, k)": [levels(G, times=K)],
    "i(g, h, ref='south')": [levels(G, H, times=G != "south")],
    "i(year, v, 2003)": [levels(YEAR, times=V * (YEAR != 2003))],
    "i(g, 'south')": [levels(G)],
    "I(f)": [levels(K)],
    "(age > 30)": [AGE > 30],
    "((age > 30) | (k == 1))": [(AGE > 30) | (K == 1)],
    "w:(age > 30)": [levels(AGE > 30, times=W)],
    "w*(age > 30)": [AGE > 30, levels(AGE > 30, times=W)],
    "age^0.5 + k^-1": [AGE**0.5, 1 / K],
    "scale(w):v": [(W - W.mean()) * V],
    "as.numeric(flag):w + as.integer(2 * w)": [DATA["flag"] * W, np.trunc(2 * W)],
    "as.numeric(as.character(f))": [K],
    "relevel(factor(g), 'south')": [levels(G)],
    "relevel(g, ref = 'south'):w": [levels(G, times=W)],
    "C(g, Treatment('south'))": [levels(G)],
    "C(g, contr.treatment(base='south')):w": [levels(G, times=W)],
    "I(gm %in% c('north'))": [DATA["gm"] == "north"],
    "np.where(wm > 0, 1, 0)": [DATA["wm"] > 0],
    "ifelse(flag == T, 1L, F)": [DATA["flag"]],
}


@pytest.mark.parametrize("text", SPANS)
def test_a_term_spans_the_columns_that_it_does_in_its_own_language(text):
    assert_same_span(controls(text), SPANS[text])


def test_a_factor_in_a_file_or_by_request_has_levels_in_the_second_place_of_i(tmp_path):
    DATA.to_parquet(tmp_path / "data")
    assert_same_span(controls("i(g, f)", tmp_path / "data"), [levels(G, K)])
    assert_same_span(controls("i(g, k)", categorical="k"), [levels(G, K)])


def test_a_factor_of_two_numbers_has_levels_in_an_instruments_interaction():
    found = read(DATA.assign(two=(K % 2 + 1).astype("category")), formula="y ~ 1 | x ~ z:two")
    assert_same_span(found.frame.drop(columns=[*"xy"]), [levels(K % 2, times=Z)])


def test_a_reference_level_comes_first():
    for text in ("relevel(factor(g), 'south')", "C(g, Treatment(reference='south'))"):
        assert controls(text)[text].cat.categories[0] == "south"


def test_scale_takes_the_whole_table_and_says_so():
    found = read(DATA, formula="scale(y) ~ 1 | x ~ z", where="age > 30")
    expected = (DATA["y"] - DATA["y"].mean()) / DATA["y"].std()
    np.testing.assert_allclose(found.frame["scale(y)"], expected[AGE > 30])
    assert "before the subset" in found.notes[0]
    with pytest.raises(InputError, match="centred differently"):
        ivbounds.bound(DATA, outcome_file=DATA, formula="y ~ 1 | x ~ scale(z)")


def test_na_in_a_term_is_missing():
    assert len(controls("ifelse(age > 30, w, NA)")) == (AGE > 30).sum()


@pytest.mark.parametrize("name", ["आयु", "வயது", "อายุผู้", "سن\u200cها", "a\u0302ge"])
def test_a_name_with_vowel_signs_or_accents_needs_no_backticks(name, tmp_path):
    path = saved(tmp_path, DATA.rename(columns={"w": name, "age": "a"}).to_csv())
    found = controls(f"{name} + I({name}^2)", path, where=f"{name} > 0")
    np.testing.assert_allclose(found, np.column_stack([W, W**2])[W > 0], rtol=1e-12)


@pytest.mark.parametrize(
    ("ours", "theirs", "note"),
    [
        ("y ~ w + [x ~ z]", "w + [x ~ z]", "linearmodels would leave it out"),
        ("y ~ 1 + [x ~ z + v] + w", "w + [x ~ z + v]", ""),
        ("y ~ w + [x ~ z] | g^h", "w + g*h + [x ~ z]", ""),
        ("y ~ w | g | (x ~ z)", "w + g + [x ~ z]", ""),
        ("y ~ w | 0 | (x ~ z) | 0", "w + [x ~ z]", ""),
        ("y ~ x + w | z + w", "w + [x ~ z]", "as ivreg reads it: 'x' is the treatment"),
        ("y ~ x + w:v | . - x + z", "w:v + [x ~ z]", "instrumented by 'z'"),
        ("y ~ w | x | z", "w + [x ~ z]", "as ivreg reads it"),
        ("y ~ w | x ~ z*w", "w + [x ~ z + z:w]", "not excluded instruments: 'w'"),
        ("y ~ w | g | x ~ z*g", "w + g + [x ~ z:g]", "not excluded instruments: 'g'"),
        ("y ~ w + g | g | x ~ z", "w + g + [x ~ z]", "left out of the controls: 'g'"),
        ("y ~ w | g[age] | x ~ z", "w + g*age + [x ~ z]", "enter as controls: 'g[[age]]'"),
        ("y ~ w | g^h[age] | x ~ z", "w + g*h*age + [x ~ z]", ""),
        ("y ~ 1 | h + g[[w, f]] | x ~ z", "h + g:w + g:k + [x ~ z]", ""),
    ],
)
def test_each_packages_form_gives_its_model(ours, theirs, note):
    result = ivbounds.bound(DATA, formula=ours, bins=3, **SLOPE)
    expected = IV2SLS.from_formula(f"y ~ 1 + {theirs}", DATA).fit().params["x"]
    assert result.diagnostics.loc[0, "tsls_slope"] == pytest.approx(expected, rel=1e-7)
    assert note in words(result)
    assert result.verify()


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("y ~ i.g | x ~ z", r"Write C\(g\) for Stata's"),
        ("y ~ ib2.k | x ~ z", r"Write C\(k\) for Stata's"),
        ("y ~ c.w | x ~ z", "Write w for Stata's"),
        ("y ~ c.w##c.v | x ~ z", r"a\*b for a##b"),
        ("y ~ L.w | x ~ z", "Lags, leads and differences"),
        ("y w (x = z)", r"as 'y ~ w \| x ~ z'"),
        ("y ~ age > 30 | x ~ z", r"inside I\(\)"),
        ("y ~ (w | g) | x ~ z", "cannot stand inside"),
        ("y ~ w^2^3 | x ~ z", "may be read in two ways"),
        ("y ~ w - -v | x ~ z", "two minus signs"),
        ("y + 1 ~ w | x ~ z", r"arithmetic inside I\(\)"),
        ("y * y ~ w | x ~ z", r"arithmetic inside I\(\)"),
        ("(y)^2 ~ w | x ~ z", r"arithmetic inside I\(\)"),
        ("y ~ 1 | x:f ~ z", "a column for each level of 'f'"),
        ("y ~ as.numeric(f) | x ~ z", r"as.numeric\(as.character\(f\)\)"),
        ("y ~ i(k, w, ref=TRUE) | x ~ z", "Name that level"),
        ("y ~ i(k, w, ref=c(1, 2)) | x ~ z", "one level"),
        ("y ~ poly(w, 2, raw=yes) | x ~ z", "raw=TRUE or raw=FALSE"),
        ("y ~ round(w) | x ~ z", r"floor\(x \+ 0.5\)"),
        ("y ~ w | g | (x ~ z) | h", "--cluster"),
        ("y ~ w | g:year | (x ~ z)", r"a\^b for a level for each pair"),
        ("y ~ w | g | (x | v ~ z)", "more than one treatment"),
        ("y ~ x + w | g", r"With effects, write 'y ~ w \| g \| x ~ z'"),
        ("y ~ w | w + z", "no treatment"),
        ("y ~ w | x ~ w", "no instrument that is not a control"),
        ("y ~ w*[x ~ z]", r"once, and with \+"),
        ("y ~ 0 + w + [x ~ z]", "always has a constant"),
        ("y ~ g[w] | x ~ z", "among the effects"),
        ("y ~ 1 | g[[w]] | x ~ z", "fixest has no constant"),
        ("y ~ 1 | g[x] | x ~ z", "made from the treatment"),
    ],
)
def test_a_spelling_that_is_not_taken_is_refused_with_the_right_one(formula, advice):
    with pytest.raises(InputError, match=advice):
        read(DATA, formula=formula)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("w:flag", "R would make a column for FALSE too"),
        ("w:I(age > 30)", "R would make a column for FALSE too"),
        ("w - v", "removes no term"),
        ("(w)^2", "with itself"),
        ("(1 + w):v", "R may make other terms"),
        ("I(2^(k/4)^2)", r"Stata takes (a^b)^c"),
    ],
)
def test_a_term_that_the_languages_read_in_two_ways_gets_a_warning(text, warning):
    assert warning in read(DATA, formula=f"y ~ {text} | x ~ z").account.doubts[0]


def test_a_term_that_they_read_alike_gets_none():
    formula = "y ~ w*flag + v*k - v:k + I(w^2^2) | g | x ~ z + z:I(age > 30)"
    assert not [one for one in read(DATA, formula=formula).account.doubts if "far" not in one]


def test_formulaic_is_imported_by_one_module():
    def imports_it(path):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [getattr(node, "module", None) or one.name for one in node.names]
                yield any(name.partition(".")[0] == "formulaic" for name in names)

    users = [path.name for path in (ROOT / "src").rglob("*.py") if any(imports_it(path))]
    assert users == ["formulaic_terms.py"]
