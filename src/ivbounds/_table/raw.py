"""Columns as a file holds them, before they are read as numbers or labels."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ivbounds._errors import InputError
from ivbounds._table.names import locate, plain

_TOTALS = {"total", "totals", "grand total", "sum"}


@dataclass(frozen=True)
class Table:
    """The wanted columns: at first as the file holds them, and after `read_table` typed."""

    frame: pd.DataFrame  # named as asked; the index is the row number that a user would look up
    found: dict[str, str]  # the name in the file, for each name asked for
    value_labels: dict[str, dict[Any, str]] = field(default_factory=dict)
    dot_is_usual: bool = True  # False where 1.234 may well mean 1234
    notes: tuple[str, ...] = ()


def from_frame(frame: pd.DataFrame, wanted: Sequence[str]) -> Table:
    """The wanted columns of a frame, with its rows numbered from 1."""
    positions = locate(wanted, frame.columns)
    chosen = frame.iloc[:, list(positions.values())].set_axis(list(positions), axis=1)
    found = {name: str(frame.columns[at]) for name, at in positions.items()}
    return Table(chosen.set_axis(pd.RangeIndex(1, len(frame) + 1)), found)


def from_rows(
    header: Sequence[object], rows: Iterable[tuple[int, Sequence[object]]], wanted: Sequence[str]
) -> Table:
    """Collect numbered rows, less the blank ones and any footnotes or totals under the table."""
    positions = locate(wanted, header)
    width = len(header)
    numbers: list[int] = []
    kept: list[list[object]] = []
    footer = 0
    for number, row in rows:
        filled = [cell for cell in row if cell != "" and not str(cell).isspace()]
        if not filled:
            continue
        if any(str(cell).strip() for cell in row[width:]):
            raise InputError(
                f"Row {number} has {len(row)} fields, but the header has {width}. Put quotes "
                "around values that contain the separator."
            )
        first = filled[0]
        is_note = len(filled) == 1 and isinstance(first, str) and _is_prose(first)
        if is_note and str(first).startswith("#"):
            continue
        is_total = isinstance(first, str) and len(first) < 14 and plain(first).strip(":") in _TOTALS
        footer = footer + 1 if is_note or is_total else 0
        numbers.append(number)
        kept.append([row[at] if at < len(row) else "" for at in positions.values()])
    notes = (f"Skipped {footer} row(s) of notes or totals under the table.",) if footer else ()
    frame = pd.DataFrame(kept, index=numbers, columns=list(positions), dtype=object)
    found = {name: str(header[at]) for name, at in positions.items()}
    return Table(frame.iloc[: len(frame) - footer], found, notes=notes)


def _is_prose(text: str) -> bool:
    return sum(map(str.isalpha, text)) > 3
