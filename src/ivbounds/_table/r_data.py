"""A data frame from an .rds or .RData file.

rdata parses the file. Its converter takes every column or none and drops their attributes, so the
wanted ones are converted here.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any

import numpy as np
import pandas as pd

from ivbounds._errors import InputError
from ivbounds._options.file_format import FileFormat
from ivbounds._table.dates import Calendar, known_zone
from ivbounds._table.encoding import decoded, guess_note
from ivbounds._table.names import choose_table, locate
from ivbounds._table.raw import Raw, names_in_file

_LATIN_1, _UTF_8 = 1 << 2, 1 << 3  # flags of a string
_NO_INTEGER_64 = np.iinfo(np.int64).min


def read_r(file: IO[bytes], wanted: Sequence[str], file_format: FileFormat) -> Raw:
    """The file may hold a frame, a named list of frames, or a workspace."""
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the file's name, which it is not told
        parsed = rdata.parser.parse_data(file.read())
    guessed: list[bytes] = []
    native = file_format.encoding or parsed.extra.encoding

    def values(vector: Any) -> Any:
        if vector is None or vector.info.type.name != "STR":
            return [] if vector is None else vector.value
        return [_string(one, native, guessed) for one in vector.value]

    def parts(vector: Any) -> list[tuple[str, Any]]:
        return list(zip(values(_attributes(vector).get("names")), vector.value, strict=False))

    def is_frame(one: Any) -> bool:
        return "data.frame" in values(_attributes(one).get("class"))

    top = parsed.object
    if is_frame(top):
        objects = {"data": top}
    else:
        objects = dict(parts(top) if top.info.type.name == "VEC" else _pairs(top))
    frames = {name: parts(one) for name, one in objects.items() if is_frame(one)}
    if not frames:
        raise InputError("The R file holds no data frame. Save one with saveRDS().")
    headers = {name: [own for own, _ in columns] for name, columns in frames.items()}
    chosen = choose_table(headers, wanted, file_format.sheet)
    vectors = {name: frames[chosen][at][1] for name, at in locate(wanted, headers[chosen]).items()}
    cells = {name: _column(name, vector, values) for name, vector in vectors.items()}
    labels = {name: _attributes(vector).get("labels") for name, vector in vectors.items()}
    calendars = {name: _calendar(vector, values) for name, vector in vectors.items()}
    return Raw(
        cells,
        np.arange(1, len(cells[wanted[0]]) + 1),
        names_in_file(wanted, headers[chosen]),
        {
            name: dict(zip(values(codes), values(_attributes(codes).get("names")), strict=False))
            for name, codes in labels.items()
            if codes is not None
        },
        notes=(guess_note(native),) if guessed else (),
        calendars={name: one for name, one in calendars.items() if one},
        logical=frozenset(name for name, one in vectors.items() if one.info.type.name == "LGL"),
    )


def _calendar(vector: Any, values: Callable[[Any], Any]) -> Calendar | None:
    """The numbers stay, since a date among R's regressors is its count of days."""
    given = _attributes(vector)
    classes = values(given.get("class"))
    if "POSIXct" in classes:
        zone = next(iter(values(given.get("tzone"))), "")
        return Calendar("seconds", "1970-01-01", known_zone(zone or ""))
    return Calendar("days", "1970-01-01") if "Date" in classes else None


def _column(name: str, vector: Any, values: Callable[[Any], Any]) -> "pd.Series[Any]":
    given = _attributes(vector)
    kind, classes = vector.info.type.name, values(given.get("class"))
    if kind not in ("LGL", "INT", "REAL", "STR") or np.prod(values(given.get("dim"))[1:]) != 1:
        raise InputError(f"Column {name!r} is a list or a matrix. Save it as a plain vector.")
    cells = values(vector)
    if "integer64" in classes:  # whose bits are stored as if they were a double's
        whole = np.asarray(cells, np.float64).view(np.int64)
        return pd.Series(pd.arrays.IntegerArray(whole, whole == _NO_INTEGER_64))
    if "factor" in classes:
        levels = np.array([None, *values(given["levels"])], dtype=object)
        return pd.Series(levels[np.ma.filled(cells, 0)], dtype="category")
    column: pd.Series[Any] = pd.Series(
        np.array(cells, dtype=object)
        if kind == "STR"
        else np.ma.filled(cells.astype(float), np.nan)
    )
    missing = column.isin(values(given.get("na_values")))  # haven keeps SPSS's codes in the data
    if "na_range" in given:
        missing |= column.between(*values(given["na_range"]))
    return column.mask(missing)


def _pairs(pairs: Any) -> Iterator[tuple[str, Any]]:
    """The entries of one of R's linked lists."""
    while pairs is not None and pairs.info.type.name == "LIST":
        if pairs.tag is not None:
            symbol = pairs.tag.referenced_object or pairs.tag
            yield symbol.value.value.decode("utf-8", "replace"), pairs.value[0]
        pairs = pairs.value[1]


def _attributes(one: Any) -> dict[str, Any]:
    return dict(_pairs(one.attributes))


def _string(one: Any, native: str | None, guessed: list[bytes]) -> str | None:
    flags = one.info.gp
    encoding = "utf-8" if flags & _UTF_8 else "latin-1" if flags & _LATIN_1 else native
    return None if one.value is None else decoded(one.value, encoding, guessed)
