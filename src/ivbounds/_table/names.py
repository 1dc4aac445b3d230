"""Finding columns by name, whatever their case and spacing."""

import difflib
import unicodedata
from collections.abc import Iterable, Sequence

from ivbounds._errors import InputError

HEADER_SEARCH_ROWS = 100


def plain(name: object) -> str:
    """A name without its case, stray spaces and invisible marks."""
    text = unicodedata.normalize("NFKC", str(name)).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(text.split()).casefold()


def count_found(wanted: Sequence[str], header: Iterable[object]) -> int:
    """How many of the wanted names the header has."""
    present = set(map(plain, header))
    return sum(plain(name) in present for name in wanted)


def header_row(wanted: Sequence[str], rows: Sequence[Sequence[object]]) -> int:
    """The first row that holds the most of the wanted names: a title may stand above it."""
    return max(
        range(min(len(rows), HEADER_SEARCH_ROWS)),
        key=lambda at: header_score(wanted, rows[at]),
    )


def header_score(wanted: Sequence[str], row: Sequence[object]) -> tuple[int, int]:
    """The wanted names in a row, then whether it has enough cells to be a header."""
    return count_found(wanted, row), min(3, sum(bool(str(cell).strip()) for cell in row))


def locate(wanted: Sequence[str], header: Iterable[object]) -> dict[str, int]:
    """The position of each wanted name. An exact match wins over a loose one."""
    names = [str(name) for name in header]
    positions = {}
    for name in wanted:
        matches = [at for at, other in enumerate(names) if other == name] or [
            at for at, other in enumerate(names) if plain(other) == plain(name)
        ]
        if len(matches) > 1:
            raise InputError(
                f"{len(matches)} columns are called {name!r} (columns "
                f"{', '.join(str(at + 1) for at in matches)}). Rename all but one."
            )
        if not matches:
            raise InputError(_missing(name, names))
        positions[name] = matches[0]
    return positions


def _missing(name: str, names: list[str]) -> str:
    spelled = {plain(other): other.strip() for other in names if other.strip()}
    nearest = difflib.get_close_matches(plain(name), spelled, n=1, cutoff=0.5)
    hint = f" Did you mean {spelled[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(repr(other[:40]) for other in list(spelled.values())[:20])
    more = f" and {len(spelled) - 20} more" if len(spelled) > 20 else ""
    return f"There is no column {name!r}.{hint} The columns are {listed or 'unnamed'}{more}."
