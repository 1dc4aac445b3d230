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
from ivbounds._table.dates import Calendar
from ivbounds._table.encoding import decoded, guess_note
from ivbounds._table.raw import Raw, names_in_file

_DATE_FORMAT = re.compile(r"%-?[td]|DATE|TIME|TOD|YY|MM|YMD|8601|DT|JUL")
_OF_STATA = {
    r"%-?t?d.*": Calendar("days", "1960-01-01"),
    r"%-?tc.*": Calendar("milliseconds", "1960-01-01"),
    r"%-?tw.*": Calendar("weeks", "1960-01-01"),
    r"%-?tm.*": Calendar("months", "1960-01-01"),
    r"%-?tq.*": Calendar("quarters", "1960-01-01"),
    r"%-?th.*": Calendar("half-years", "1960-01-01"),
    r"%-?ty.*": Calendar("years", "0000-01-01"),
}
_OF_SPSS = {r"([AEJS]?DATE|DATETIME|YMDHMS|MOYR|[QW]K?YR)[\d.]*": Calendar("seconds", "1582-10-14")}
_OF_SAS = {
    r"(DATETIME|DATEAMPM|[BE]8601DT|IS8601DT)[\d.]*": Calendar("seconds", "1960-01-01"),
    r"(DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|WEEKDAT[EX]|WORDDAT[EX]|"
    r"JULIAN|YEAR|[BE]8601DA|IS8601DA)[\d.]*": Calendar("days", "1960-01-01"),
}
# The formats that pyreadstat does not know as dates are left as numbers, and these count them.
_CALENDARS = {"dta": _OF_STATA, "sav": _OF_SPSS, "por": _OF_SPSS}
_SAS_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB")


def read_labelled(
    kind: str, file: IO[bytes], wanted: Sequence[str], file_format: FileFormat
) -> Raw:
    """`kind` ends the name of pyreadstat's function."""
    import pyreadstat

    def read(**settings: Any) -> Any:
        file.seek(0)
        return getattr(pyreadstat, f"read_{kind}")(file, **settings)

    table = partial(_table, kind)
    if kind == "xport" and len(_SAS_MEMBER.findall(file.read())) > 1:
        raise InputError("The SAS transport file holds several tables. Export one by itself.")
    if kind == "por":  # it has a character set of its own
        return table(read, wanted, str)
    if file_format.encoding is None:
        try:
            return table(read, wanted, str)
        except (UnicodeError, pyreadstat.ReadstatError):
            pass
    # Latin-1 keeps every byte, so only the text in use is decoded, and by Python's names.
    guessed: list[bytes] = []

    def recode(text: str) -> str:
        return decoded(text.encode("latin-1"), file_format.encoding, guessed)

    raw = table(partial(read, encoding="ISO-8859-1"), wanted, recode)
    return replace(raw, notes=(guess_note(file_format.encoding),) if guessed else ())


def _table(
    form: str, read: Callable[..., Any], wanted: Sequence[str], recode: Callable[[str], str]
) -> Raw:
    def text(cell: Any) -> Any:
        return recode(cell) if isinstance(cell, str) else cell

    header = {recode(name): name for name in read(metadataonly=True)[1].column_names}
    found = names_in_file(wanted, list(header))
    stored = {name: header[own] for name, own in found.items()}
    letters = {"user_missing": True} if form == "dta" else {}
    frame, about = read(usecols=[*{*stored.values()}], disable_datetime_conversion=True, **letters)
    cells, value_labels, calendars, lettered = {}, {}, {}, {}
    for name, own in stored.items():
        column, kind = frame[own], about.readstat_variable_types[own]
        if kind == "string":
            column = column.map({cell: text(cell) for cell in column.dropna().unique()})
        else:  # each of these formats' numbers fits a double
            if letters and (codes := about.missing_user_values.get(own)):
                lettered[name] = column.isin(codes).to_numpy()
                column = column.mask(lettered[name])
            column = column.astype(np.float32 if kind == "float" else float)
            shown_as = about.original_variable_types[own] or ""
            if _DATE_FORMAT.search(shown_as):
                column = _dated(column, partial(read, usecols=[own]))
            counts = column.dtype.kind == "f" or isinstance(column.dtype, pd.CategoricalDtype)
            for pattern, calendar in _CALENDARS.get(form, _OF_SAS).items():
                if counts and re.fullmatch(pattern, shown_as):
                    calendars[name] = calendar
        cells[name] = column
        if labels := about.variable_value_labels.get(own):
            value_labels[name] = {text(code): text(label) for code, label in labels.items()}
    return Raw(
        cells,
        np.arange(1, len(frame) + 1),
        found,
        value_labels,
        calendars=calendars,
        lettered=lettered,
    )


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
