"""Stata, SPSS and SAS files, with their value labels and their own missing values."""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np
import pandas as pd

from ivbounds._errors import InputError
from ivbounds._options.file_format import FileFormat
from ivbounds._table.encoding import decoded, guess_note
from ivbounds._table.raw import Raw, names_in_file

_DATE_FORMAT = re.compile(r"%-?[td]|DATE|TIME|TOD|YY|MM|YMD|8601|DT|JUL")
_SAS_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB")


def read_labelled(
    kind: str, file: IO[bytes], wanted: Sequence[str], file_format: FileFormat
) -> Raw:
    """`kind` ends the name of pyreadstat's function."""
    import pyreadstat

    def read(**settings: Any) -> Any:
        file.seek(0)
        return getattr(pyreadstat, f"read_{kind}")(file, **settings)

    if kind == "xport" and len(_SAS_MEMBER.findall(file.read())) > 1:
        raise InputError("The SAS transport file holds several tables. Export one by itself.")
    if kind == "por":  # it has a character set of its own
        return _table(read, wanted, str)
    if file_format.encoding is None:
        try:
            return _table(read, wanted, str)
        except (UnicodeError, pyreadstat.ReadstatError):
            pass
    # Latin-1 keeps every byte, so only the text in use is decoded, and by Python's names.
    guessed: list[bytes] = []

    def recode(text: str) -> str:
        return decoded(text.encode("latin-1"), file_format.encoding, guessed)

    raw = _table(partial(read, encoding="ISO-8859-1"), wanted, recode)
    return replace(raw, notes=(guess_note(file_format.encoding),) if guessed else ())


def _table(read: Callable[..., Any], wanted: Sequence[str], recode: Callable[[str], str]) -> Raw:
    def text(cell: Any) -> Any:
        return recode(cell) if isinstance(cell, str) else cell

    header = {recode(name): name for name in read(metadataonly=True)[1].column_names}
    found = names_in_file(wanted, list(header))
    stored = {name: header[own] for name, own in found.items()}
    frame, about = read(usecols=[*set(stored.values())], disable_datetime_conversion=True)
    cells, value_labels = {}, {}
    for name, own in stored.items():
        column, kind = frame[own], about.readstat_variable_types[own]
        if kind == "string":
            column = column.map({cell: text(cell) for cell in column.dropna().unique()})
        else:  # each of these formats' numbers fits a double
            column = column.astype(np.float32 if kind == "float" else float)
            if _DATE_FORMAT.search(about.original_variable_types[own] or ""):
                column = _dated(column, partial(read, usecols=[own]))
        cells[name] = column
        if labels := about.variable_value_labels.get(own):
            value_labels[name] = {text(code): text(label) for code, label in labels.items()}
    return Raw(cells, np.arange(1, len(frame) + 1), found, value_labels)


def _dated(numbers: "pd.Series[Any]", read: Callable[[], Any]) -> "pd.Series[Any]":
    """The column as its format shows it. Dates that cannot be shown apart keep their codes."""
    try:
        shown = read()[0].iloc[:, 0]
    except (OverflowError, ValueError):
        return numbers.astype("category")
    if pd.api.types.is_numeric_dtype(shown) or shown.isna().all():
        return numbers
    if isinstance(shown.dropna().iloc[0], datetime.time):  # which starts again after 24 hours
        return numbers.map(_duration, na_action="ignore")
    return shown if shown.nunique() == numbers.nunique() else numbers.astype("category")


def _duration(seconds: float) -> str:
    minutes, rest = divmod(abs(seconds), 60)
    return f"{'-' * (seconds < 0)}{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest:02.12g}"
