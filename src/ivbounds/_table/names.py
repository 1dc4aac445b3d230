"""Finding columns by name, whatever their case and spacing."""

import difflib
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from ivbounds._errors import InputError


class NoColumnError(InputError):
    """The header lacks `name`."""

    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


def plain(name: object) -> str:
    """A name without its case, stray spaces and invisible marks."""
    text = unicodedata.normalize("NFKC", str(name)).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(text.split()).casefold()


def count_found(wanted: Sequence[str], header: Iterable[object]) -> int:
    """How many of the wanted names the header has."""
    present = set(map(plain, header))
    return sum(plain(name) in present for name in wanted)


def choose_table(
    headers: Mapping[str, Sequence[object]], wanted: Sequence[str], sheet: str | None
) -> str:
    """Of a file's tables, the one that was named, or the only one that has the wanted columns."""
    if sheet is not None:
        if sheet not in headers:
            raise InputError(f"There is no sheet {sheet!r}, only {list(headers)}.")
        return sheet
    counts = {name: count_found(wanted, header) for name, header in headers.items()}
    complete = [name for name, count in counts.items() if count == len(wanted)]
    if len(complete) > 1:
        raise InputError(f"The sheets {complete} all have these columns. Choose one with --sheet.")
    return max(counts, key=lambda name: counts[name])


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
            raise NoColumnError(_missing(name, names), name)
        positions[name] = matches[0]
    return positions


def _missing(name: str, names: list[str]) -> str:
    spelled = {plain(other): other.strip() for other in names if other.strip()}
    nearest = difflib.get_close_matches(plain(name), spelled, n=1, cutoff=0.5)
    hint = f" Did you mean {spelled[nearest[0]][:40]!r}?" if nearest else ""
    listed = ", ".join(repr(other[:40]) for other in list(spelled.values())[:20])
    more = f" and {len(spelled) - 20} more" if len(spelled) > 20 else ""
    return f"There is no column {name!r}.{hint} The columns are {listed or 'unnamed'}{more}."
