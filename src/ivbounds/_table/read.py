"""The one way in for data: any supported file, or a frame, becomes a `Table`."""

import os
import zlib
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from lzma import LZMAError
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from ivbounds._errors import InputError, naming
from ivbounds._options.file_format import FileFormat
from ivbounds._table.dates import Times
from ivbounds._table.formats import cause, read_content
from ivbounds._table.from_r import bridge_doubts, with_r_missing
from ivbounds._table.names import NoColumnError
from ivbounds._table.raw import Raw
from ivbounds._table.source import Source, from_frame, is_path
from ivbounds._table.unpack import STANDARD_INPUT, unpacked
from ivbounds._table.variable import Variable
from ivbounds._types import Floats

# What opening a path, or unpacking damaged content, can raise.
_UNREADABLE = OSError, ValueError, EOFError, RuntimeError, BadZipFile, LZMAError, zlib.error


class Table:
    """The wanted columns. It remembers how each was read, so that `doubts` can look at that."""

    def __init__(self, raw: Raw, file_format: FileFormat, labels: Sequence[str] = ()) -> None:
        """`labels` are known not to be numbers, so they say nothing of the decimal mark."""
        self.raw, self.rows = raw, raw.rows
        self.variables = {name: Variable(name, raw, file_format) for name in raw.cells}
        self.as_numbers: dict[str, Floats] = {}
        self.as_labels: dict[str, pd.Categorical] = {}
        self._as_times: dict[str, Times | None] = {}
        self.notes, self.doubts = list(raw.notes), list(raw.doubts)
        self._figures = [one for name, one in self.variables.items() if name not in labels]

    def numbers(self, name: str) -> Floats:
        if name not in self.as_numbers:
            self.as_numbers[name] = self.variables[name].numbers(self._figures)
        return self.as_numbers[name]

    def labels(self, name: str) -> pd.Categorical:
        if name not in self.as_labels:
            self.as_labels[name] = self.variables[name].labels()
        return self.as_labels[name]

    def times(self, name: str) -> Times | None:
        if name not in self._as_times:
            self._as_times[name] = self.variables[name].times()
        return self._as_times[name]

    def frame(self, names: Sequence[str]) -> pd.DataFrame:
        """These columns as finite numbers, by row number."""
        frame = pd.DataFrame({name: self.numbers(name) for name in names}, index=self.rows)
        for name in names:
            check_finite(name, frame[name])
        return frame


def check_finite(name: str, values: "pd.Series[float]") -> None:
    """Refuse an infinity in a column whose index is the row numbers."""
    if (infinite := values.abs() == np.inf).any():
        raise InputError(
            f"Column {name!r} has an infinite value in row {infinite.idxmax()}. Correct it, or "
            f"name it with --missing {values[infinite].iloc[0]}."
        )


def read_table(
    source: Source,
    wanted: Sequence[str],
    file_format: FileFormat | None = None,
    labels: Sequence[str] = (),
    optional: Sequence[str] = (),
) -> Table:
    """Read the named columns, and no others. Call it within `naming_file`.

    The `optional` ones are read too, if they are there.
    """
    file_format, wanted = file_format or FileFormat(), list(dict.fromkeys(wanted))
    if not is_path(source):
        raw = with_r_missing(_with_any(partial(from_frame, source), wanted, optional))
        return Table(replace(raw, doubts=bridge_doubts(raw)), file_format, labels)
    try:
        with unpacked(source, file_format.sheet) as content:
            form = replace(file_format, sheet=content.sheet)
            raw = _with_any(partial(read_content, content, file_format=form), wanted, optional)
    except InputError:
        raise
    except MemoryError:
        raise InputError("The file is too large for the memory that is free.") from None
    except _UNREADABLE as error:
        raise InputError(
            f"The file cannot be read: {cause(error)}. Check the path and the file."
        ) from error
    raw = replace(raw, notes=(*content.notes, *raw.notes))
    return Table(with_r_missing(raw) if raw.typed else raw, file_format, labels)


def _with_any(
    read: Callable[[list[str]], Raw], wanted: Sequence[str], optional: Sequence[str]
) -> Raw:
    names = list(dict.fromkeys([*wanted, *optional]))
    while True:
        try:
            return read(names)
        except NoColumnError as error:
            if error.name in wanted or error.name not in names:
                raise
            names.remove(error.name)


def naming_file(source: Source) -> AbstractContextManager[None]:
    """Say which file an input error is about."""
    if not is_path(source):
        return naming(None)
    return naming("standard input" if source == STANDARD_INPUT else os.fspath(source))


def read_numbers(source: Source, names: Sequence[str]) -> pd.DataFrame:
    """The named columns as finite numbers, with NaN where they are missing."""
    with naming_file(source):
        return read_table(source, names).frame(names)
