"""A comparison in plain words, for the terminal and the report."""

from collections.abc import Iterator
from operator import itemgetter

import numpy as np
import pandas as pd

from ivbounds._bounds.analysis import Analysis
from ivbounds._bounds.ladder import Ladder
from ivbounds._options.basis import BasisSpec
from ivbounds._options.tolerance import percent
from ivbounds._prose import words
from ivbounds._prose.aimed import aimed_rejection, misfit_warning
from ivbounds._prose.cautions import binary_outcome_notes, data_cautions, extrapolation_note
from ivbounds._prose.conclusions import breakdown_size
from ivbounds._prose.summary import printable, section
from ivbounds._table.account import account_lines
from ivbounds._views.comparison import IF_STRAIGHT, TWO_STAGE, Entry, shown_rows
from ivbounds._views.tables import outward

STRAIGHT_LINES = "additive noise with straight lines"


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
        words.instrument_sentence(columns, leak=None),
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
            "effect per unit": interval_text(row["lower"], row["upper"], row),
            f"curve at {ladder.median:.4g}": interval_text(
                row["curve_lower"], row["curve_upper"], row
            ),
            "data": row["verdict"],
            "assumes": row["assumption"],
        }
        for row in shown_rows(ladder, at)
    )


def group_notes(ladder: Ladder, at: int) -> list[str]:
    """The warnings about the data, then why each row is missing, rejected or doubted."""
    lines = []
    # The last is the rung with no copula, whose moments are the likeliest to have been pooled.
    if effects := [rung.effect for rung in ladder.rungs if rung.effect]:
        part = effects[-1].parts[at]
        lines += [*data_cautions(effects[-1], part), *extrapolation_note(part)]
        lines += binary_outcome_notes(effects[-1], part)
    if BasisSpec.parse(ladder.chosen.basis).learned:
        lines.append(words.LEARNED_NOTE)
    if any(row["method"] == IF_STRAIGHT for row in shown_rows(ladder, at)):
        lines.append(
            "The instrument alone is too coarse or too weak to trace a bend. So without a copula "
            "there is no limit, unless each unit's curve is taken to be straight."
        )
    reasons: dict[str, list[str]] = {}
    for rung in ladder.rungs:
        found = [f"Not run. {rung.refusal}"] if rung.refusal else []
        doubts: list[str] = []
        for analysis in filter(None, (rung.effect, rung.curve)):
            part = analysis.parts[at]
            found += aimed_rejection(analysis, part) if part.fit.refuted else []
            doubts += filter(None, [misfit_warning(analysis, part)])
        for reason in [*found, *doubts][:1]:
            reasons.setdefault(reason, []).append(rung.name)
    return lines + [f"{', '.join(names)}: {reason}" for reason, names in reasons.items()]


def verdicts(ladder: Ladder, at: int) -> list[str]:
    """Which rows settle the sign, and what would unsettle it. No row is picked."""
    rows = [row for row in shown_rows(ladder, at) if row["method"] != IF_STRAIGHT]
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
    if kept:
        high, low = max(kept, key=itemgetter("lower")), min(kept, key=itemgetter("upper"))
        if high["lower"] > low["upper"]:
            lines.append(
                f"Warning: The rows {high['method']} and {low['method']} share no value, so the "
                "assumptions of at least one are likely false."
            )
    lines.append(
        "Choose a row by what you are willing to assume, not by its width. Data can reject an "
        "assumption, but never confirm it."
    )
    return [*lines, *_breakdowns(ladder, at, kept)]


def _breakdowns(ladder: Ladder, at: int, kept: list[Entry]) -> Iterator[str]:
    names = {row["method"] for row in kept}
    named: list[tuple[str, Analysis | None]] = [
        (rung.name, rung.effect) for rung in ladder.rungs if rung.name in names
    ]
    if TWO_STAGE in names and ladder.chosen.basis != "linear":
        named.insert(0, (STRAIGHT_LINES, ladder.rungs[0].straight))
    leaks, slopes = [], []
    for name, analysis in named:
        if analysis is None:
            continue
        bound, searched = analysis.parts[at].reported[0], bool(analysis.options.aimed)
        if bound.breakdown:
            size = breakdown_size(bound.breakdown, searched)
            leaks.append(f"{size if bound.breakdown.limit < np.inf else 'none'} under {name}")
        if bound.breakdown_heterogeneity and not (
            name == "no copula" and "additive noise" in names
        ):
            size = breakdown_size(bound.breakdown_heterogeneity, searched)
            slopes.append(
                f"{size} with {'straight lines' if name == STRAIGHT_LINES else 'this basis'}"
            )
    yield (
        "Breakdown leak, the direct effect per unit of the instrument that unsettles the sign: "
        f"{'; '.join(leaks) or 'no bound that fits settles it'}."
    )
    yield (
        "Breakdown heterogeneity, the spread of units' slopes that unsettles it with no copula: "
        f"{'; '.join(slopes) or 'no row without a copula both fits and settles it'}."
    )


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


def _aligned(table: pd.DataFrame) -> str:
    cells = [list(table.columns), *table.to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
