"""The notes under a comparison's table."""

from collections.abc import Iterable, Iterator, Mapping

from ivbounds._bounds.analysis import Analysis
from ivbounds._bounds.ladder import Ladder, Rung, RungName
from ivbounds._options.basis import BasisSpec
from ivbounds._prose.cautions import binary_outcome_notes, data_cautions, extrapolation_note
from ivbounds._prose.curvature import RULE_CAUTION, curvature_limit
from ivbounds._prose.diagnostics import (
    UNCLUSTERED_F,
    WEAK_F,
    first_stage_sentence,
    weak_instrument_message,
)
from ivbounds._prose.identification import misfit_warning, rejection_reasons
from ivbounds._prose.lists import quoted
from ivbounds._prose.words import LEARNED_NOTE
from ivbounds._views.comparison import IF_STRAIGHT, shown_rows
from ivbounds._views.fallback import falls_back
from ivbounds._views.verdict import has_conflict

FALLBACK_MARK = "†"  # a star would read as significance


def first_stage(ladder: Ladder, at: int) -> list[str]:
    """The first-stage F, and what a weak instrument does to each kind of row."""
    strength = ladder.lines[at].two_stage.first_stage_f
    effects = {rung.name: rung.effect for rung in ladder.rungs if rung.effect}
    problems = {name: effect.parts[at].problem for name, effect in effects.items()}
    weak = {
        name: weak_instrument_message(effects[name].identification, one)
        for name, one in problems.items()
    }
    lines = _with_names(
        {name: [f"Warning: {weak[name]}"] * (one.band is None) for name, one in problems.items()}
    )
    if limited := [name for name, one in problems.items() if one.band is not None]:
        lines.insert(0, first_stage_sentence(problems[limited[-1]]))
        if weak[limited[-1]]:
            lines.append(
                "Warning: With so weak an instrument, the rows with a copula lean on the basis "
                "and the copula more than on the instrument."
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


def data_notes(ladder: Ladder, at: int) -> list[str]:
    """The warnings and the stored notes of every rung that was run."""
    lines = _with_names(
        {rung.name: list(_rung_cautions(rung, at)) for rung in ladder.rungs if rung.effect}
    )
    if has_conflict(ladder, at):
        lines.append(
            "The conflict between the instruments rejects every row with one slope for all units. "
            "In the other rows a bend or differing slopes could explain it, but so could an "
            "invalid instrument, and their tests cannot tell which. So they are doubted at best."
        )
    return lines + [LEARNED_NOTE] * BasisSpec.parse(ladder.chosen.basis).learned


def row_notes(ladder: Ladder, at: int) -> list[str]:
    """Why a row has no limit, falls back on the bins' moments, or is missing or in doubt."""
    lines = _curvature_notes(ladder, at) + _fallback_note(ladder, at)
    rows = shown_rows(ladder, at)
    if any(row["method"] == IF_STRAIGHT for row in rows):
        lines.append(
            "The instrument alone is too coarse or too weak to trace a bend. So without a copula "
            "there is no limit, unless each unit's curve is taken to be straight."
        )
    reasons = {
        rung.name: [f"Not run. {rung.refusal}"] if rung.refusal else _reason(_analyses(rung), at)
        for rung in ladder.rungs
    }
    return lines + _with_names(reasons, always=True)


def _with_names(notes: Mapping[RungName, Iterable[str]], always: bool = False) -> list[str]:
    """Each distinct note once, after the names of its rows unless it belongs to them all."""
    owners: dict[str, list[str]] = {}
    for name, own in notes.items():
        for note in dict.fromkeys(own):
            owners.setdefault(note, []).append(name)
    return [
        f"{', '.join(names)}: {note}" if always or len(names) < len(notes) else note
        for note, names in owners.items()
    ]


def _curvature_notes(ladder: Ladder, at: int) -> list[str]:
    """The limit that the rule set for a smooth curve, which depends on the row's degree."""
    limits = {
        rung.name: [f"The {curvature_limit(one, one.parts[at].problem)}"]
        for rung in ladder.rungs
        if (one := rung.effect) and one.options.smooth
    }
    caution = f"{RULE_CAUTION} `ivbounds bound` takes your own as max_curvature."
    return [*_with_names(limits, always=True), caution] if limits else []


def _analyses(rung: Rung) -> list[Analysis]:
    return [one for one in (rung.effect, rung.curve) if one]


def _rung_cautions(rung: Rung, at: int) -> Iterator[str]:
    """Without the warning of a weak instrument, which `first_stage` gives."""
    for analysis in _analyses(rung):
        yield from data_cautions(analysis, analysis.parts[at], of_strength=False)
    assert rung.effect is not None
    yield from extrapolation_note(rung.effect.parts[at])
    yield from binary_outcome_notes(rung.effect, rung.effect.parts[at])


def _reason(analyses: list[Analysis], at: int) -> list[str]:
    """The first reason for a rejection or, if there is none, for doubt."""
    parts = [(one, one.parts[at]) for one in analyses]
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
        f"{'fall' if len(names) > 1 else 'falls'} back on the bins' "
        f"moments for {place}."
        for place, names in places.items()
    )
    marked = any(row["falls_back"] or row["curve_falls_back"] for row in shown_rows(ladder, at))
    return [
        f"{FALLBACK_MARK} " * marked + f"{sentences} Conditional matching says too little there, "
        "so agreement with the paper's moments is not separate evidence."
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
