"""The functions that an expression may call, under the names that each language gives them."""

import math
import re

from ivbounds._options.grammar.comparisons import DATE_FUNCTIONS

# fmt: off
_OF_ONE = (
    "I", "log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "asinh", "sin", "cos", "floor",
    "ceil", "scale", "center", "as.numeric", "as.integer", "notna", *DATE_FUNCTIONS,
)
# The least and the greatest number of arguments. A dot marks a method of pandas.
ARGUMENTS: dict[str, tuple[int, float]] = {
    **dict.fromkeys(_OF_ONE, (1, 1)),
    **dict.fromkeys(("pmin", "pmax", ".isin"), (2, 2)),
    **dict.fromkeys(("ifelse", "where", "between", "inrange", ".between"), (3, 3)),
    "missing": (1, math.inf), "inlist": (2, math.inf),
}
FACTORS = ("C", "i", "relevel", "poly")  # these make levels or several columns
OTHER_NAMES = {
    "ln": "log", "arcsinh": "asinh", "ceiling": "ceil", "minimum": "pmin", "maximum": "pmax",
    "is.na": "missing", "isna": "missing", "isnull": "missing", "isnan": "missing", "mi": "missing",
    "notnull": "notna", "as.double": "as.numeric", "factor": "C", "as.factor": "C",
}
METHODS = {
    "isna": "missing", "isnull": "missing", "notna": "notna", "notnull": "notna", "abs": "abs",
    "isin": ".isin", "between": ".between",
}
# fmt: on
# Most of these mean different things in two of the languages.
ADVICE = {
    "c": "A list can only follow %in%, and in a formula that must stand inside I()",
    "min": "Write pmin(a, b) for the smaller value in each row",
    "max": "Write pmax(a, b) for the larger value in each row",
    "round": "Write floor(x + 0.5), which rounds a half up",
    "mod": "Write a %% b",
    "cond": "Write ifelse(test, a, b)",
    "int": "Write as.integer(x)",
    "mdy": "Write the date in quotes, as in '2020-01-31'",
    "date": "Write the date in quotes, as in '2020-01-31'",
    "range": "Write a range with both of its ends, as in year %in% 2001:2003",
    "seq": "Write a range as in year %in% 2001:2003, or list the values in c()",
    "interaction": "Write C(a):C(b), or a^b among the effects",
    "Q": "Put backticks around the name",
}
# Spellings of other languages that are read as names here.
_NOT_COLUMNS = {
    r"NA(_\w+_)?|NaN|NULL|None|nan|(np|numpy|pd)\.(nan|NaN|NA|NaT)|\.[a-z]": (
        "Test for a missing value with is.na(x) or !is.na(x)."
    ),
    r"[TF]|true|false": "Write TRUE or FALSE for the constant.",
    r"i(b?\d+|bn)?\.(.+)": "Write C(\\2) for Stata's factor variable.",
    r"c\.(.+)": "Write \\1 for Stata's continuous variable.",
    r"[LFDSlfds]\d*\..+": "Lags, leads and differences are not implemented. Add it to the table.",
    r"_[nN]|index": "Rows cannot be chosen by their numbers. Add those to the table.",
}


def name_advice(name: str) -> str | None:
    """The right spelling, if a name that is no column means something in R, Stata or pandas."""
    for pattern, advice in _NOT_COLUMNS.items():
        if found := re.fullmatch(pattern, name):
            return found.expand(advice)
    return None
