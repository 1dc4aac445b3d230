"""What the bounds settle, in plain words, for the summary and the report."""

from collections.abc import Iterator

import numpy as np

from ivbounds._bounds.analysis import Analysis, Part
from ivbounds._bounds.bound import Bound, End
from ivbounds._options.tolerance import percent
from ivbounds._program.assumptions import straight_term
from ivbounds._prose.diagnostics import instruments_conflict
from ivbounds._views.tables import outward, per_unit


def conclusions(analysis: Analysis, part: Part) -> list[str]:
    """What a part's bounds settle, and with what confidence."""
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
    if (versus := analysis.options.versus) is not None:
        return lines + _per_unit(analysis, found, versus) + _signs(found, "effect")
    if analysis.options.slope:
        return [*lines, *_signs(found, "slope"), *_straightness(part)]
    high = max(found, key=lambda bound: bound.lower.limit)
    low = min(found, key=lambda bound: bound.upper.limit)
    if high.lower.limit > low.upper.limit:
        opening = "Taken at face value," if doubted else "The treatment matters:"
        lines.append(
            f"{opening} the mean outcome is higher at x = {high.x:g} than at "
            f"x = {low.x:g}, by at least {high.lower.limit - low.upper.limit:.3g}."
        )
    else:
        lines.append(
            "These bounds leave room for no effect. A contrast (versus) is a sharper test."
        )
    return lines


def _per_unit(analysis: Analysis, bounds: list[Bound], versus: float) -> list[str]:
    slopes = np.array([per_unit(bound, versus) for bound in bounds])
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
        if settled := [bound for bound in bounds if bound.sign == sign]:
            places = ", ".join(f"{bound.x:g}" for bound in settled)
            lines += [f"The {what} is {word} at x = {places}.", *_breakdowns(settled)]
    return lines or [f"The sign of the {what} is not settled at any of these values."]


def _breakdowns(settled: list[Bound]) -> Iterator[str]:
    leak = _least([bound.breakdown for bound in settled])
    if leak and leak.limit == np.inf:
        yield (
            "The family keeps that sign whatever the instrument's leak. So it rests on the "
            "basis, the copula and the other assumptions, and is only as safe as they are."
        )
    elif leak:
        size = breakdown_size(leak)
        yield f"It takes a leak of {size} per unit of the instrument to unsettle that sign."
    if slopes := _least([bound.breakdown_heterogeneity for bound in settled]):
        yield (
            f"It takes a heterogeneity of {breakdown_size(slopes)} in units' slopes "
            "to unsettle that sign."
        )


def breakdown_size(end: End) -> str:
    """A search that found no model of the other sign has proved only a lower limit."""
    return f"{'more than' if end.witness is None else 'about'} {end.limit:.3g}"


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
