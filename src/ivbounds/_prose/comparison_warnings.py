"""The warning that entries of a comparison contradict each other."""

from collections import Counter

from ivbounds._bounds.ladder import Ladder
from ivbounds._prose.lists import listed, quoted
from ivbounds._views.comparison import Entry
from ivbounds._views.contradictions import Contradiction, contradictions

LISTED_POINTS = 3


def contradiction_lines(ladder: Ladder, entries: list[Entry]) -> list[str]:
    """One warning, in which each pair appears once, under the entry that is in the most pairs."""
    if not (left := contradictions(entries)):
        return []
    sentences: list[str] = []
    pairs = "in each pair" if len(left) > 1 else "of the two"
    while left:
        ((name, _),) = Counter(name for one in left for name in one.names).most_common(1)
        others: dict[str, list[str]] = {}
        for one in left:
            if name in one.names:
                other = one.names[one.names[0] == name]
                others.setdefault(_disputed(ladder, one), []).append(other)
        clauses = [f"{quoted(names)} on {what}" for what, names in others.items()]
        subjects = [f"The entry {quoted([name])}", *["It also"] * (len(clauses) - 1)]
        sentences += map("{} contradicts {}.".format, subjects, clauses)
        left = [one for one in left if name not in one.names]
    return [
        f"Warning: {' '.join(sentences)} The intervals share no value there, so the assumptions "
        f"of at least one {pairs} are likely false."
    ]


def _disputed(ladder: Ladder, found: Contradiction) -> str:
    what = ["the effect"] * found.effect
    if found.points == ladder.points:
        what.append("the curve's level at every point")
    elif len(found.points) > LISTED_POINTS:
        what.append(f"the curve's level at {len(found.points)} of its {len(ladder.points)} points")
    elif found.points:
        places = listed([f"{x:.4g}" for x in found.points])
        what.append(f"the curve's level at {ladder.columns.treatment} = {places}")
    return " and ".join(what)
