"""The pairs of entries in a comparison whose intervals share no value."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from ivbounds._views.comparison import Entry


@dataclass(frozen=True)
class Contradiction:
    """Two entries that cannot both cover the truth."""

    names: tuple[str, str]  # in the table's order
    effect: bool  # their intervals for the effect share no value
    points: tuple[float, ...]  # the treatments at which their curves share none


def contradictions(entries: Sequence[Entry]) -> list[Contradiction]:
    """Each entry has a "name", the limits of its effect, and the "points" of any curve."""
    found = []
    for one, other in combinations(entries, 2):
        points = [x for x, own in one["points"].items() if _disjoint(own, other["points"].get(x))]
        if (effect := _disjoint(one, other)) or points:
            found.append(Contradiction((one["name"], other["name"]), effect, tuple(points)))
    return found


def _disjoint(one: Entry, other: Entry | None) -> bool:
    """Missing limits, which are NaN, contradict nothing."""
    if other is None:
        return False
    return bool(one["lower"] > other["upper"] or other["lower"] > one["upper"])
