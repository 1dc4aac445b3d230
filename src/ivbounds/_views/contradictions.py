"""The pairs of rows in a comparison whose intervals share no value."""

from dataclasses import dataclass
from itertools import combinations

from ivbounds._bounds.ladder import Ladder
from ivbounds._views.comparison import Entry, group_curves, shown_rows


@dataclass(frozen=True)
class Contradiction:
    """Two rows that cannot both cover the truth."""

    names: tuple[str, str]  # in the table's order
    effect: bool  # their intervals for the effect share no value
    points: tuple[float, ...]  # the treatments at which their curves share none


def contradictions(ladder: Ladder, at: int) -> list[Contradiction]:
    """Among all the rows that are shown for group `at`. A row "if straight" has no curve."""
    curves = {(row["method"], row["x"]): row for row in group_curves(ladder, at)}
    found = []
    for one, other in combinations(shown_rows(ladder, at), 2):
        names = one["name"], other["name"]
        points = [x for x in ladder.points if _disjoint(*(curves.get((n, x)) for n in names))]
        if (effect := _disjoint(one, other)) or points:
            found.append(Contradiction(names, effect, tuple(points)))
    return found


def _disjoint(one: Entry | None, other: Entry | None) -> bool:
    """Missing limits, which are NaN, contradict nothing."""
    if one is None or other is None:
        return False
    return bool(one["lower"] > other["upper"] or other["lower"] > one["upper"])
