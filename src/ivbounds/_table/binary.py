"""Workbooks and statistical packages' files. Each library is imported when its format is met."""

import io
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ivbounds._errors import InputError
from ivbounds._options.file_format import FileFormat
from ivbounds._table.names import count_found, header_row, locate
from ivbounds._table.raw import Table, from_frame, from_rows


def read_parquet(source: Path | io.BytesIO, wanted: Sequence[str]) -> Table:
    """Only the wanted columns are read."""
    import pyarrow.parquet

    with pyarrow.parquet.ParquetFile(source) as file:
        names = file.schema_arrow.names
        chosen = list(dict.fromkeys(names[at] for at in locate(wanted, names).values()))
        return from_frame(file.read(columns=chosen).to_pandas(ignore_metadata=True), wanted)


def read_workbook(content: bytes, wanted: Sequence[str], file_format: FileFormat) -> Table:
    """Excel or OpenDocument. The sheet and the header row are those that have the wanted names."""
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = {
        name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) or [[]]
        for name in book.sheet_names
    }
    tops = {name: header_row(wanted, rows) for name, rows in sheets.items()}
    name = _choose({name: sheets[name][top] for name, top in tops.items()}, wanted, file_format)
    rows, top = sheets[name], tops[name]
    header = [
        int(cell) if isinstance(cell, float) and cell % 1 == 0 else cell for cell in rows[top]
    ]
    return from_rows(header, enumerate(rows[top + 1 :], start=top + 2), wanted)


def read_labelled(
    reader: str, content: bytes, wanted: Sequence[str], file_format: FileFormat
) -> Table:
    """A Stata or SPSS file with its value labels. `reader` names pyreadstat's function."""
    import pyreadstat

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table"
        path.write_bytes(content)
        frame, about = getattr(pyreadstat, reader)(str(path), encoding=file_format.encoding)
    raw = from_frame(frame, wanted)
    labels = about.variable_value_labels
    return replace(
        raw,
        value_labels={name: labels[found] for name, found in raw.found.items() if found in labels},
    )


def read_r(content: bytes, wanted: Sequence[str], file_format: FileFormat) -> Table:
    """A data frame from an .rds or .RData file."""
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about R classes, such as tibbles, that it reads anyway
        parsed = rdata.parser.parse_data(
            content, extension=".rda" if content[:2] == b"RD" else ".rds"
        )
        objects = rdata.conversion.convert(parsed, default_encoding=file_format.encoding)
    named = objects if isinstance(objects, dict) else {"data": objects}
    frames = {str(name): value for name, value in named.items() if isinstance(value, pd.DataFrame)}
    if not frames:
        raise InputError("The R file holds no data frame. Save one with saveRDS().")
    headers = {name: list(frame.columns) for name, frame in frames.items()}
    return from_frame(frames[_choose(headers, wanted, file_format)], wanted)


def _choose(
    headers: Mapping[str, Sequence[Any]], wanted: Sequence[str], file_format: FileFormat
) -> str:
    """The table that was named, or the only one that has the wanted columns."""
    if file_format.sheet is not None:
        if file_format.sheet not in headers:
            raise InputError(f"There is no sheet {file_format.sheet!r}, only {list(headers)}.")
        return file_format.sheet
    counts = {name: count_found(wanted, header) for name, header in headers.items()}
    complete = [name for name, count in counts.items() if count == len(wanted)]
    if len(complete) > 1:
        raise InputError(f"The sheets {complete} all have these columns. Choose one with --sheet.")
    return max(counts, key=lambda name: counts[name])
