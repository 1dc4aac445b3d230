"""The one way in for data: any supported file, or a frame, becomes typed columns."""

import bz2
import gzip
import io
import lzma
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ivbounds._errors import InputError
from ivbounds._options.file_format import FileFormat
from ivbounds._table import binary
from ivbounds._table.raw import Table, from_frame
from ivbounds._table.source import Source
from ivbounds._table.text import read_text
from ivbounds._table.values import Spellings, as_labels, finite, is_typed_number

# A file's first bytes decide how it is read, not its name.
_PARQUET = b"PAR1"
_COMPRESSIONS: dict[bytes, Callable[[bytes], bytes]] = {
    b"\x1f\x8b": gzip.decompress,
    b"BZh9": bz2.decompress,
    b"\xfd7zXZ": lzma.decompress,
}
_OLD_STATA = tuple(bytes([version, order, 1]) for version in range(102, 116) for order in (1, 2))
_READERS: dict[tuple[bytes, ...], Callable[..., Table]] = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): binary.read_workbook,
    (b"<stata_dta>", *_OLD_STATA): partial(binary.read_labelled, "read_dta"),
    (b"$FL2", b"$FL3"): partial(binary.read_labelled, "read_sav"),
    (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0"): binary.read_r,
}


def read_table(
    source: Source,
    numbers: Sequence[str],
    labels: Sequence[str] = (),
    either: Sequence[str] = (),
    file_format: FileFormat | None = None,
    instruments: Sequence[str] = (),
) -> Table:
    """Read the named columns. Those in `either` become whichever of the two they look like.

    So do `instruments`, except that value labels alone do not make one categorical.
    """
    file_format = file_format or FileFormat()
    if strays := set(file_format.categorical) - {*either, *instruments, *labels}:
        raise InputError(
            f"categorical names {min(strays)!r}, which is not among the covariates or instruments."
        )
    wanted = list(dict.fromkeys([*instruments, *numbers, *either, *labels]))
    kinds = numbers, either, instruments, file_format
    if isinstance(source, pd.DataFrame):
        return _typed(from_frame(source, wanted), *kinds)
    try:
        return _typed(_read_file(Path(source), wanted, file_format), *kinds)
    except InputError as error:
        raise InputError(f"{os.fspath(source)}: {error}") from error


def _read_file(path: Path, wanted: Sequence[str], file_format: FileFormat) -> Table:
    try:
        with path.open("rb") as file:
            if file.seekable() and file.peek(4).startswith(_PARQUET):
                return binary.read_parquet(path, wanted)
            content = file.read()
        for mark, decompress in _COMPRESSIONS.items():
            if content.startswith(mark):
                content = decompress(content)
        if content.startswith(_PARQUET):
            return binary.read_parquet(io.BytesIO(content), wanted)
        for marks, reader in _READERS.items():
            if content.startswith(marks):
                return reader(content, wanted, file_format)
    except InputError:
        raise
    except Exception as error:  # each format's library has its own errors for a damaged file
        cause = getattr(error, "strerror", None) or " ".join(str(error).split())
        raise InputError(
            f"The file cannot be read: {cause}. Check the path and the file."
        ) from error
    return read_text(content, wanted, file_format.encoding)


def _typed(
    raw: Table,
    numbers: Sequence[str],
    either: Sequence[str],
    instruments: Sequence[str],
    file_format: FileFormat,
) -> Table:
    frame = raw.frame
    coded = {name for name in either if _is_coded(raw, name)}
    coded |= {name for name in instruments if _is_factor(frame[name])}
    either = [*instruments, *either]
    coded |= set(either) & set(file_format.categorical)
    candidates = [name for name in (*numbers, *either) if name not in coded]
    spelled = {
        name: Spellings(frame[name], file_format)
        for name in candidates
        if not is_typed_number(frame[name])
    }
    file_marks = {
        mark for text in spelled.values() if len(text.marks()) == 1 for mark in text.marks()
    }
    typed: dict[str, Any] = {}
    for name in frame.columns:
        column, text = frame[name], spelled.get(name)
        if name not in candidates or (text and name in either and not text.mostly_numbers()):
            typed[name] = as_labels(column, raw.value_labels.get(name, {}), file_format)
        elif text:
            typed[name] = finite(text.numbers(file_marks, raw.dot_is_usual), column, file_format)
        else:
            typed[name] = finite(column.to_numpy(float, na_value=np.nan), column, file_format)
    categories = [repr(name) for name in either if isinstance(typed[name], pd.Categorical)]
    notes = [f"Read as categories: {', '.join(categories)}."] if categories else []
    notes += [
        f"The instrument {name!r} has value labels, and is read as numbers. If they are only "
        "codes, name it under categorical."
        for name in instruments
        if name not in coded and len(raw.value_labels.get(name, ())) > 2 and _is_coded(raw, name)
    ]
    table = pd.DataFrame(typed, index=frame.index, copy=False)
    return replace(raw, frame=table, notes=(*raw.notes, *notes))


def _is_factor(column: "pd.Series[Any]") -> bool:
    """Two categories that are numbers make the same instrument as numbers, and keep their unit."""
    return isinstance(column.dtype, pd.CategoricalDtype) and column.nunique() > 2


def _is_coded(raw: Table, name: str) -> bool:
    """Whether the source itself marks the column as categorical."""
    column = raw.frame[name]
    if name in raw.value_labels:
        return bool(column.dropna().isin(list(raw.value_labels[name])).all())
    return isinstance(column.dtype, pd.CategoricalDtype)
