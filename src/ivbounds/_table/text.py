"""Delimited text. The encoding, separator and header row are those that reveal the wanted names."""

import codecs
import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import pandas as pd
import pyarrow
import pyarrow.csv

from ivbounds._errors import InputError
from ivbounds._table.names import HEADER_SEARCH_ROWS, header_row, header_score, locate
from ivbounds._table.raw import Table, from_rows

_SEPARATORS = (",", ";", "\t", "|", " ")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("mac-roman", "cp850", "cp932", "gb18030", "cp949", "big5"),
)
_HEAD = 200_000  # characters searched for the header


def read_text(content: bytes, wanted: Sequence[str], encoding: str | None) -> Table:
    """The wanted columns, as text unless a large file has only plain numbers in them."""
    text, notes = _decode(content, wanted, encoding)
    if not text.strip():
        raise InputError("The file is empty.")
    _, separator = _best_separator(text, wanted)
    rows = _rows(text, separator)
    head = list(islice(_rows(text[:_HEAD], separator, strict=False), HEADER_SEARCH_ROWS))
    *_, (line, header) = islice(rows, header_row(wanted, [row for _, row in head]) + 1)
    raw = _clean_numbers(text, line, header, wanted) if separator == "," else None
    if raw is None:
        if separator in " \t":
            rows = _aligned(rows, len(header), may_be_short=separator == "\t")
        raw = from_rows(header, rows, wanted)
    return replace(raw, dot_is_usual=separator != ";", notes=(*notes, *raw.notes))


def _decode(
    content: bytes, wanted: Sequence[str], encoding: str | None
) -> tuple[str, tuple[str, ...]]:
    declared = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if declared is None and content[:200].count(0) > 0.2 * len(content[:200]):
        declared = (
            "utf-16-be" if content[:200:2].count(0) > content[1:200:2].count(0) else "utf-16-le"
        )
    try:
        return content.decode(declared or "utf-8"), ()
    except UnicodeDecodeError as error:
        if declared:
            raise InputError(
                f"The file is not text in {declared} (byte {error.start}). Name its encoding "
                "with --encoding, or save it as CSV."
            ) from None
    page = max(
        _CODE_PAGES,
        key=lambda page: _best_separator(content[:_HEAD].decode(page, "replace"), wanted)[0][0],
    )
    note = f"The file is not UTF-8 and was read as {page}. If labels look wrong, set --encoding."
    return content.decode(page, "replace"), (note,)


def _best_separator(text: str, wanted: Sequence[str]) -> tuple[tuple[int, int], str]:
    def score(separator: str) -> tuple[int, int]:
        rows = islice(_rows(text[:_HEAD], separator, strict=False), HEADER_SEARCH_ROWS)
        return max((header_score(wanted, row) for _, row in rows), default=(0, 0))

    return max(((score(mark), mark) for mark in _SEPARATORS), key=lambda scored: scored[0])


def _rows(text: str, separator: str, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
    lines: Iterator[str] = io.StringIO(text.rstrip("\x1a\0"), newline=None)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            # An unclosed quote swallows the rows after it, which must not pass for one cell.
            if strict and any(cell.count("\n") > 0 and _swallowed(cell, separator) for cell in row):
                raise csv.Error("a quote is not closed")
            yield start, row
            start = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"Row {start} cannot be read ({error}). Check its quotes.") from None


def _swallowed(cell: str, separator: str) -> bool:
    """Whether a cell of several lines looks like rows: each later line has as many fields."""
    counts = {line.count(separator) for line in cell.split("\n")[1:-1]}
    return separator != " " and len(counts) == 1 and min(counts) >= 2


def _aligned(
    rows: Iterator[tuple[int, list[str]]], width: int, may_be_short: bool
) -> Iterator[tuple[int, list[str]]]:
    """Drop the row names that R writes without a heading, and refuse rows with unmarked gaps."""
    names: bool | None = None
    for number, row in rows:
        if not row or row[0].startswith("#"):
            continue
        if names is None:
            names = len(row) == width + 1 and bool(row[-1].strip())
        if len(row) < width + names and (names or not may_be_short):
            raise InputError(
                f"Row {number} has {len(row)} fields where {width + names} are expected. "
                "Write NA for a missing value."
            )
        yield number, row[names:]


def _clean_numbers(text: str, line: int, header: list[str], wanted: Sequence[str]) -> Table | None:
    """The fast way through a large file whose wanted columns hold only plain numbers."""
    if len(text) < 5 * _HEAD:
        return None
    positions = locate(wanted, header)
    keys = list(dict.fromkeys(map(str, positions.values())))
    try:
        table = pyarrow.csv.read_csv(
            pyarrow.BufferReader(text.encode()),
            pyarrow.csv.ReadOptions(
                skip_rows=line, column_names=list(map(str, range(len(header))))
            ),
            pyarrow.csv.ParseOptions(ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(include_columns=keys, null_values=["", "NA"]),
        )
    except pyarrow.ArrowInvalid:
        return None
    last_row = text.rstrip().rpartition("\n")[2].casefold()
    if "total" in last_row or "sum" in last_row:
        return None
    if any(kind not in ("double", "int64") for kind in map(str, table.schema.types)):
        return None
    frame = pd.DataFrame({name: table[str(at)].to_numpy() for name, at in positions.items()})
    frame.index += line + 1
    return Table(frame, {name: header[at] for name, at in positions.items()})
