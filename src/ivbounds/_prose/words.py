"""What was assumed and what follows, in plain words, for the summary and the report."""

from collections.abc import Iterator

import numpy as np

from ivbounds._bounds.analysis import Analysis, Part
from ivbounds._bounds.bound import Bound, End
from ivbounds._options.basis import BasisSpec
from ivbounds._options.columns import Columns
from ivbounds._options.tolerance import percent
from ivbounds._program.assumptions import curve_sentences, straight_term
from ivbounds._prose.diagnostics import instruments_conflict
from ivbounds._views.tables import outward, per_unit

LEARNED_NOTE = "The confidence level does not allow for learning the basis from these rows."


def estimand(analysis: Analysis) -> str:
    """What is bounded, in the names of the user's columns."""
    outcome, treatment = analysis.columns.outcome, analysis.columns.treatment
    curve = f"E[{outcome} | do({treatment} = x)]"
    if (versus := analysis.options.versus) is None:
        return f"the slope of {curve}" if analysis.options.slope else curve
    return f"{curve} − E[{outcome} | do({treatment} = {versus:g})]"


def assumptions(analysis: Analysis) -> list[str]:
    """One sentence for each."""
    columns, options = analysis.columns, analysis.options
    differ = options.heterogeneity != 0
    lines = [
        instrument_sentence(columns, options.leak),
        f"Each unit's response to {columns.treatment} {_form(analysis)}. "
        + ("Responses may differ between units: the noise need not be additive." * differ),
        _confounding(analysis),
    ]
    if options.copula == "none":
        if columns.covariates or columns.absorb:
            lines.append(
                "The controls may act on the outcome in any way. As for 2SLS, the instrument's "
                "mean is linear in them."
            )
    elif any(part.problem.family.controlled for part in analysis.parts):
        lines.append(
            "The controls may act on the outcome in any way. As for 2SLS, the instrument's mean "
            "is linear in them, and if the effect varies with them, it is averaged with most "
            "weight where the instrument moves the treatment most."
        )
        if options.match != "marginal":
            lines.append("At any instrument value, the controls move the treatment by one index.")
    elif columns.covariates:
        lines.append("The covariates add linearly to the outcome, and shift the treatment.")
    lines += curve_sentences(options)
    if analysis.two_samples:
        lines.append("The two files are independent samples of one population.")
    return [line.strip() for line in lines]


def instrument_sentence(columns: Columns, leak: float | None) -> str:
    """That the instrument is valid, or nearly so."""
    controls = [*columns.covariates, *columns.absorb]
    given = f", given {', '.join(controls)}" if controls else ""
    route = (
        f"acts on {columns.outcome} directly by at most {leak:g} per unit"
        if leak
        else f"acts on {columns.outcome} only through {columns.treatment}"
    )
    return (
        f"The instrument ({', '.join(columns.instrument)}) is independent of the hidden "
        f"confounders{given}, and {route}."
    )


def _confounding(analysis: Analysis) -> str:
    columns, options = analysis.columns, analysis.options
    if options.heterogeneity == 0:
        return "The noise is additive: units differ in level only. There is no copula."
    if options.heterogeneity:
        return (
            f"Units' slopes differ from the mean slope by at most {options.heterogeneity:g} "
            f"{columns.outcome} per unit of {columns.treatment}, in root mean square. There is no "
            "copula: confounding may take any form."
        )
    mixed = options.copula == "mixture" or analysis.method.settings.components > 1
    copula = "a mixture of Gaussian copulas" if mixed else "a Gaussian copula"
    if options.confounding_degree > 1:
        copula += f", extended to degree {options.confounding_degree}"
    return (
        f"Confounding ties a unit's response to its rank in {columns.treatment} by {copula}. That "
        "fails if units that gain more also respond more to the instrument."
    )


def family_title(analysis: Analysis) -> str:
    """The basis or the response, for a plot."""
    response = analysis.method.response
    return f"response {response}" if response else f"{analysis.options.basis} basis"


def _form(analysis: Analysis) -> str:
    if response := analysis.method.response:
        return f"is the function {response}, with parameters of its own"
    return basis_form(analysis.options.basis)


def basis_form(basis: str) -> str:
    """What the basis says of a unit's response."""
    if BasisSpec.parse(basis).own:
        name = basis.removeprefix("function:")
        return f"is a combination of the constant and the functions in {name}"
    return f"lies in the {basis} basis"


def data_lines(analysis: Analysis) -> list[str]:
    """Which rows were used, and how."""
    columns = analysis.columns
    why = "incomplete or of zero weight" if columns.weights else "incomplete"
    dropped = analysis.rows_dropped - analysis.singletons
    lines = [f"{analysis.rows_used:,} rows used; {dropped:,} dropped as {why}."]
    if columns.absorb:
        lines.append(
            f"The effects of {' and '.join(columns.absorb)} are absorbed. Singletons (rows alone "
            f"in a level) dropped: {analysis.singletons:,}."
        )
    if columns.weights:
        lines.append(f"Rows are weighted by {columns.weights}.")
    if columns.cluster:
        lines.append(f"Errors are clustered by {' and by '.join(columns.clusters)}.")
    return [*lines, *analysis.notes]


def heading(analysis: Analysis, part: Part) -> str:
    """A part's group and tolerance."""
    group = part.problem.group
    prefix = "" if group is None else f"{analysis.columns.by} = {group}, "
    return f"{prefix}{part.problem.tolerance}"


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
        return lines + _per_unit(analysis, found, versus) + _signs(analysis, found, "effect")
    if analysis.options.slope:
        return [*lines, *_signs(analysis, found, "slope"), *_straightness(part)]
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


def _signs(analysis: Analysis, bounds: list[Bound], what: str) -> list[str]:
    lines = []
    for word, sign in (("positive", 1), ("negative", -1)):
        if settled := [bound for bound in bounds if bound.sign == sign]:
            places = ", ".join(f"{bound.x:g}" for bound in settled)
            lines += [f"The {what} is {word} at x = {places}.", *_breakdowns(analysis, settled)]
    return lines or [f"The sign of the {what} is not settled at any of these values."]


def _breakdowns(analysis: Analysis, settled: list[Bound]) -> Iterator[str]:
    leak = _least([bound.breakdown for bound in settled])
    if leak and leak.limit == np.inf:
        yield (
            "The family keeps that sign whatever the instrument's leak. So it rests on the "
            "basis, the copula and the other assumptions, and is only as safe as they are."
        )
    elif leak:
        size = breakdown_size(leak, searched=bool(analysis.options.aimed))
        yield f"It takes a leak of {size} per unit of the instrument to unsettle that sign."
    if slopes := _least([bound.breakdown_heterogeneity for bound in settled]):
        yield (
            f"It takes a heterogeneity of {breakdown_size(slopes, searched=True)} in units' slopes "
            "to unsettle that sign."
        )


def breakdown_size(end: End, searched: bool) -> str:
    """A search that found no model of the other sign has proved only a lower limit."""
    return f"{'more than' if searched and end.witness is None else 'about'} {end.limit:.3g}"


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
