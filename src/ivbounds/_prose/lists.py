"""Numbers and several items in one sentence."""

from collections.abc import Iterable, Mapping, Sequence


def value_text(value: float) -> str:
    """A value of the user's in full, and a computed one to six digits or two decimals."""
    typed = f"{value:.10g}"
    return typed if float(typed) == value else f"{value:.{max(6, len(f'{abs(value):.0f}') + 2)}g}"


def listed(items: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def owners(notes: Mapping[str, Iterable[str]]) -> dict[str, list[str]]:
    """From the notes under each name to the names that have each distinct note."""
    found: dict[str, list[str]] = {}
    for name, own in notes.items():
        for note in dict.fromkeys(own):
            found.setdefault(note, []).append(name)
    return found


def quoted(names: Sequence[str]) -> str:
    """Rows' names in a sentence, where "no copula" would otherwise read as a denial."""
    return listed([f'"{name}"' for name in names])
