"""The values of an expression in each row.

NaN is missing, and a condition is 1, 0 or missing. Infinity stands for what is undefined, such as
the logarithm of −1, and lasts through further arithmetic, so that it is never taken for missing.
"""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from ivbounds._errors import InputError
from ivbounds._options.expression import Expression
from ivbounds._table.read import Table
from ivbounds._types import Flags, Floats

# fmt: off
_COMPARISONS: dict[str, Callable[..., Any]] = {
    "==": np.equal, "!=": np.not_equal, "<": np.less, "<=": np.less_equal, ">": np.greater,
    ">=": np.greater_equal,
}
_OPERATIONS: dict[str, Callable[..., Any]] = _COMPARISONS | {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": np.power, "%": np.mod,
    "//": np.floor_divide, "negative": np.negative, "not": np.logical_not, "I": np.positive,
    "log": np.log, "log2": np.log2, "log10": np.log10, "log1p": np.log1p, "exp": np.exp,
    "sqrt": np.sqrt, "abs": np.abs, "asinh": np.arcsinh, "sin": np.sin, "cos": np.cos,
    "floor": np.floor, "ceil": np.ceil, "pmin": np.minimum, "pmax": np.maximum,
}
# fmt: on
_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?")
_EXACT = 2**53  # from here on, whole numbers share a double


def evaluate(expression: Expression, table: Table) -> Floats:
    """(N,)."""
    kind, parts = expression.kind, expression.parts
    if kind == "column":
        return table.numbers(expression.text)
    if kind == "number":
        return np.full(len(table.rows), float(expression.text))
    if kind == "missing":
        return _missing(parts[0], table).astype(float)
    of_a_column = kind in _COMPARISONS and parts[0].kind == "column"
    if of_a_column and (met := _compare_column(kind, parts[0].text, parts[1], table)) is not None:
        return met
    if kind in ("and", "or"):
        each = (evaluate(part, table) for part in parts)
        return reduce(partial(_joined, float(kind == "or")), each)
    values = [evaluate(part, table) for part in parts]
    if kind == "ifelse":
        return np.where(np.isfinite(values[0]), np.where(values[0], *values[1:]), values[0])
    return applied(_OPERATIONS[kind], *values)


def applied(operation: Callable[..., Any], *values: Floats) -> Floats:
    """Missing where a value is. Otherwise undefined where a value is, or the result."""
    with np.errstate(all="ignore"):
        result = np.asarray(operation(*values), dtype=float)
    result = np.where(
        np.isnan(result) | reduce(np.logical_or, map(np.isinf, values)), np.inf, result
    )
    return np.where(reduce(np.logical_or, map(np.isnan, values)), np.nan, result)


def _joined(settles: float, *values: Floats) -> Floats:
    """One false value settles "and", and one true value "or", whatever the other is."""
    settled = reduce(np.logical_or, (np.isfinite(one) & ((one != 0) == settles) for one in values))
    return np.where(settled, settles, applied(lambda *_: 1 - settles, *values))


def _missing(expression: Expression, table: Table) -> Flags:
    if expression.kind == "column" and not table.variables[expression.text].looks_numeric:
        return np.asarray(table.labels(expression.text).isna())
    return np.isnan(evaluate(expression, table))


def _compare_column(kind: str, name: str, other: Expression, table: Table) -> Floats | None:
    """By its labels, or in its own precision. None where plain arithmetic will do."""
    variable, equality = table.variables[name], kind in ("==", "!=")
    if other.kind == "column" and equality:
        if variable.looks_numeric and table.variables[other.text].looks_numeric:
            return None
        one, another = (np.asarray(table.labels(each), object) for each in (name, other.text))
        return np.where(pd.isna(one) | pd.isna(another), np.nan, (one == another) == (kind == "=="))
    if other.kind == "number":
        if not equality or (abs(float(other.text)) < _EXACT and variable.looks_numeric):
            values, limit = table.numbers(name), variable.at_precision(float(other.text))
            return np.where(np.isnan(values), np.nan, _COMPARISONS[kind](values, limit))
    elif other.kind != "text":
        return None
    labels = table.labels(name)
    if other.kind == "text" and _DATE.fullmatch(other.text):
        dates = pd.to_datetime(labels.categories, format="ISO8601", errors="coerce", utc=True)
        if not (
            dates.hasnans or pd.isna(day := pd.to_datetime(other.text, errors="coerce", utc=True))
        ):
            return np.append(_COMPARISONS[kind](dates, day), np.nan)[labels.codes]
    if not equality:
        raise InputError(
            f"Column {name!r} cannot be ordered against the text {other.text!r}. Only numbers can, "
            "and dates that are written like '2020-01-31'."
        )
    hits = variable.equals(other.text if other.kind == "text" else Decimal(other.text))
    if not hits.any():
        some = ", ".join(repr(one[:40]) for one in labels.categories[:5])
        table.doubts.append(
            f"No row has {other.text!r} in column {name!r}. Its labels start {some}."
        )
    return np.where(labels.isna(), np.nan, hits == (kind == "=="))
