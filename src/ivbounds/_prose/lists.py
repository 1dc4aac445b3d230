"""Several items in one sentence."""

from collections.abc import Sequence


def listed(items: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def quoted(names: Sequence[str]) -> str:
    """Rows' names in a sentence, where "no copula" would otherwise read as a denial."""
    return listed([f'"{name}"' for name in names])
