"""A comparison in plain words, for the terminal and the report."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ivbounds._bounds.analysis import Analysis
from ivbounds._bounds.ladder import Ladder, straight_options
from ivbounds._options.basis import BasisSpec
from ivbounds._options.tolerance import percent
from ivbounds._prose import words
from ivbounds._prose.aimed import aimed_rejection, degree_warning
from ivbounds._prose.cautions import data_cautions, extrapolation_note
from ivbounds._prose.summary import printable, section
from ivbounds._views.comparison import TWO_STAGE, Entry, effect_rows
from ivbounds._views.tables import outward, per_unit


def comparison_summary(ladder: Ladder) -> str:
    """What all rows share, then each group's table, notes and conclusion."""
    blocks = [printable(title(ladder)), section("In every row", shared(ladder))]
    for at in range(len(ladder.lines)):
        blocks += [
            printable(group_heading(ladder, at)),
            _aligned(short_table(ladder, at)),
            section("Notes", group_notes(ladder, at)),
            section("Conclusion", verdicts(ladder, at)),
        ]
    return "\n\n".join(filter(None, blocks))


def comparison_notes(ladder: Ladder) -> str:
    """What goes to standard error beside CSV or JSON."""
    lines = [title(ladder), *_data_lines(ladder)]
    for at in range(len(ladder.lines)):
        prefix = f"{heading}: " if (heading := group_heading(ladder, at)) else ""
        lines += [prefix + line for line in group_notes(ladder, at)]
    return "\n".join(map(printable, lines))


def title(ladder: Ladder) -> str:
    """The question."""
    columns, chosen = ladder.columns, ladder.chosen
    return (
        f"The effect on {columns.outcome} per unit of {columns.treatment}, from {chosen.versus:g} "
        f"to {chosen.at:g}, at {percent(chosen.confidence)} confidence"
    )


def group_heading(ladder: Ladder, at: int) -> str:
    """Empty without groups."""
    group = ladder.lines[at].group
    return "" if group is None else f"{ladder.columns.by} = {group}"


def shared(ladder: Ladder) -> list[str]:
    """The assumptions and the data of all rows, and the table's words."""
    columns = ladder.columns
    return [
        words.instrument_sentence(columns, leak=None),
        f"Each unit has a curve: its {columns.outcome} at each {columns.treatment}. But for 2SLS, "
        f"it {words.basis_form(ladder.chosen.basis)}. A unit's rank is that of its "
        f"{columns.treatment} among units with its value of the instrument. The copulas assume "
        "that the instrument does not change ranks.",
        *_data_lines(ladder),
    ]


def short_table(ladder: Ladder, at: int) -> pd.DataFrame:
    """For reading, with the limits rounded outward."""
    return pd.DataFrame(
        {
            "method": row["method"],
            "effect per unit": _interval(row["lower"], row["upper"], row),
            f"curve at {ladder.median:.4g}": _interval(row["curve_lower"], row["curve_upper"], row),
            "data": row["verdict"],
            "assumes": row["assumption"],
        }
        for row in group_rows(ladder, at)
    )


def group_rows(ladder: Ladder, at: int) -> list[Entry]:
    """One group's rows of the table."""
    return [row for row in effect_rows(ladder) if row.get("group") == ladder.lines[at].group]


def group_notes(ladder: Ladder, at: int) -> list[str]:
    """The warnings about the data, then why each row is missing, rejected or doubted."""
    lines = []
    # The last is the rung with no copula, whose moments are the likeliest to have been pooled.
    if effects := [rung.effect for rung in ladder.rungs if rung.effect]:
        part = effects[-1].parts[at]
        lines += [*data_cautions(effects[-1], part), *extrapolation_note(part)]
    if BasisSpec.parse(ladder.chosen.basis).learned:
        lines.append(words.LEARNED_NOTE)
    reasons: dict[str, list[str]] = {}
    for rung in ladder.rungs:
        found = [f"Not run. {rung.refusal}"] if rung.refusal else []
        for analysis in filter(None, (rung.effect, rung.curve)):
            part = analysis.parts[at]
            found += aimed_rejection(analysis, part) if part.fit.refuted else []
            found += filter(None, [degree_warning(analysis, part)])
        for reason in found[:1]:
            reasons.setdefault(reason, []).append(rung.name)
    return lines + [f"{', '.join(names)}: {reason}" for reason, names in reasons.items()]


def verdicts(ladder: Ladder, at: int) -> list[str]:
    """Which rows settle the sign, and what would unsettle it. No row is picked."""
    rows = [row for row in group_rows(ladder, at) if row["status"] != "not run"]
    kept = [row for row in rows if not (row["rejected"] or np.isnan(row["lower"]))]
    lines = []
    for opening, chosen in (
        ("The effect is positive under", [row for row in kept if row["lower"] > 0]),
        ("The effect is negative under", [row for row in kept if row["upper"] < 0]),
        ("Its sign is open under", [row for row in kept if row["lower"] <= 0 <= row["upper"]]),
        ("The data reject", [row for row in rows if row["rejected"]]),
        ("They cast doubt on", [row for row in rows if row["verdict"] == "doubted"]),
    ):
        if chosen:
            lines.append(f"{opening}: {', '.join(row['method'] for row in chosen)}.")
    lines.append(
        "Choose a row by what you are willing to assume, not by its width. Data can reject an "
        "assumption, but never confirm it."
    )
    return [*lines, *_straight_line(ladder, at), *_breakdowns(ladder, at, kept)]


def _straight_line(ladder: Ladder, at: int) -> Iterator[str]:
    additive, straight = ladder.rungs[0].effect, ladder.straight
    if additive is None or straight is None or ladder.chosen.versus is None:
        return
    curved, line = (one.parts[at].reported[0] for one in (additive, straight))
    ends = per_unit(line, ladder.chosen.versus)
    if curved.status == "unbounded" and np.isfinite(ends).all():
        yield (
            "The instrument alone cannot trace a bend, so the rows without a copula set no limit. "
            "If each unit's curve is straight (basis linear), additive noise gives "
            "{} to {}.".format(*outward(*ends, digits=3))
        )


def _breakdowns(ladder: Ladder, at: int, kept: list[Entry]) -> Iterator[str]:
    names = {row["method"] for row in kept}
    named: list[tuple[str, Analysis | None]] = [
        (rung.name, rung.effect) for rung in ladder.rungs if rung.name in names
    ]
    if TWO_STAGE in names and straight_options(ladder.chosen).basis != ladder.chosen.basis:
        named.insert(0, ("straight lines", ladder.straight))
    leaks, slopes = [], []
    for name, analysis in named:
        if analysis is None:
            continue
        bound, searched = analysis.parts[at].reported[0], bool(analysis.options.aimed)
        if bound.breakdown:
            size = words.breakdown_size(bound.breakdown, searched)
            leaks.append(f"{size if bound.breakdown.limit < np.inf else 'none'} under {name}")
        if bound.breakdown_heterogeneity and name != "no copula":
            size = words.breakdown_size(bound.breakdown_heterogeneity, searched)
            slopes.append(f"{size} with {name if name == 'straight lines' else 'this basis'}")
    nothing = "none is needed, as no row that it applies to settles the sign"
    yield (
        "Breakdown leak, the direct effect per unit of the instrument that unsettles the sign: "
        f"{'; '.join(leaks) or nothing}."
    )
    yield (
        "Breakdown heterogeneity, the spread of units' slopes that unsettles it with no copula: "
        f"{'; '.join(slopes) or nothing}."
    )


def _data_lines(ladder: Ladder) -> list[str]:
    if analyses := ladder.analyses:
        return words.data_lines(analyses[0][1])
    return [f"{ladder.rows_used:,} rows used; {ladder.rows_dropped:,} dropped."]


def _interval(lower: float, upper: float, row: Entry) -> str:
    if np.isnan([lower, upper]).any():
        return "none fits" if row["rejected"] and row["method"] != TWO_STAGE else "–"
    if (lower, upper) == (-np.inf, np.inf):
        return "no limit"
    return " to ".join(outward(lower, upper, digits=3))


def _aligned(table: pd.DataFrame) -> str:
    cells = [list(table.columns), *table.to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
