"""Cells as numbers or labels, however they were spelled."""

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_complex_dtype, is_numeric_dtype

from ivbounds._errors import InputError
from ivbounds._options.file_format import FileFormat
from ivbounds._types import Floats

_NO_LABEL = {"", "na", "n/a", "n.a.", "nan", "null", ".", "#n/a", "#na", "<na>", "#null!", "\\n"}
_NO_NUMBER = _NO_LABEL | {"none", "nil", "missing", "-", "--", "–", "—", "?", "..", "-nan"}
_NO_NUMBER |= {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"}  # Stata's extended codes
_TRUTH = {"true": 1.0, "yes": 1.0, "t": 1.0, "y": 1.0, "false": 0.0, "no": 0.0, "f": 0.0, "n": 0.0}
_INFINITE = re.compile(r"[+-]?(inf|infinity|∞)")


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    """A number with this decimal mark, and perhaps groups of thousands or of lakhs."""
    mark = f"[{grouping} '’\u00a0\u202f\u2009]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{mark}\d{{3}})+|[1-9]\d?(?:{mark}\d\d)+{mark}\d{{3}})"
    return re.compile(
        rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?", re.ASCII
    )


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {
    decimal: str.maketrans(decimal, ".", grouping + " '’\u00a0\u202f\u2009")
    for decimal, grouping in (".,", ",.")
}


class Spellings:
    """The distinct cells of one column, read under each decimal mark."""

    def __init__(self, column: "pd.Series[Any]", file_format: FileFormat) -> None:
        self.column = column
        self.codes, cells = pd.factorize(column.astype(object))
        self.cells = list(cells)
        missing = _NO_NUMBER | {text.casefold() for text in file_format.missing}
        self.readings = {
            decimal: [_number(cell, decimal, missing) for cell in self.cells]
            for decimal in file_format.decimal or ".,"
        }

    def marks(self) -> set[str]:
        """The decimal marks under which every cell is a number."""
        return {decimal for decimal, values in self.readings.items() if None not in values}

    def mostly_numbers(self) -> bool:
        """Whether the column reads as numbers, perhaps with a few stray words among them."""
        if self.marks():
            return True
        values = self._best_reading()
        numbers = sum(
            value is not None and not np.isnan(value) and _text(cell) not in _TRUTH
            for cell, value in zip(self.cells, values, strict=True)
        )
        return numbers > values.count(None)

    def numbers(self, file_marks: set[str], dot_is_usual: bool) -> Floats:
        """`file_marks` are the decimal marks that other columns of the file prove."""
        marks = self.marks()
        if not marks:
            at = self._best_reading().index(None)
            raise InputError(
                f"Column {self.column.name!r} has {self._place(at)}, which is not a number like "
                "the rest. Correct it, or name it with --missing if it stands for a missing value."
            )
        if len(marks) > 1:
            pairs = zip(self.readings["."], self.readings[","], strict=True)
            unsure = [at for at, (dot, comma) in enumerate(pairs) if dot == dot and dot != comma]
            has_comma = any("," in str(self.cells[at]) for at in unsure)
            if len(file_marks) == 1:
                marks = file_marks
            elif unsure and (has_comma or file_marks or not dot_is_usual):
                raise InputError(
                    f"Column {self.column.name!r} has {self._place(unsure[0])}, where the mark "
                    "may separate decimals or thousands. Settle it with --decimal . or --decimal ,"
                )
        return np.array([*self.readings[max(marks)], np.nan], dtype=float)[self.codes]

    def _best_reading(self) -> list[float | None]:
        return min(self.readings.values(), key=lambda values: values.count(None))

    def _place(self, at: int) -> str:
        row = self.column.index[int(np.argmax(self.codes == at))]
        return f"{str(self.cells[at])[:40]!r} in row {row}"


def is_typed_number(column: "pd.Series[Any]") -> bool:
    """Whether the source already holds the column as real numbers."""
    return is_numeric_dtype(column.dtype) and not is_complex_dtype(column.dtype)


def finite(values: Floats, column: "pd.Series[Any]", file_format: FileFormat) -> Floats:
    """`values` with the user's missing codes as NaN. An infinity is an error."""
    codes = [_number(text, file_format.decimal or ".", set()) for text in file_format.missing]
    if codes := [code for code in codes if code is not None]:
        values = np.where(np.isin(values, np.array(codes)), np.nan, values)
    if (infinite := np.isinf(values)).any():
        raise InputError(
            f"Column {column.name!r} has an infinite value in row "
            f"{column.index[int(infinite.argmax())]}. Correct it, or leave the cell empty."
        )
    return values


def as_labels(
    column: "pd.Series[Any]", value_labels: Mapping[Any, str], file_format: FileFormat
) -> pd.Categorical:
    """Text labels in their natural order: numbers by value, then words."""
    codes, cells = pd.factorize(column)
    missing = _NO_LABEL | {text.casefold() for text in file_format.missing}
    texts = [value_labels.get(cell) or _label(cell) for cell in cells]
    names = sorted({text for text in texts if text.casefold() not in missing}, key=_natural)
    position = {name: at for at, name in enumerate(names)}
    recode = np.array([*(position.get(text, -1) for text in texts), -1])
    return pd.Categorical.from_codes(recode[codes], pd.Index(names, dtype=object))


def _label(cell: object) -> str:
    if isinstance(cell, float | np.floating) and cell % 1 == 0:
        return str(int(cell))
    return str(cell).strip()


def _natural(text: str) -> tuple[float, str]:
    value = _number(text, ".", set())
    return (np.inf if value is None else value), text


def _text(cell: object) -> str:
    return str(cell).strip().strip("\u200b\ufeff").casefold().replace("−", "-")


def _number(cell: object, decimal: str, missing: set[str]) -> float | None:
    """The cell's value: NaN if it is missing, None if it is not a number."""
    if isinstance(cell, Real):
        return float(cell)
    text = _text(cell)
    if text in missing:
        return np.nan
    if _NUMBER[decimal].fullmatch(text):
        return float(text.translate(_TO_PLAIN[decimal]))
    return np.inf if _INFINITE.fullmatch(text) else _TRUTH.get(text)
