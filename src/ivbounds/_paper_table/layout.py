"""Columns into one table of plain text, which any of the formats can write."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ivbounds._paper_table.cells import Content, TableColumn, block_places, cell_text
from ivbounds._prose.lists import listed, owners

SHARED_LENGTH = 24  # a longer text that all of several columns share goes into the notes


@dataclass(frozen=True)
class TableBlock:
    """A heading, and rows that each begin with their name."""

    heading: str
    rows: list[list[str]]


@dataclass(frozen=True)
class PaperTable:
    """All text, and none of it escaped."""

    header: list[list[str]]  # the columns' numbers, and any names
    blocks: list[TableBlock]
    notes: list[str]


def lay_out(columns: Sequence[TableColumn], digits: int | None) -> PaperTable:
    """A row is shown if any column fills it. `digits` fixes the decimal places."""
    numbers = [f"({at})" for at in range(1, len(columns) + 1)]
    names = [column.name for column in columns]
    blocks = [
        *_blocks([column.findings for column in columns], digits),
        *_blocks([column.settings for column in columns], digits),
    ]
    shared = list(_shared_rows(blocks[-1])) if len(columns) > 1 else []
    notes = [*dict.fromkeys(line for column in columns for line in column.definitions), *shared]
    caveats = {number: column.caveats for number, column in zip(numbers, columns, strict=True)}
    for caveat, own in owners(caveats).items():
        place = f"In {listed(own)}: " * (len(own) < len(columns))
        notes.append(place + caveat)
    return PaperTable([["", *row] for row in (numbers, names) if any(row)], blocks, notes)


def _blocks(
    columns: list[dict[str, dict[str, Content]]], digits: int | None
) -> Iterator[TableBlock]:
    for heading in _merged([list(column) for column in columns]):
        own = [column.get(heading, {}) for column in columns]
        every = [content for rows in own for content in rows.values()]
        places = block_places(every) if digits is None else digits
        rows = [
            [name, *(cell_text(rows.get(name, ""), places, digits is not None) for rows in own)]
            for name in _merged([list(rows) for rows in own])
        ]
        if filled := [row for row in rows if any(row[1:])]:
            yield TableBlock(heading, filled)


def _merged(orders: list[list[str]]) -> list[str]:
    """Every name once. A new one goes before the names that follow it in its own order."""
    merged: list[str] = []
    for order in orders:
        for at, name in enumerate(order):
            if name not in merged:
                later = [merged.index(one) for one in order[at + 1 :] if one in merged]
                merged.insert(min(later, default=len(merged)), name)
    return merged


def _shared_rows(block: TableBlock) -> Iterator[str]:
    """Take from the block each long row that is the same in all columns, as a sentence."""
    for row in list(block.rows):
        if len(set(row[1:])) == 1 and len(row[1]) > SHARED_LENGTH:
            block.rows.remove(row)
            yield f"{row[0]} in all columns: {row[1]}."
