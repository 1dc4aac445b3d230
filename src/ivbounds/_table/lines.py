"""Splitting text into cells: row by row, or all at once where each line is a whole row."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import dropwhile
from typing import Any

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.compute as pc
import pyarrow.csv

from ivbounds._errors import InputError
from ivbounds._table.arrow import by_chunks
from ivbounds._table.grid import NOTEWORTHY, Header, Numbered, assemble, is_figure, unusual
from ivbounds._table.names import locate
from ivbounds._table.raw import Raw
from ivbounds._types import Ints

_PIECE = 1 << 18


class SwallowedRowsError(InputError):
    """A quote that is not closed has taken the rows after it for one cell."""


@dataclass(frozen=True)
class Delimited:
    """UTF-8 text, and how its cells are marked."""

    content: bytes  # its lines end in \n
    separator: str
    quoted: bool = True

    def rows(self, strict: bool = True) -> Iterator[Numbered]:
        """Each row, with the number of its first line."""
        lines: list[str] = []  # of the row in hand

        def remembered() -> Iterator[str]:
            for line in map(bytes.decode, io.BytesIO(self.content)):
                lines.append(
                    line.replace("\t", " ").strip(" \n") if self.separator == " " else line
                )
                yield lines[-1]

        number = 1
        try:
            for row in self._split(remembered()):
                if strict and len(lines) > 1 and self._are_rows(lines):
                    raise csv.Error("a quote is not closed")
                yield number, row
                number += len(lines)
                lines.clear()
        except csv.Error as error:
            if strict:
                raise SwallowedRowsError(
                    f"Row {number} cannot be read ({error}). Check its quotes."
                ) from None

    def under(self, header: Header) -> Iterator[Numbered]:
        """The rows after the header."""
        return dropwhile(lambda row: row[0] <= header.number, self.rows())

    def rectangle(self, header: Header, wanted: Sequence[str]) -> Raw | None:
        """What `from_rows` gives, ten times as fast, or None unless each line is one whole row."""
        if self.separator == " " or not self.quoted or self._pads_quotes():
            return None
        ends = self._line_ends()
        rows, width = np.arange(header.number, len(ends)) + 1, len(header.names)
        positions = locate(wanted, header.names)
        keys = list(map(str, sorted({0, *positions.values()})))
        try:
            table = pyarrow.csv.read_csv(
                pyarrow.BufferReader(memoryview(self.content)[ends[header.number - 1] + 1 :]),
                pyarrow.csv.ReadOptions(column_names=list(map(str, range(width)))),
                pyarrow.csv.ParseOptions(
                    delimiter=self.separator,
                    ignore_empty_lines=False,
                    newlines_in_values=b'"' in self.content,
                ),
                pyarrow.csv.ConvertOptions(
                    include_columns=keys, column_types=dict.fromkeys(keys, pyarrow.string())
                ),
            )
        except pyarrow.ArrowInvalid:
            return None
        if table.num_rows != len(rows) or any("\n" in name for name in header.names):
            return None
        odd = by_chunks(_noteworthy, table["0"])
        # A note has one cell, so it leaves a gap in any other column.
        odd = odd | by_chunks(_is_blank, table[keys[-1]])
        lines = (self.content[ends[at - 2] + 1 : ends[at - 1]].decode() for at in rows[odd])
        kinds = {
            number: kind
            for number, line in zip(rows[odd].tolist(), lines, strict=True)
            if (kind := unusual(number, next(self._split([line])), width))
        }
        cells = {
            name: pd.Series(pd.arrays.ArrowExtensionArray(table[str(at)]))
            for name, at in positions.items()
        }
        return assemble(header, cells, rows, kinds)

    def _line_ends(self) -> Ints:
        codes = np.frombuffer(self.content, np.uint8)
        ends = [
            start + np.flatnonzero(codes[start : start + _PIECE] == ord("\n"))
            for start in range(0, len(codes), _PIECE)
        ]
        last = np.array([] if self.content.endswith(b"\n") else [len(codes)], dtype=np.intp)
        return np.concatenate([*ends, last])

    def _split(self, lines: Iterable[str]) -> Iterator[list[str]]:
        quoting: Any = csv.QUOTE_MINIMAL if self.quoted else csv.QUOTE_NONE
        return csv.reader(lines, delimiter=self.separator, skipinitialspace=True, quoting=quoting)

    def _pads_quotes(self) -> bool:
        """Arrow takes a quote that follows a space for part of the cell."""
        if b'"' not in self.content or b' "' not in self.content:  # far quicker than the pattern
            return False
        return bool(re.search(rb'[%b\n] +"' % self.separator.encode(), self.content))

    def _are_rows(self, lines: list[str]) -> bool:
        """Whether the lines of one row look like rows themselves: as wide, and with figures."""
        first, *rest = (line.split(self.separator) for line in lines)
        wide = [cells for cells in rest if len(cells) > 2 and any(map(is_figure, cells))]
        widths = Counter(map(len, wide))
        return len(first) in widths or max(widths.values(), default=0) > 2


def _noteworthy(cells: Any) -> Any:
    """A cell that starts like a number and has no space is not, which is quicker to see."""
    figures = pc.and_(pc.greater_equal(cells, "-"), pc.less(cells, ":"))
    if pc.all(figures).as_py() and not pc.any(pc.match_substring(cells, " ")).as_py():
        return pc.invert(figures)
    return pc.match_substring_regex(cells, NOTEWORTHY)


def _is_blank(cells: Any) -> Any:
    return pc.or_(pc.equal(pc.binary_length(cells), 0), pc.utf8_is_space(cells))
