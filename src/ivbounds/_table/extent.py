"""How far a workbook's sheets reach, and which cells they merge, before any is loaded.

calamine asks for the whole rectangle around a sheet's cells at once, and aborts the process if it
cannot have it. It reports merged cells for .xlsx and .xls alone. An .xls sheet cannot be too large.
"""

import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import reduce
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat

from ivbounds._errors import InputError
from ivbounds._table.unpack import check_growth

Merged = tuple[tuple[int, int], tuple[int, int]]  # the first and last (row, column), from 0
# A cell's tag that does not close itself, and is not closed at once: formatting takes no room.
_FILLED_CELL = re.compile(rb"[<:]c\s(?:[^>]*?\s)?r=.([A-Za-z]+)(\d+)[^>]*(?<!/)>(?!\s*</)")
_ROW, _LAST_CELL, _SHEET, _MERGE = 0, 11, 156, 176  # types of record in .xlsb; 1 is a blank cell


@dataclass
class Extent:
    """Of one sheet."""

    rows: int = 0
    columns: int = 0
    merged: list[Merged] = field(default_factory=list)
    eager: bool = False  # it is loaded with the workbook, wanted or not

    @property
    def cells(self) -> int:
        return self.rows * self.columns

    def reach(self, rows: int, columns: int) -> None:
        self.rows, self.columns = max(self.rows, rows), max(self.columns, columns)


def survey_sheets(book: zipfile.ZipFile) -> dict[str, Extent]:
    """By the sheets' names."""
    members = book.infolist()
    check_growth(sum(one.file_size for one in members), sum(one.compress_size for one in members))
    parts = {one.filename.replace("\\", "/").casefold(): one for one in members}
    if "mimetype" in parts and b"spreadsheet" in book.read(parts["mimetype"]):
        return _open_document(book.open(parts["content.xml"]))
    binary = "xl/workbook.bin" in parts
    main = "workbook.bin" if binary else "workbook.xml"
    if f"xl/{main}" not in parts:
        raise InputError("The file is a document or a presentation. Save the table as CSV.")
    links = ElementTree.fromstring(book.read(parts[f"xl/_rels/{main}.rels"]))
    targets = {one.get("Id"): one.get("Target", "").casefold().lstrip("/") for one in links}
    listed = (_binary_sheets if binary else _xml_sheets)(book.read(parts[f"xl/{main}"]))
    paths = {name: "xl/" + targets.get(link, "").removeprefix("xl/") for name, link in listed}
    measure = _binary_extent if binary else _xml_extent
    return {name: measure(book.open(parts[path])) for name, path in paths.items() if path in parts}


def _xml_sheets(content: bytes) -> Iterator[tuple[str, str]]:
    for sheet in ElementTree.fromstring(content).iterfind(".//{*}sheet"):
        links = (value for key, value in sheet.items() if key.endswith("}id"))
        yield sheet.get("name", ""), next(links, "")


def _xml_extent(file: IO[bytes]) -> Extent:
    """From the cells, since the size that a sheet states counts formatting, or is wrong."""
    extent, tail = Extent(), b""
    while chunk := file.read(1 << 22):
        if cells := _FILLED_CELL.findall(tail + chunk):
            letters, rows = map(set, zip(*cells, strict=True))
            columns = (reduce(lambda n, c: 26 * n + c % 32, one, 0) for one in letters)
            extent.reach(max(map(int, rows)), max(columns))
        tail = chunk[-1000:]
    return extent


def _binary_sheets(content: bytes) -> Iterator[tuple[str, str]]:
    for kind, record in _records(content):
        if kind == _SHEET:
            end = 12 + 2 * int.from_bytes(record[8:12], "little")
            yield record[end + 4 :].decode("utf-16-le"), record[12:end].decode("utf-16-le")


def _binary_extent(file: IO[bytes]) -> Extent:
    extent, row = Extent(), 0
    for kind, record in _records(file.read()):
        if kind == _ROW:
            row = int.from_bytes(record[:4], "little")
        elif 1 < kind <= _LAST_CELL:
            extent.reach(row + 1, int.from_bytes(record[:4], "little") + 1)
        elif kind == _MERGE:
            top, bottom, left, right = struct.unpack("<4I", record)
            extent.merged.append(((top, left), (bottom, right)))
    return extent


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    """Each starts with its type and its size, seven bits to a byte."""
    at = 0
    while at < len(content):
        numbers = []
        for _ in range(2):
            value = shift = 0
            while content[at] & 128 and shift < 21:
                value, shift, at = value | (content[at] & 127) << shift, shift + 7, at + 1
            numbers.append(value | content[at] << shift)
            at += 1
        kind, size = numbers
        yield kind, content[at : at + size]
        at += size


def _open_document(file: IO[bytes]) -> dict[str, Extent]:
    extents: dict[str, Extent] = {}
    extent, top, bottom, right = Extent(), 0, 0, 0

    def start(tag: str, given: dict[str, str]) -> None:
        nonlocal extent, top, bottom, right
        if tag == "table:table":
            extent, bottom = extents.setdefault(given["table:name"], Extent(eager=True)), 0
        elif tag == "table:table-row":
            top, right = bottom, 0
            bottom += int(given.get("table:number-rows-repeated", 1))
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            left = right
            right += int(given.get("table:number-columns-repeated", 1))
            if "office:value-type" in given:
                extent.reach(bottom, right)
            if (span := int(given.get("table:number-rows-spanned", 1))) > 1:
                extent.merged.append(((top, left), (top + span - 1, left)))

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.ParseFile(file)
    return extents
