"""The notes under a comparison's table."""

from collections.abc import Iterable, Iterator, Mapping

from ivbounds._bounds.analysis import Analysis
from ivbounds._bounds.ladder import Ladder, Rung
from ivbounds._options.basis import SMOOTH, BasisSpec
from ivbounds._prose.cautions import binary_outcome_notes, data_cautions, extrapolation_note
from ivbounds._prose.curvature import RULE_CAUTION, curvature_limit, curvature_rejection
from ivbounds._prose.diagnostics import (
    UNCLUSTERED_F,
    WEAK_F,
    first_stage_sentence,
    weak_instrument_message,
)
from ivbounds._prose.follow_up import follow_up_warnings
from ivbounds._prose.identification import misfit_warning, rejection_reasons
from ivbounds._prose.lists import listed, owners, quoted
from ivbounds._prose.outcome import impossible_means, link_notes, outcome_warnings
from ivbounds._prose.words import LEARNED_NOTE
from ivbounds._views.comparison import Entry, basis_entries, line_curve
from ivbounds._views.fallback import falls_back
from ivbounds._views.grid import shows_basis
from ivbounds._views.verdict import has_conflict

FALLBACK_MARK = "†"  # a star would read as significance


def first_stage(ladder: Ladder, at: int) -> list[str]:
    """The first-stage F, and what a weak instrument does to each kind of row."""
    strength = ladder.lines[at].two_stage.first_stage_f
    effects: dict[str, Analysis] = {rung.name: rung.effect for rung in ladder.rungs if rung.effect}
    problems = {name: effect.parts[at].problem for name, effect in effects.items()}
    weak = {
        name: weak_instrument_message(effects[name].identification, one)
        for name, one in problems.items()
    }
    lines = with_names(
        {name: [f"Warning: {weak[name]}"] * (one.band is None) for name, one in problems.items()}
    )
    if limited := [name for name, one in problems.items() if one.band is not None]:
        lines.insert(0, first_stage_sentence(problems[limited[-1]]))
        if weak[limited[-1]]:
            lines.append(
                "Warning: With so weak an instrument, the rows with a copula rely on the assumed "
                "forms of the curve and of the confounding more than on the instrument."
            )
    if not lines:
        lines.append(f"First-stage F = {strength:.4g}.")
    if any(one.linear and one.linear.robust_set is None for one in problems.values()):
        lines.append(UNCLUSTERED_F)
    if strength < WEAK_F or len(limited) < len(problems):
        lines.append(
            "Warning: The 2SLS interval does not allow for a weak instrument, and may be too "
            "narrow."
        )
    return lines


def grid_notes(ladder: Ladder, at: int, cells: list[Entry]) -> list[str]:
    """The warnings and the stored notes of the grid's cells, and why any is missing or in doubt."""
    rows: dict[str, list[list[Analysis]]] = {}
    for cell in (cell for cell in cells if cell["analyses"]):
        rows.setdefault(cell["method"], []).append(cell["analyses"])
    cautions = {name: [c for one in row for c in _cautions(one, at)] for name, row in rows.items()}
    warnings = [f"Warning: {line}" for line in _outcome_warnings(ladder, at)]
    lines = [*first_stage(ladder, at), *warnings, *with_names(cautions)]
    if has_conflict(ladder, at):
        lines.append(
            "The conflict between the instruments rejects every row with one slope for all units. "
            "In the other rows a bend or differing slopes could explain it, but so could an "
            "invalid instrument, and their tests cannot tell which. So they are doubted at best."
        )
    if any(cell.row == "flexible copula" for cell in ladder.cells):
        lines.append(
            "Non-linear confounding fits better than the Gaussian copula. So the flexible copula "
            "has a row, and the row with sorting starts from it."
        )
    reasons = {cell["name"]: _reason(cell["analyses"], at) for cell in cells}
    refused: dict[str, list[str]] = {
        one.row: [f"Not run. {one.refusal}"] for one in ladder.cells if one.refusal
    }
    if shows_basis(ladder):
        refused |= _refusals(ladder)
    return [
        *lines,
        *_curvature_notes(cells, at),
        *with_names(reasons | refused, always=True),
        *(_basis_remarks(ladder, at) if shows_basis(ladder) else ()),
    ]


def comparison_outcome_warnings(ladder: Ladder) -> list[str]:
    """The texts of `OutcomeWarning`, for all groups."""
    found = [line for at in range(len(ladder.lines)) for line in _outcome_warnings(ladder, at)]
    for _, analysis in ladder.analyses[:1]:
        found += [line for part in analysis.parts for line in follow_up_warnings(part.problem)]
    return list(dict.fromkeys(found))


def _outcome_warnings(ladder: Ladder, at: int) -> list[str]:
    """Of any row. With a link, the rows that cannot take it are said to be linear, once."""
    analyses = [analysis for _, analysis in ladder.analyses]
    found = [line for one in analyses for line in outcome_warnings(one, one.parts[at])]
    line = [
        (one["lower"], one["upper"], one["estimate"])
        for one in line_curve(ladder, ladder.lines[at])
    ]
    for one in analyses[:1]:
        found += impossible_means(one, one.parts[at].problem, line)
    if found and ladder.chosen.link != "identity":
        return ["The curves of some rows that have no link leave the outcome's possible range."]
    return list(dict.fromkeys(found))


def basis_notes(ladder: Ladder, at: int, shown: list[str]) -> list[str]:
    """The same for the rows in the chosen basis, less the notes that are `shown` already."""
    run: dict[str, list[Analysis]] = {
        rung.name: _analyses(rung) for rung in ladder.rungs if rung.effect
    }
    cautions = {
        name: [line for line in _cautions(analyses, at) if not any(line in one for one in shown)]
        for name, analyses in run.items()
    }
    reasons = {name: _reason(analyses, at) for name, analyses in run.items()}
    return [
        *with_names(cautions),
        *_basis_remarks(ladder, at),
        *with_names(reasons | _refusals(ladder), always=True),
    ]


def _refusals(ladder: Ladder) -> dict[str, list[str]]:
    return {rung.name: [f"Not run. {rung.refusal}"] for rung in ladder.rungs if rung.refusal}


def _basis_remarks(ladder: Ladder, at: int) -> list[str]:
    learned = BasisSpec.parse(ladder.chosen.basis).learned
    return _fallback_note(ladder, at) + [LEARNED_NOTE] * learned


def with_names(notes: Mapping[str, Iterable[str]], always: bool = False) -> list[str]:
    """Each distinct note once, after the names of its rows unless it belongs to them all."""
    return [
        f"{'; '.join(names)}: {note}" if always or len(names) < len(notes) else note
        for note, names in owners(notes).items()
    ]


def _curvature_notes(cells: list[Entry], at: int) -> list[str]:
    """The limit on a smooth curve's curvature. A rule's depends on the row."""
    smooth = {cell["method"]: cell["analyses"][0] for cell in cells if cell["curve"] == SMOOTH}
    if not smooth:
        return []
    limits = {
        name: one.parts[at].problem.assumed(one.options).max_curvature
        for name, one in smooth.items()
    }
    name, first = max(smooth.items(), key=lambda one: one[1].options.linked)
    lines = [f"With a smooth curve, the {curvature_limit(first, first.parts[at].problem)}"]
    unlinked = " on the outcome's own scale" * first.options.linked
    others = [
        f'{one:.3g}{unlinked * (not smooth[row].options.linked)} under "{row}"'
        for row, one in limits.items()
        if one != limits[name]
    ]
    if others:
        lines[0] += f" The limit is {listed(others)}."
    if first.options.max_curvature is None:
        lines[0] += f" {RULE_CAUTION} To set your own, give max_curvature."
    return lines


def _analyses(rung: Rung) -> list[Analysis]:
    return [one for one in (rung.effect, rung.curve) if one]


def _cautions(analyses: list[Analysis], at: int) -> Iterator[str]:
    """Of an effect and any curve, without the warning of a weak instrument in `first_stage`."""
    for analysis in analyses:
        yield from data_cautions(analysis, analysis.parts[at], of_strength=False)
    effect = analyses[0]
    yield from extrapolation_note(effect.parts[at])
    yield from binary_outcome_notes(effect, effect.parts[at])
    yield from link_notes(effect, effect.parts[at])


def _reason(analyses: list[Analysis], at: int) -> list[str]:
    """The first reason for a rejection or, if there is none, for doubt."""
    parts = [(one, one.parts[at]) for one in analyses]
    if any(
        one.options.max_curvature == 0 and curvature_rejection(one, part) for one, part in parts
    ):
        return ["A straight curve does not fit, since the data show a bend."]
    found = [
        line for one, part in parts if part.fit.refuted for line in rejection_reasons(one, part)
    ]
    return [*found, *filter(None, (misfit_warning(*one) for one in parts))][:1]


def _fallback_note(ladder: Ladder, at: int) -> list[str]:
    places: dict[str, list[str]] = {}
    for rung in ladder.rungs:
        if rung.effect and rung.curve and (place := _fallen(rung.effect, rung.curve, at)):
            places.setdefault(place, []).append(rung.name)
    if not places:
        return []
    sentences = " ".join(
        f"The row{'s' * (len(names) > 1)} {quoted(names)} "
        f"{'fall' if len(names) > 1 else 'falls'} back on the paper's moments for {place}."
        for place, names in places.items()
    )
    marked = any(row["falls_back"] for row in basis_entries(ladder, at))
    return [
        f"{FALLBACK_MARK} " * marked + f"{sentences} The control function says too little "
        "there, so agreement with the paper's moments is not separate evidence."
    ]


def _fallen(effect: Analysis, curve: Analysis, at: int) -> str:
    """What falls back, in words. Empty if nothing does."""
    points = falls_back(curve, at)
    what = ["the effect"] * any(falls_back(effect, at))
    if all(points):
        what.append("the whole curve")
    elif any(points):
        what.append(f"{sum(points)} of the curve's {len(points)} points")
    return " and ".join(what)
