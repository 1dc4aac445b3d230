"""What follows from the bounds, in plain words, for the summary and the report."""

from collections.abc import Iterator

import numpy as np

from ivbounds._bounds.analysis import Analysis, Part
from ivbounds._bounds.bound import Bound, End
from ivbounds._options.tolerance import percent
from ivbounds._program.assumptions import straight_term
from ivbounds._program.biases.listed import BIASES
from ivbounds._prose.curvature import shape_conclusions
from ivbounds._prose.diagnostics import instruments_conflict
from ivbounds._sample.estimand import Contrast, CurveSlope
from ivbounds._views.tables import outward, per_unit


def conclusions(analysis: Analysis, part: Part) -> list[str]:
    """What follows from a part's bounds, and with what confidence."""
    found = [
        bound
        for bound in part.reported
        if not np.isnan([bound.lower.limit, bound.upper.limit]).any()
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
        f"{percent(level)} confidence or more."
    ]
    if doubted := instruments_conflict(part.problem):
        lines.insert(0, "The instruments conflict, so the assumptions and all below are in doubt.")
    shape = shape_conclusions(analysis, part)
    match analysis.estimand:
        case Contrast() as contrast:
            return [*lines, *_per_unit(analysis, found, contrast), *_signs(found, "effect"), *shape]
        case CurveSlope():
            # That a line fits these few slopes says less than the test of a line does.
            proved = part.fit.line_refutation is not None or not shape
            return [*lines, *_signs(found, "slope"), *_straightness(part) * proved, *shape]
    return [*lines, _levels(found, doubted), *shape]


def _levels(bounds: list[Bound], doubted: bool) -> str:
    high = max(bounds, key=lambda bound: bound.lower.limit)
    low = min(bounds, key=lambda bound: bound.upper.limit)
    if high.lower.limit <= low.upper.limit:
        return "These bounds leave room for no effect. A contrast (versus) is a sharper test."
    opening = "Taken at face value," if doubted else "The treatment matters:"
    return (
        f"{opening} the mean outcome is higher at x = {high.x:g} than at "
        f"x = {low.x:g}, by at least {high.lower.limit - low.upper.limit:.3g}."
    )


def _per_unit(analysis: Analysis, bounds: list[Bound], contrast: Contrast) -> list[str]:
    slopes = np.array([per_unit(bound, contrast) for bound in bounds])
    slopes = slopes[~np.isnan(slopes).any(axis=1)]
    if not np.isfinite(slopes).any():
        return []
    low, high = outward(slopes[:, 0].min(), slopes[:, 1].max())
    scope = " at all of these values" if len(slopes) > 1 else ""
    treatment = analysis.columns.treatment
    return [f"Per unit of {treatment}, the effect lies between {low} and {high}{scope}."]


def _signs(bounds: list[Bound], what: str) -> list[str]:
    lines = []
    for word, sign in (("positive", 1), ("negative", -1)):
        if signed := [bound for bound in bounds if bound.sign == sign]:
            places = ", ".join(f"{bound.x:g}" for bound in signed)
            lines += [f"The {what} is {word} at x = {places}.", *_breakdowns(signed)]
    return lines or [f"The sign of the {what} is not settled at any of these values."]


def _breakdowns(signed: list[Bound]) -> Iterator[str]:
    """For each bias, the least breakdown value among bounds that exclude zero."""
    for bias in BIASES.values():
        least = _least([bound.breakdowns.get(bias.name) for bound in signed])
        if least and least.limit == np.inf:  # only a leak's is infinite
            yield (
                "The family keeps that sign whatever the instrument's leak. So it rests on the "
                "basis, the copula and the other assumptions, and is only as safe as they are."
            )
        elif least:
            yield bias.breakdown_sentence(breakdown_size(least))


def breakdown_size(end: End) -> str:
    """With no model of the other sign within a tenth of it, the value is only a lower limit."""
    near = end.witness is not None and end.attained <= 1.1 * end.limit
    return f"{'about' if near else 'more than'} {end.limit:.3g}"


def _least(ends: list[End | None]) -> End | None:
    return min(filter(None, ends), key=lambda end: end.limit, default=None)


def _straightness(part: Part) -> list[str]:
    problem, fit = part.problem, part.fit
    span = f"from {problem.extent[0]:g} to {problem.extent[1]:g}"
    if fit.line_refutation is not None:
        return [f"A straight line is ruled out: no model whose mean curve is straight {span} fits."]
    if fit.line_witness is not None:
        return ["A straight line is not ruled out: a model with a straight mean curve fits."]
    assert problem.evidence is not None
    term = straight_term(problem.family, problem.evidence.landmarks)
    if term is None:
        return ["This basis holds no sloping straight line, so it cannot test for one."]
    return ["Whether a straight line is ruled out was not decided."] * bool(term[0].any())
