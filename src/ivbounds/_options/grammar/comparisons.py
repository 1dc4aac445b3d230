"""Comparisons, lists of values, and dates as they are written in them."""

import re
from collections.abc import Sequence

from ivbounds._errors import InputError
from ivbounds._options.expression import (
    CONSTANTS,
    Expression,
    MisreadError,
    column,
    number,
    operation,
)

WORDS = ("T", "F", "NA")  # of R, where a column of the same name hides them
DATE_FUNCTIONS = ("as.Date", "ymd", "as.POSIXct", "Timestamp", "to_datetime", "td", "tm", "tq")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR = r"(?:1[5-9]|2\d)\d\d"
_BARE_DATE = re.compile(rf"{_YEAR}([-/])\d\d?\1\d\d?|\d\d?([-/])\d\d?\2{_YEAR}|{_YEAR}[-/]0\d")


def compared(kind: str, one: Expression, other: Expression) -> Expression:
    """With the constant, if there is one, on the right."""
    if one.kind in CONSTANTS:
        one, other, kind = other, one, kind.translate(str.maketrans("<>", "><"))
    if one.kind in CONSTANTS and {one.kind, other.kind} != {"number"}:
        raise InputError("a text, a date or a missing value can only be compared with a column")
    if other.kind in ("text", "date") and one.kind not in ("column", "as.Date"):
        raise InputError("a text or a date can only be compared with a column")
    if one.kind == "as.Date" and not (other.text or other.parts):  # a dot, or an empty text
        raise InputError("a date can only be compared with a date, such as '2020-01-31'")
    if kind in ("==", "!=") and other == Expression("text"):  # Stata's test of a missing text
        absent = operation("missing", one)
        return absent if kind == "==" else operation("not", absent)
    return operation(kind, one, other)


def among(value: Expression, items: Sequence[Expression], columns: bool = False) -> Expression:
    """False where the value is missing, as in R, pandas and Stata, unless NA is listed.

    Only with `columns` may a column be compared with others, row by row.
    """
    tests = []
    for item in items:
        if item.kind == ":":
            tests.append(_in_range(value, *item.parts))
        elif item.kind == "word" and value.kind not in (*CONSTANTS, "as.Date"):
            tests.append(operation("listed", value, item))
        elif item.kind == "word":
            tests.append(compared("==", value, column(item.text)))
        elif columns or item.kind in CONSTANTS or value.kind in CONSTANTS:
            tests.append(compared("==", value, item))
    if not tests or len(tests) < len(items):
        raise InputError("`in` needs a list of numbers or texts, such as [1, 2] or c(1, 2)")
    return operation("known", operation("or", *tests))


def between(value: Expression, low: Expression, high: Expression) -> Expression:
    """With both ends."""
    return operation("and", compared(">=", value, low), compared("<=", value, high))


def as_word(operand: Expression, written: Expression) -> Expression:
    """For the places where T, F and NA are likely to be R's constants."""
    is_word = written.kind == "name" and written.text in WORDS
    return Expression("word", text=written.text) if is_word else operand


def check_quoted(written: Expression) -> None:
    """Refuse an operand of a comparison that is a date without quotes, and so is arithmetic."""
    text = ""
    while written.kind in ("-", "/") and written.parts[1].kind == "number":
        text, written = f"{written.kind}{written.parts[1].text}{text}", written.parts[0]
    if written.kind == "number" and _BARE_DATE.fullmatch(written.text + text):
        raise MisreadError(
            f"without quotes, {written.text}{text} is arithmetic. Put a date in quotes, with the "
            "year first, as in '2020-01-31'"
        )


def date(function: str, written: str) -> Expression:
    """The constant that one of DATE_FUNCTIONS makes. A month or a quarter is its first day."""
    text = written.lower()
    if function == "td" and (
        found := re.fullmatch(rf"(\d\d?)({'|'.join(_MONTHS)})(\d{{4}})", text)
    ):
        return Expression("date", text=f"{found[3]}-{_MONTHS.index(found[2]) + 1}-{found[1]}")
    if function in ("tm", "tq") and (
        found := re.fullmatch(rf"(\d{{4}}){function[1]}(\d\d?)", text)
    ):
        month = int(found[2]) if function == "tm" else 3 * int(found[2]) - 2
        return Expression("date", text=f"{found[1]}-{month}-1")
    if function in ("td", "tm", "tq") or (function in ("as.Date", "ymd") and ":" in text):
        raise InputError(f"{function}() cannot read {written!r}. Write a date as '2020-01-31'")
    return Expression("date", text=written)


def _in_range(value: Expression, *ends: Expression) -> Expression:
    """R's a:b, which holds both ends and the whole numbers between them."""
    if not all(one.kind == "number" and float(one.text) % 1 == 0 for one in ends):
        raise InputError("a range needs two whole numbers, as in 2001:2003")
    low, high = sorted(ends, key=lambda one: float(one.text))
    whole = operation("==", operation("%", value, number("1")), number("0"))
    return operation("and", between(value, low, high), whole)
