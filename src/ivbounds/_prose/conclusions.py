"""What follows from the bounds, in plain words, for the summary and the report."""

from functools import partial

import numpy as np

from ivbounds._bounds.analysis import Analysis, Part
from ivbounds._bounds.bound import Bound
from ivbounds._bounds.problem import Problem
from ivbounds._options.tolerance import Tolerance, percent
from ivbounds._program.assumptions import straight_term
from ivbounds._program.biases.sorting import SORTING_LIMIT
from ivbounds._prose.breakdowns import breakdown_lines
from ivbounds._prose.cautions import WARNING, part_notes
from ivbounds._prose.curvature import curve_noun, shape_conclusions
from ivbounds._prose.diagnostics import instruments_conflict
from ivbounds._prose.lists import value_text
from ivbounds._prose.placebos import placebo_failures, placebo_passes
from ivbounds._regression.sorting import SORTING
from ivbounds._sample.estimand import Contrast, CurveSlope, Ratio
from ivbounds._views.placebos import placebo_verdicts
from ivbounds._views.shape import bend_breakdown
from ivbounds._views.tables import outward, outward_ratio, per_unit

CONFLICT = "The instruments conflict, so the assumptions and all that follows are in doubt."


def conclusions(analysis: Analysis, part: Part) -> list[str]:
    """What follows from a part's bounds, and with what confidence. A failed placebo comes first."""
    problem = part.problem
    found = [*placebo_failures(analysis, problem), *_findings(analysis, part)]
    definition = SORTING_LIMIT.definition(analysis.columns, problem.link)
    found += [definition] * _needs_definition(analysis, part)
    found += placebo_passes(analysis, problem)
    if warnings := sum(line.startswith(WARNING) for line in part_notes(analysis, part)):
        count = "the warning" if warnings == 1 else f"the {warnings} warnings"
        found.append(f"Read {count} below before you rely on this.")
    return found


def _needs_definition(analysis: Analysis, part: Part) -> bool:
    """Whether the conclusion speaks of sorting, which the assumptions have not explained."""
    options, problem = analysis.options, part.problem
    return not options.sorting and (
        any(SORTING in bound.breakdowns for bound in part.reported)
        or any(one.failed for one in placebo_verdicts(options, problem))
        or (not part.fit.refuted and bend_breakdown(options, problem) >= 0)
    )


def _findings(analysis: Analysis, part: Part) -> list[str]:
    found = [
        bound
        for bound in part.reported
        if not np.isnan([bound.lower.limit, bound.upper.limit]).any()
    ]
    if not found:
        rejected = "The data reject these assumptions. " * part.fit.refuted
        return [f"{rejected}No conclusion about the effect follows."]
    if analysis.method.solver != "exact":
        return ["Models exist that reach these values. Only the exact solver can rule others out."]
    conflict = instruments_conflict(part.problem)
    doubted = conflict or bool(placebo_failures(analysis, part.problem))
    return [
        *[CONFLICT] * conflict,
        *_effect_lines(analysis, part, found, doubted),
        interval_sentence(part.problem.tolerance, len(part.bounds)),
    ]


def interval_sentence(tolerance: Tolerance, points: int) -> str:
    """Whether the limits are a confidence interval."""
    if tolerance.confidence is None:
        return (
            "lower and upper are the extremes over all models that match the data within the "
            "fixed tolerances. They do not allow for sampling error, and carry no confidence level."
        )
    kind, truth = ("interval", "value") if points == 1 else ("band", "value at every x at once")
    return (
        f"lower and upper form a confidence {kind}, which allows both for sampling error and for "
        "whatever the assumptions leave unidentified. If the assumptions hold, it covers the true "
        f"{truth} with about {percent(tolerance.confidence)} confidence or more."
    )


def _effect_lines(analysis: Analysis, part: Part, found: list[Bound], doubted: bool) -> list[str]:
    shape, signs = shape_conclusions(analysis, part), partial(_signs, analysis, part.problem, found)
    match analysis.estimand:
        case Ratio() as ratio:
            signed = signs() or [_no_sign(found, ratio.noun, "1")]
            return [*_only_interval(found, ratio.noun, ratio), *signed, *shape]
        case Contrast() as contrast:
            signed = signs() or [_no_sign(found, "effect")]
            sizes = (
                *_only_interval(found, "effect", contrast),
                *_per_unit(analysis, found, contrast),
            )
            return [*sizes, *signed, *shape]
        case CurveSlope():
            # That a line fits these few slopes says less than the test of a line does.
            proved = part.fit.line_refutation is not None or not shape
            return [
                *_only_interval(found, "slope"),
                *(signs() or [_no_sign(found, "slope")]),
                *_straightness(part) * proved,
                *shape,
            ]
    if len(found) == 1:
        unlimited = "Under these assumptions, the data set no limit on the mean outcome."
        return [*(_only_interval(found, "mean outcome") or [unlimited]), *shape]
    return [_levels(found, doubted), *shape]


def _only_interval(bounds: list[Bound], noun: str, contrast: Contrast | None = None) -> list[str]:
    """The interval itself, if there is just one and either of its ends says anything."""
    lower, upper = bounds[0].lower.limit, bounds[0].upper.limit
    if len(bounds) > 1 or not (span := _span(lower, upper, isinstance(contrast, Ratio))):
        return []
    span += ", and has no upper limit" * (upper == np.inf)
    span += ", and has no lower limit" * (lower == -np.inf)
    against = f" against {value_text(contrast.versus)}" if contrast else ""
    return [f"At x = {value_text(bounds[0].x)}{against}, the {noun} {span}."]


def _span(lower: float, upper: float, ratio: bool = False) -> str:
    """Where a value lies, as the predicate of a sentence. It is empty if neither end is a limit."""
    below, above = lower > (0 if ratio else -np.inf), upper < np.inf
    if not (below or above):
        return ""
    low, high = (outward_ratio if ratio else outward)(lower, upper, digits=3)
    if not above:
        return f"is at least {low}"
    return f"lies between {low} and {high}" if below else f"is at most {high}"


def _levels(bounds: list[Bound], doubted: bool) -> str:
    high = max(bounds, key=lambda bound: bound.lower.limit)
    low = min(bounds, key=lambda bound: bound.upper.limit)
    if high.lower.limit <= low.upper.limit:
        return (
            "These bounds do not show an effect, since a flat curve fits inside them. Bounds on a "
            "contrast between two treatments (versus) are a sharper test."
        )
    opening = "Taken at face value," if doubted else "The treatment matters:"
    gap = high.lower.limit - low.upper.limit
    return (
        f"{opening} the mean outcome is higher at x = {value_text(high.x)} than at "
        f"x = {value_text(low.x)}, by at least {outward(gap, 2 * gap, 3)[0]}."
    )


def _per_unit(analysis: Analysis, bounds: list[Bound], contrast: Contrast) -> list[str]:
    slopes = np.array([per_unit(bound, contrast) for bound in bounds])
    slopes = slopes[~np.isnan(slopes).any(axis=1)]
    if not len(slopes) or not (span := _span(slopes[:, 0].min(), slopes[:, 1].max())):
        return []
    scope = " at all of these values" if len(slopes) > 1 else ""
    return [f"Per unit of {analysis.columns.treatment}, the effect {span}{scope}."]


def _signs(analysis: Analysis, problem: Problem, bounds: list[Bound]) -> list[str]:
    lines = []
    for sign in (1, -1):
        if signed := [bound for bound in bounds if bound.sign == sign]:
            places = ", ".join(value_text(bound.x) for bound in signed)
            lines.append(f"The {problem.estimand.sign_words(sign)} at x = {places}.")
            lines += breakdown_lines(analysis.columns, problem, signed)
    return lines


def _no_sign(bounds: list[Bound], noun: str, no_effect: str = "zero") -> str:
    where = " at every x" * (len(bounds) > 1)
    return f"The interval for the {noun} includes {no_effect}{where}."


def _straightness(part: Part) -> list[str]:
    problem, fit = part.problem, part.fit
    span = f"from {problem.extent[0]:g} to {problem.extent[1]:g}"
    curve = curve_noun(problem)
    if fit.line_refutation is not None:
        return [f"A straight line is ruled out: no model whose {curve} is straight {span} fits."]
    if fit.line_witness is not None:
        return [f"A straight line is not ruled out: a model with a straight {curve} fits."]
    assert problem.evidence is not None
    term = straight_term(problem.family, problem.evidence.landmarks)
    if term is None:
        return ["This basis holds no sloping straight line, so it cannot test for one."]
    return ["Whether a straight line is ruled out was not decided."] * bool(term[0].any())
