"""A comparison in plain words, for the terminal and the report."""

import numpy as np
import pandas as pd

from ivbounds._bounds.ladder import Ladder
from ivbounds._options.tolerance import percent
from ivbounds._program.biases.leak import instrument_sentence
from ivbounds._prose import words
from ivbounds._prose.comparison_conclusion import (
    breakdown_lines,
    conflict_lines,
    contradiction_lines,
    sign_lines,
    verdict_lines,
)
from ivbounds._prose.comparison_notes import FALLBACK_MARK, data_notes, first_stage, row_notes
from ivbounds._prose.summary import aligned, printable, section
from ivbounds._table.account import account_lines
from ivbounds._views.comparison import TWO_STAGE, Entry, shown_rows
from ivbounds._views.tables import outward


def comparison_summary(ladder: Ladder) -> str:
    """What all rows share, then each group's table, notes and conclusion."""
    blocks = [printable(title(ladder)), section("In every row", shared(ladder))]
    for at in range(len(ladder.lines)):
        blocks += [
            printable(group_heading(ladder, at)),
            aligned(short_table(ladder, at)),
            section("Notes", group_notes(ladder, at)),
            section("Conclusion", verdicts(ladder, at)),
        ]
    return "\n\n".join(filter(None, blocks))


def comparison_notes(ladder: Ladder) -> str:
    """What goes to standard error beside CSV or JSON, whose cells have no marks."""
    lines = [title(ladder), *_data_lines(ladder)]
    for at in range(len(ladder.lines)):
        prefix = f"{heading}: " if (heading := group_heading(ladder, at)) else ""
        notes = [*group_notes(ladder, at), *contradiction_lines(ladder, at)]
        lines += [prefix + line.removeprefix(f"{FALLBACK_MARK} ") for line in notes]
    return "\n".join(map(printable, lines))


def title(ladder: Ladder, digits: int = 6) -> str:
    """The question. Its two treatments get more `digits` if they need them to differ."""
    columns, chosen = ladder.columns, ladder.chosen
    while digits < 15 and f"{chosen.versus:.{digits - 1}g}" == f"{chosen.at:.{digits - 1}g}":
        digits += 1
    start, end = (f"{float(f'{x:.{digits}g}'):.15g}" for x in (chosen.versus, chosen.at))
    return (
        f"The effect on {columns.outcome} per unit of {columns.treatment}, from {start} to {end}, "
        f"at {percent(chosen.confidence)} confidence"
    )


def group_heading(ladder: Ladder, at: int) -> str:
    """Empty without groups."""
    group = ladder.lines[at].group
    return "" if group is None else f"{ladder.columns.by} = {group}"


def shared(ladder: Ladder) -> list[str]:
    """The assumptions and the data of all rows, and the table's words."""
    columns = ladder.columns
    return [
        instrument_sentence(columns, leak=0.0),
        f"Each unit has a curve: its {columns.outcome} at each {columns.treatment}. Except under "
        f"2SLS, it {words.basis_form(ladder.chosen.basis)}. A unit's rank is that of its "
        f"{columns.treatment} among units with its value of the instrument. The copulas assume "
        "that the instrument does not change ranks.",
        *_data_lines(ladder),
    ]


def short_table(ladder: Ladder, at: int) -> pd.DataFrame:
    """For reading, with the limits rounded outward."""
    return pd.DataFrame(
        {
            "method": row["method"],
            "effect per unit": _cell(row, ""),
            f"curve at {ladder.median:.4g}": _cell(row, "curve_"),
            "data": row["verdict"],
            "assumes": row["assumption"],
        }
        for row in shown_rows(ladder, at)
    )


def group_notes(ladder: Ladder, at: int) -> list[str]:
    """The first stage, the warnings about the data, and what a reader must know of each row."""
    return [*first_stage(ladder, at), *data_notes(ladder, at), *row_notes(ladder, at)]


def verdicts(ladder: Ladder, at: int) -> list[str]:
    """Which rows exclude zero, and what it would take to include it. No row is picked."""
    return [
        *conflict_lines(ladder, at),
        *contradiction_lines(ladder, at),
        *sign_lines(ladder, at),
        *verdict_lines(ladder, at),
        "Choose a row by what you are willing to assume, not by its width. Data can reject an "
        "assumption, but never confirm it.",
        *breakdown_lines(ladder, at),
    ]


def _data_lines(ladder: Ladder) -> list[str]:
    if analyses := ladder.analyses:
        return words.data_lines(analyses[0][1])
    counts = f"{ladder.rows_used:,} rows used; {ladder.rows_dropped:,} dropped."
    return [counts, *account_lines(ladder.accounts)]


def interval_text(lower: float, upper: float, row: Entry) -> str:
    """Limits of this row, or why there are none."""
    if np.isnan([lower, upper]).any():
        return "none fits" if row["rejected"] and row["method"] != TWO_STAGE else "–"
    if (lower, upper) == (-np.inf, np.inf):
        return "no limit"
    return " to ".join(outward(lower, upper, digits=3))


def _cell(row: Entry, prefix: str) -> str:
    text = interval_text(row[f"{prefix}lower"], row[f"{prefix}upper"], row)
    return f"{text} {FALLBACK_MARK}" if row[f"{prefix}falls_back"] else text
