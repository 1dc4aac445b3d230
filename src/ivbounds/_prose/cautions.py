"""What a reader of the bare table must not miss, in plain words."""

import math
from collections import Counter

import numpy as np

from ivbounds._bounds.analysis import (
    Analysis,
    Part,
    is_outdated,
    is_thresholded,
    misses_range,
    shares_the_family,
)
from ivbounds._bounds.bound import Bound
from ivbounds._notes import BINARY_OUTCOME
from ivbounds._options.basis import BasisSpec
from ivbounds._options.tolerance import percent
from ivbounds._prose.controls import control_notes
from ivbounds._prose.diagnostics import agreement_p, instruments_conflict, weak_instrument_message
from ivbounds._prose.follow_up import follow_up_warnings
from ivbounds._prose.identification import identification_notes, misfit_warning, rejection_reasons
from ivbounds._prose.outcome import link_notes, outcome_warnings
from ivbounds._prose.words import LEARNED_NOTE
from ivbounds._table.account import doubt_lines

WARNING = "Warning: "
LISTED_CELLS = 6
FEW_CLUSTERS = 30
FEW_EFFECTIVE_CLUSTERS = 15

_STATUS_NOTES = {
    "local": "local: some model reaches each value, but the true bounds may be much wider.",
    "unbounded": "unbounded: the data and assumptions set no limit on one side or both.",
    "failed": "failed: the solver gave no answer that can be trusted.",
}


def cautions(analysis: Analysis, part: Part) -> list[str]:
    """The notes under a part's table, with the warnings first."""
    problem = part.problem
    doubt = misfit_warning(analysis, part)
    warnings = [*filter(None, [doubt]), *outcome_warnings(analysis, part)]
    lines = [WARNING + line for line in warnings] + data_cautions(analysis, part)
    if part.fit.refuted:
        lines += _rejection(analysis, part)
    lines += identification_notes(analysis, part)
    lines += extrapolation_note(part) + _bracketed_notes(analysis, part)
    for status, note in _STATUS_NOTES.items():
        if count := sum(bound.status == status for bound in part.reported):
            lines.append(f"{count} bound(s) are {note}")
    lines += binary_outcome_notes(analysis, part) + link_notes(analysis, part)
    if BasisSpec.parse(analysis.options.basis).learned and not problem.tolerance.fixed:
        lines.append(LEARNED_NOTE)
    return lines


def part_notes(analysis: Analysis, part: Part) -> list[str]:
    """The same, and any doubts about how the file was read."""
    return [*cautions(analysis, part), *doubt_lines(analysis.accounts)]


def data_cautions(analysis: Analysis, part: Part, of_strength: bool = True) -> list[str]:
    """Those that are about the data and the instrument, whatever the family.

    `of_strength` includes the warning of a weak instrument.
    """
    own = analysis.method.response  # which nothing holds between a binary outcome's values
    notes = [note for note in part.problem.notes if not (own and note.code == BINARY_OUTCOME)]
    warnings = [WARNING + line for line in _warnings(analysis, part, of_strength)]
    return [*warnings, *control_notes(analysis, part), *notes]


def _warnings(analysis: Analysis, part: Part, of_strength: bool) -> list[str]:
    problem, lines = part.problem, []
    if part.fit.refuted and not shares_the_family(analysis.method, problem):  # only in format 1
        lines.append("The rejection is of other assumptions than these. Run the analysis again.")
    if is_outdated(analysis, problem):
        lines.append(
            "These bounds come from a method that has since been corrected, and may be too "
            "narrow. Run the analysis again."
        )
    if of_strength and (weak := weak_instrument_message(analysis.identification, problem)):
        lines.append(weak)
    lines += follow_up_warnings(problem)
    if instruments_conflict(problem):
        lines.append(
            f"The instruments conflict: they disagree about the slope ({agreement_p(problem)}). "
            "One is invalid, or the effect differs between the units and values that they move. "
            "The bounds use one index of them all, and hide that. Bound with each by itself."
        )
    if problem.clusters:
        count, errors = min(problem.clusters), problem.evidence and problem.evidence.errors
        effective = 1 + errors.trend_degrees_of_freedom[1] if errors and errors.slope else count
        if count < FEW_CLUSTERS or effective < FEW_EFFECTIVE_CLUSTERS:
            worth = (
                f", which weigh like {effective:.0f} equal ones" if effective < count - 1 else ""
            )
            lines.append(
                f"The standard errors rest on {count} clusters{worth}. The bounds allow for that. "
                "The 2SLS and Anderson–Rubin intervals do not, and are likely too narrow."
            )
    return lines


def _bracketed_notes(analysis: Analysis, part: Part) -> list[str]:
    """One line for each reason why a bound is not certified."""
    reasons = Counter(
        _why_bracketed(analysis, part, bound)
        for bound, reported in zip(part.rescaled, part.reported, strict=True)
        if reported.status == "bracketed"
    )
    return [f"{count} bound(s) are bracketed: {reason}" for reason, count in reasons.items()]


def _why_bracketed(analysis: Analysis, part: Part, bound: Bound) -> str:
    clip, budget = part.problem.clip, analysis.method.node_budget
    if clip and misses_range(bound, *clip):
        return (
            "they are the whole range of a binary outcome. Try a spline basis, or a point nearer "
            "the data."
        )
    safe = "the limits are proved and safe to report, but may be wider than need be."
    if max(bound.lower.solves, bound.upper.solves) >= budget:
        return f"{safe} The search used up its node_budget of {budget}, so try a larger one."
    return (
        f"{safe} The search stopped at the solver's precision, so a larger node_budget will not "
        "help."
    )


def extrapolation_note(part: Part) -> list[str]:
    """One line if any of the bounds is extrapolation."""
    problem = part.problem
    outside = [bound.x for bound in part.bounds if problem.is_outside(bound.x)]
    if not outside:
        return []
    holder = "functional form" if problem.family.knots is None else "limit on the curvature"
    also = ", or at versus" * (problem.versus is not None and problem.lacks_rows(problem.versus))
    return [
        f"{len(outside)} point(s) are extrapolation: few observations or none lie there{also}, so "
        f"only the {holder} restricts the curve. The data run from {problem.extent[0]:g} to "
        f"{problem.extent[1]:g}."
    ]


def binary_outcome_notes(analysis: Analysis, part: Part) -> list[str]:
    """How its limits were cut, and what a polynomial cannot do. Nothing for other outcomes."""
    problem = part.problem
    if not problem.binary_outcome:
        return []
    if analysis.method.response:
        return [
            "The outcome is binary: the curve is its mean. Only the response's own form keeps it "
            "between the two values."
        ]
    if is_thresholded(analysis.method, problem):
        return [
            "The descent models the binary outcome as a thresholded response. That is another "
            "model than the exact solver's, and the data do not test it."
        ]
    lines = []
    if problem.clip:
        low, high = problem.clip
        if any(one.lower.limit < low or one.upper.limit > high for one in part.rescaled):
            lines.append(f"Limits beyond [{low:g}, {high:g}] are cut to that range.")
        model = "model" if analysis.options.smooth else "basis"
        if missed := sum(misses_range(bound, low, high) for bound in part.rescaled):
            lines.append(
                f"At {missed} point(s) every model lies outside that range, so the {model} is "
                "wrong there and the whole range is shown."
            )
    if analysis.options.match == "conditional":  # which has a link, or a warning that names one
        return lines
    basis, evidence = problem.family.basis, problem.evidence
    saturated = basis.null.size or (evidence and 0 < len(evidence.support.values) <= basis.rank)
    if BasisSpec.parse(analysis.options.basis).name == "poly" and not saturated:
        lines.append(
            "Warning: A polynomial cannot follow a probability that levels off, and the bounds "
            "can then miss the truth. Compare them with those of a spline basis."
        )
    if analysis.options.smooth and not saturated:
        lines.append(
            "Warning: Basis smooth assumes that each unit's curve differs from the mean curve by a "
            "straight line. Probabilities that level off cannot differ in that way, so the bounds "
            "can miss the truth. Compare them with those of a spline basis and match marginal."
        )
    return lines


def _rejection(analysis: Analysis, part: Part) -> list[str]:
    fit, tolerance = part.fit, part.problem.tolerance
    verdict = f"The assumptions are rejected: no model that meets them fits at {tolerance}"
    lines = [verdict + ("." if fit.p_value is None else f" (p ≤ {fit.p_value:.2g}).")]
    if reasons := rejection_reasons(analysis, part):
        return lines + reasons
    if fit.fits_at is not None:
        level = fit.fits_at.confidence
        shown = fit.fits_at if level is None else f"{percent(level, math.ceil)} confidence"
        lines.append(f"The smallest tolerance that would fit is {shown}.")
    if fit.closest is None:
        return [
            *lines,
            "No tolerance helps: check the assumptions against each other and the units.",
        ]
    return [
        *lines,
        f"The closest model misses {_misses(part)}.",
        "Try a richer basis, a higher confounding degree, the mixture copula, fewer shape "
        "assumptions, or covariates. If nothing fits, doubt the instrument.",
    ]


def _misses(part: Part) -> str:
    assert part.fit.closest is not None
    program, cells = part.problem.program, part.problem.cells
    names = [
        f"bin {bin_ + 1}" + (f" slice {level + 1}" if level >= 0 else "")
        for bin_, level in zip(cells.bins, cells.levels, strict=True)
    ]
    room, phrases = program.residuals(part.fit.closest), []
    for moment, rooms in (("mean", room[: program.cells]), ("variance", room[len(program.rows) :])):
        missed = np.flatnonzero(rooms < 0)
        worst = np.sort(missed[np.argsort(rooms[missed])[:LISTED_CELLS]])
        more = f" and {len(missed) - len(worst)} more" if len(missed) > len(worst) else ""
        if len(missed):
            phrases.append(f"the {moment} in {', '.join(names[cell] for cell in worst)}{more}")
    if (room[program.cells : program.moment_rows] < 0).any():
        phrases.append("the trend of the means across the bins")
    if (room[program.moment_rows :][: program.interval_rows] < 0).any():
        phrases.append("the control function's estimates")
    return "; ".join(phrases)
