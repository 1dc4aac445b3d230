"""The notes on conditional matching and on bounds with no copula."""

import numpy as np

from ivbounds._bounds.analysis import Analysis, Part
from ivbounds._options.question import MAX_DEGREE
from ivbounds._prose.diagnostics import p_text
from ivbounds._views.degree import DegreeVerdict, degree_verdict


def misfit_warning(analysis: Analysis, part: Part) -> str | None:
    """If a higher degree or a richer basis would fit better, though the bounds were kept."""
    verdict = degree_verdict(analysis.options, part.problem)
    if verdict is None or part.fit.refuted or not (verdict.doubted or verdict.basis_doubted):
        return None
    if not verdict.doubted:
        return (
            "The basis does not follow the outcome along the treatment "
            f"({p_text(verdict.basis_p)}), so these bounds may miss the truth. Use a richer one."
        )
    return (
        f"Confounding of a degree above {analysis.options.confounding_degree} fits better "
        f"({p_text(verdict.overall_p)}), so these bounds may miss the truth. {_remedy(verdict)}"
    )


def aimed_rejection(analysis: Analysis, part: Part) -> list[str]:
    """Why the family is rejected, if the bins' moments are not the reason."""
    options, verdict = analysis.options, degree_verdict(analysis.options, part.problem)
    if verdict and verdict.rejected:
        return [
            f"Confounding of degree {options.confounding_degree} is rejected: a higher degree fits "
            f"better, and may move the estimates. {_remedy(verdict)}"
        ]
    if options.copula == "none":
        return [
            "No mean curve follows the outcome's mean along the instrument. Try a larger "
            "heterogeneity, a richer basis or fewer shape assumptions. If nothing fits, doubt "
            "the instrument."
        ]
    return []


def aimed_notes(analysis: Analysis, part: Part) -> list[str]:
    """What the bounds rest on, and where the aimed rows add nothing."""
    problem, options = part.problem, analysis.options
    recipe = problem.recipe(options)
    if not options.aimed or recipe is None or problem.band is None or part.fit.refuted:
        return []
    missed = sum(
        row.any() and recipe.aim_at(problem.band, at) is None
        for at, row in enumerate(problem.objectives)
    )
    if options.copula == "none":
        return [
            f"At {missed} point(s) the instrument alone does not clearly identify the curve. It "
            "takes an instrument with as many values as the basis has functions, and a strong "
            "one, to trace a bend. A smaller basis or a shape may help."
        ] * bool(missed)
    lines = [
        f"At {missed} point(s) the curve is not clearly identified, so there is no estimate and "
        "the bins' moments set the bounds."
    ] * bool(missed)
    verdict = degree_verdict(analysis.options, problem)
    if missed < len(problem.points):
        untested = verdict is not None and np.isnan(verdict.p_value)
        lines.append(
            "Conditional matching leans on the copula"
            + ", whose degree these data cannot test" * bool(untested)
            + ". `ivbounds compare` shows how much."
        )
    return lines


def _remedy(verdict: DegreeVerdict) -> str:
    if verdict.fitting is None:
        return f"No degree up to {MAX_DEGREE} fits: try a richer basis, or copula none."
    also = ", or a richer basis" * verdict.basis_doubted
    return f"Degree {verdict.fitting} fits: use confounding_degree {verdict.fitting}{also}."
