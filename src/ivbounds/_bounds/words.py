"""An analysis in plain words. The text summary and the HTML report both print these."""

import numpy as np

from ivbounds._bounds.problem import Problem
from ivbounds._bounds.records import Analysis, Bound, Part
from ivbounds._options import BasisSpec

WEAK_F = 10
LISTED_CELLS = 6

_STATUS_NOTES = {
    "bracketed": "bracketed: the limits are proved, but may be wider than need be.",
    "local": "local: the values are attained, not proved, and the true bounds may be much wider.",
    "unbounded": "unbounded: the data and assumptions set no limit on one side or both.",
    "failed": "failed: the solver gave no answer that can be trusted.",
}


def estimand(analysis: Analysis) -> str:
    outcome, treatment = analysis.columns.outcome, analysis.columns.treatment
    curve = f"E[{outcome} | do({treatment} = x)]"
    if (versus := analysis.options.versus) is None:
        return curve
    return f"{curve} − E[{outcome} | do({treatment} = {versus:g})]"


def assumptions(analysis: Analysis) -> list[str]:
    columns, options = analysis.columns, analysis.options
    instruments = ", ".join(columns.instrument)
    given = f", given {', '.join(columns.covariates)}" if columns.covariates else ""
    route = (
        f"acts on {columns.outcome} directly by at most {options.leak:g} per unit"
        if options.leak
        else f"acts on {columns.outcome} only through {columns.treatment}"
    )
    copula = (
        "a Gaussian copula" if options.copula == "gaussian" else "a mixture of Gaussian copulas"
    )
    if options.confounding_degree > 1:
        copula += f", extended to degree {options.confounding_degree}"
    lines = [
        f"The instrument ({instruments}) is independent of the hidden confounders{given}, "
        f"and {route}.",
        f"Each unit's response to {columns.treatment} lies in the {options.basis} basis. "
        "Responses may differ between units: the noise need not be additive.",
        f"Confounding ties a unit's response to its rank in {columns.treatment} by {copula}.",
    ]
    if columns.covariates:
        lines.append("The covariates add linearly to the outcome, and shift the treatment.")
    if options.shape:
        lines.append(f"The mean curve is {' and '.join(options.shape)}.")
    if options.outcome_range:
        low, high = options.outcome_range
        lines.append(f"The mean curve lies between {low:g} and {high:g}.")
    if options.max_slope is not None:
        lines.append(f"The mean curve's slope is at most {options.max_slope:g} in size.")
    if analysis.two_samples:
        lines.append("The two files are independent samples of one population.")
    return lines


def data_lines(analysis: Analysis) -> list[str]:
    columns = analysis.columns
    why = "incomplete or of zero weight" if columns.weights else "incomplete"
    lines = [f"{analysis.rows_used:,} rows used; {analysis.rows_dropped:,} dropped as {why}."]
    if columns.weights:
        lines.append(f"Rows are weighted by {columns.weights}.")
    if columns.cluster:
        lines.append(f"Errors are clustered by {columns.cluster}.")
    return [*lines, *analysis.notes]


def heading(analysis: Analysis, part: Part) -> str:
    group = part.problem.group
    prefix = "" if group is None else f"{analysis.columns.by} = {group}, "
    return f"{prefix}{part.problem.tolerance}"


def diagnostics(part: Part) -> list[str]:
    problem, estimate = part.problem, part.problem.two_stage
    bins = int(problem.cells.bins.max()) + 1
    cells = f"{bins} bins of the instrument"
    if joint := len(problem.cells.bins) - bins:
        cells += f" and {joint} slices of the treatment within them"
    strength = "weak" if _is_weak(problem) else f"strong by the rule of thumb F ≥ {WEAK_F}"
    binned = "" if problem.binned_f is None else f" ({problem.binned_f:.4g} across the bins)"
    return [
        f"First-stage F = {estimate.first_stage_f:.4g}{binned}: the instrument is {strength}.",
        f"2SLS, which assumes one slope for all, gives {estimate.slope:.6g} "
        f"(standard error {estimate.standard_error:.3g}).",
        f"The outcome's mean and variance are matched in {cells}.",
    ]


def weak_instrument_warning(problem: Problem) -> str | None:
    where = "" if problem.group is None else f" in group {problem.group}"
    weak = f"The instrument is weak{where} (first-stage F = {problem.two_stage.first_stage_f:.3g})"
    if problem.band is None:
        return f"{weak} and may be irrelevant, so the data set no limit on the effect."
    if _is_weak(problem):
        return f"{weak}. The bounds lean on the basis and the copula more than on the instrument."
    return None


def _is_weak(problem: Problem) -> bool:
    return max(problem.two_stage.first_stage_f, problem.binned_f or 0) < WEAK_F


def cautions(analysis: Analysis, part: Part) -> list[str]:
    """What a reader of the bare table must not miss."""
    problem = part.problem
    warning = weak_instrument_warning(problem)
    lines = [*([f"Warning: {warning}"] if warning else []), *problem.notes]
    if part.fit.refuted:
        lines += _rejection(part)
    if outside := sum(problem.is_outside(bound.x) for bound in part.bounds):
        lines.append(
            f"{outside} point(s) are extrapolation: the data run from {problem.extent[0]:g} to "
            f"{problem.extent[1]:g}, and beyond that only the basis holds the curve."
        )
    for status, note in _STATUS_NOTES.items():
        if count := sum(bound.status == status for bound in part.bounds):
            lines.append(f"{count} bound(s) are {note}")
    spec = BasisSpec.parse(analysis.options.basis)
    if problem.binary_outcome and analysis.method.solver != "exact":
        lines.append("The descent thresholds the response: another family than the exact one.")
    elif problem.binary_outcome and spec.family == "poly" and not problem.family.basis.null.size:
        lines.append(
            "A polynomial cannot follow a probability that levels off, and the bounds are then "
            "too narrow. Compare them with those of a spline basis."
        )
    if spec.learned and not problem.tolerance.fixed:
        lines.append("The confidence level does not allow for learning the basis from these rows.")
    return lines


def conclusions(analysis: Analysis, part: Part) -> list[str]:
    found = [
        bound for bound in part.bounds if not np.isnan([bound.lower.limit, bound.upper.limit]).any()
    ]
    if not found:
        return ["No conclusion about the effect follows."]
    if analysis.method.solver != "exact":
        return ["Models exist that reach these values. Only the exact solver can rule others out."]
    level = part.problem.tolerance.confidence
    lines = [
        "The bounds hold for models within the fixed tolerances; they carry no confidence level."
        if level is None
        else f"If the assumptions hold, the bounds cover all of these values at once with about "
        f"{100 * level:g} % confidence or more."
    ]
    if analysis.options.versus is not None:
        return lines + _signs(found)
    high = max(found, key=lambda bound: bound.lower.limit)
    low = min(found, key=lambda bound: bound.upper.limit)
    if high.lower.limit > low.upper.limit:
        lines.append(
            f"The treatment matters: the mean outcome is higher at x = {high.x:g} than at "
            f"x = {low.x:g}, by at least {high.lower.limit - low.upper.limit:.3g}."
        )
    else:
        lines.append(
            "These bounds leave room for no effect. A contrast (versus) is a sharper test."
        )
    return lines


def _signs(bounds: list[Bound]) -> list[str]:
    lines = []
    for word, settled in (
        ("positive", [bound for bound in bounds if bound.lower.limit > 0]),
        ("negative", [bound for bound in bounds if bound.upper.limit < 0]),
    ):
        if not settled:
            continue
        lines.append(
            f"The effect is {word} at x = {', '.join(f'{bound.x:g}' for bound in settled)}."
        )
        if leaks := [bound.breakdown.limit for bound in settled if bound.breakdown]:
            lines.append(
                "No leak of the instrument can unsettle that."
                if min(leaks) == np.inf
                else f"It takes a leak of about {min(leaks):.3g} per unit of the instrument to "
                "unsettle that sign."
            )
    return lines or ["The sign of the effect is not settled at any of these values."]


def _rejection(part: Part) -> list[str]:
    fit, tolerance = part.fit, part.problem.tolerance
    verdict = f"The family is rejected: no model in it fits at {tolerance}"
    lines = [verdict + ("." if fit.p_value is None else f" (p ≤ {fit.p_value:.2g}).")]
    if fit.fits_at is not None:
        lines.append(f"The smallest tolerance that would fit is {fit.fits_at}.")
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
    return "; ".join(phrases)
