"""What follows from the rows of a comparison, taken together."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ivbounds._bounds.bound import End
from ivbounds._bounds.ladder import Ladder
from ivbounds._options.question import Options
from ivbounds._program.biases.bias import Bias
from ivbounds._program.biases.listed import BIASES
from ivbounds._prose.breakdowns import breakdown_size
from ivbounds._prose.lists import listed, quoted
from ivbounds._views.comparison import TWO_STAGE, Entry, shown_rows, straight_row
from ivbounds._views.contradictions import Contradiction, contradictions
from ivbounds._views.verdict import has_conflict

BINS = "paper's moments"
LISTED_POINTS = 3

_FINDINGS = {
    "positive": "The effect is positive, with an interval that excludes zero, under {}.",
    "negative": "The effect is negative, with an interval that excludes zero, under {}.",
    "zero": "The interval includes zero under {}.",
    "no limit": "The effect has no limit under {}.",
}


def conflict_lines(ladder: Ladder, at: int) -> list[str]:
    """If the instruments conflict, the doubt that hangs over the rest."""
    return [
        "The instruments conflict, so every row that was run is rejected or doubted, and all that "
        "follows is in doubt."
    ] * has_conflict(ladder, at)


def contradiction_lines(ladder: Ladder, at: int) -> list[str]:
    """One warning, in which each pair appears once, under the row that is in the most pairs."""
    if not (left := contradictions(ladder, at)):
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
        subjects = [f"The row {quoted([name])}", *["It also"] * (len(clauses) - 1)]
        sentences += map("{} contradicts {}.".format, subjects, clauses)
        left = [one for one in left if name not in one.names]
    return [
        f"Warning: {' '.join(sentences)} The intervals share no value there, so the assumptions "
        f"of at least one {pairs} are likely false."
    ]


def sign_lines(ladder: Ladder, at: int) -> Iterator[str]:
    """Where zero lies in each row that the data do not reject."""
    counted, repeats = _standing(ladder, at)
    for finding, sentence in _FINDINGS.items():
        if names := [row["name"] for row in counted if _finding(row) == finding]:
            yield sentence.format(quoted(names))
    if repeats:
        yield (
            f"The limits under {quoted([row['name'] for row in repeats])} come from the bins' "
            "moments, and are not counted as separate evidence."
        )


def verdict_lines(ladder: Ladder, at: int) -> Iterator[str]:
    """The rows that the data reject or doubt."""
    rows = shown_rows(ladder, at)
    rejected, doubted = (
        [row["name"] for row in rows if row["verdict"] == verdict]
        for verdict in ("rejected", "doubted")
    )
    if rejected:
        shares = "Gaussian copula" in rejected and BINS not in rejected
        also = f" The row {quoted([BINS])} assumes the same copula, but tests it less sharply."
        yield f"The data reject {quoted(rejected)}.{also * shares}"
    if doubted and not has_conflict(ladder, at):  # which `conflict_lines` has said
        yield f"The data cast doubt on {quoted(doubted)}."


def breakdown_lines(ladder: Ladder, at: int) -> Iterator[str]:
    """What it would take for an interval to include zero, in the rows whose interval does not."""
    counted, _ = _standing(ladder, at)
    signed = list(_signed(ladder, at, counted))
    for bias in BIASES.values():
        ends = _breakdowns(bias, signed, at)
        if finite := {place: end for place, end in ends.items() if end.limit < np.inf}:
            instruments = ladder.analyses[0][1].parts[at].problem.units.instruments
            sentence = bias.comparison_sentence(ladder.columns, len(instruments), _sizes(finite))
            yield f"{sentence} This is the breakdown {bias.noun}."
        if immune := [place for place in ends if place not in finite]:  # only a leak's is infinite
            yield (
                "No direct effect of the instrument would bring zero into the interval under "
                f"{listed(immune)}, so that sign rests on the basis and the copula."
            )


def _breakdowns(bias: Bias, signed: list[tuple[str, Entry]], at: int) -> dict[str, End]:
    """Under the words for each row that has one.

    Rows that differ only in the size that they give to this bias share its breakdown value, so the
    first stands for them all.
    """
    found: dict[Options | str, tuple[str, End]] = {}
    for place, row in signed:
        options, (bound,) = row["analysis"].options, row["analysis"].parts[at].reported
        if end := bound.breakdowns.get(bias.name):
            stated = getattr(options, bias.name) is not None
            found.setdefault(bias.at_size(options, 0.0) if stated else place, (place, end))
    return dict(found.values())


def _standing(ladder: Ladder, at: int) -> tuple[list[Entry], list[Entry]]:
    """The rows with limits that are not rejected: those that count, and those that only repeat.

    A row that falls back on the bins' moments repeats the paper's moments if it finds the same.
    """
    rows = [
        row for row in shown_rows(ladder, at) if not (row["rejected"] or np.isnan(row["lower"]))
    ]
    found = {_finding(row) for row in rows if row["name"] == BINS}
    counted, repeats = [], []
    for row in rows:
        if row["falls_back"] and _finding(row) in found:
            repeats.append(row)
        elif row["falls_back"]:
            found.add(_finding(row))
            counted.append(row | {"name": f"{row['name']} (from bins alone)"})
        else:
            counted.append(row)
    return counted, repeats


def _finding(row: Entry) -> str:
    if row["lower"] > 0:
        return "positive"
    if row["upper"] < 0:
        return "negative"
    return "no limit" if (row["lower"], row["upper"]) == (-np.inf, np.inf) else "zero"


def _signed(ladder: Ladder, at: int, counted: list[Entry]) -> Iterator[tuple[str, Entry]]:
    """The rows that exclude zero, each with the words for it.

    2SLS has no breakdown values. Additive noise with straight lines is the same model, and stands
    in for it unless the table shows that row too.
    """
    for row in counted:
        if _finding(row) not in ("positive", "negative"):
            continue
        if row["name"] != TWO_STAGE:
            yield quoted([row["name"]]), row
        elif ladder.rungs[0].straight:
            line = straight_row(ladder.rungs[0], at)
            shown = any(_same_limits(line, one) for one in counted if one is not row)
            if _finding(line) == _finding(row) and not shown:
                yield "the model of 2SLS", line


def _same_limits(one: Entry, other: Entry) -> bool:
    return all(math.isclose(one[end], other[end], rel_tol=1e-4) for end in ("lower", "upper"))


def _sizes(ends: dict[str, End]) -> str:
    return listed([f"by {breakdown_size(end)} under {place}" for place, end in ends.items()])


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
