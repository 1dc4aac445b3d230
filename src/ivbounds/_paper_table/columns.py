"""The column of a table that a result or a comparison fills."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from ivbounds._bounds.analysis import Analysis, Part
from ivbounds._bounds.bound import Bound
from ivbounds._bounds.ladder import Ladder
from ivbounds._bounds.problem import Problem
from ivbounds._options.basis import SMOOTH
from ivbounds._options.tolerance import Tolerance
from ivbounds._paper_table.cells import Content, Limits, PointValue, TableColumn, rounded_down
from ivbounds._paper_table.settings import (
    Namer,
    assumption_rows,
    cites_the_rule,
    comparison_assumption_rows,
    data_rows,
    linear_rows,
)
from ivbounds._program.biases.bias import Bias
from ivbounds._program.biases.leak import LEAK
from ivbounds._program.biases.listed import BIASES
from ivbounds._program.biases.sorting import SORTING_LIMIT
from ivbounds._prose.caveats import comparison_caveats, part_caveats, solver_caveats
from ivbounds._prose.comparison import curve_heading
from ivbounds._prose.comparison_conclusion import effect_noun
from ivbounds._prose.lists import value_text
from ivbounds._prose.methods_assumed import row_meanings
from ivbounds._sample.estimand import Contrast, CurveSlope, Ratio
from ivbounds._views.comparison import TWO_STAGE, Entry
from ivbounds._views.grid import grid_cells, grid_methods, reference_analysis
from ivbounds._views.tables import estimate, per_unit, per_unit_contrast, rows_in

EXTRAPOLATED, DOUBTED = "†", "‡"  # a star would read as significance
LINEAR, ASSUMED, DATA = "Linear IV, for comparison", "Assumptions", "Data"

_CONFIDENT = (
    "Bounds are confidence intervals, rounded outward. They allow for sampling error and for "
    "whatever the assumptions leave unidentified."
)
_SIMULTANEOUS = "The bounds at a column's several treatment values hold simultaneously."
_FIXED = "Bounds at a fixed tolerance do not allow for sampling error."
_BREAKDOWN = (
    "A breakdown value is the size of a departure from the assumptions up to which the interval "
    "still shows an effect. It is rounded down."
)
_CURVATURE = "Curvature is the size of the mean curve's second derivative."
_BY_RULE = (
    "A limit “by rule” was estimated from the data, and the confidence level takes it as given."
)
_HETEROGENEITY = "Heterogeneity is the standard deviation of units' slopes."
_EXTRAPOLATION = f"{EXTRAPOLATED} marks extrapolation."
_LINKED = (
    "With a link, units differ in level only, and the curve and any departures from the "
    "assumptions are on the link's scale."
)
_SORTING = (
    "Sorting measures a failure of rank invariance, in which units' responses to the instrument "
    "are related to their outcomes."
)


def analysis_columns(analysis: Analysis, name: Namer) -> Iterator[TableColumn]:
    """One for each group and tolerance."""
    for at, part in enumerate(analysis.parts):
        problem = part.problem
        rows = analysis.rows_used if problem.group is None else rows_in(problem)
        data = data_rows(analysis.columns, name, problem.group, problem.tolerance)
        assumed = assumption_rows(analysis, problem)
        yield TableColumn(
            findings=dict(_bound_blocks(analysis, part, name)),
            settings={
                LINEAR: linear_rows(problem.two_stage, problem.linear, problem.tolerance),
                ASSUMED: assumed,
                DATA: data
                | _sample_rows(problem.two_stage.first_stage_f, rows, analysis.two_samples),
            },
            definitions=list(_definitions(analysis, part, assumed)),
            caveats=part_caveats(analysis, at) + solver_caveats(analysis),
        )


def comparison_columns(ladder: Ladder, name: Namer) -> Iterator[TableColumn]:
    """One for each group, with the cells of its grid."""
    chosen, reference = ladder.chosen, reference_analysis(ladder)
    treatment, tolerance = name(ladder.columns.treatment), Tolerance(confidence=chosen.confidence)
    assert chosen.at is not None and chosen.versus is not None
    step = f"from {value_text(chosen.versus)} to {value_text(chosen.at)}"
    question = f"Effect per unit of {treatment}, {step}"
    if chosen.scale != "difference":
        question = f"{effect_noun(ladder).capitalize()}, {treatment} {step}"
    linked = chosen.link != "identity"
    meanings = row_meanings(treatment, "the stated size", "the stated heterogeneity", linked)
    for at, line in enumerate(ladder.lines):
        cells, problem = grid_cells(ladder, at), reference.parts[at].problem if reference else None
        effects = (cell["analyses"][0].parts[at] for cell in cells if cell["analyses"])
        outside = any(one.problem.is_outside(one.bounds[0].x) for one in effects)
        findings: dict[str, dict[str, Content]] = {}
        for cell in cells:
            if cell["method"] != TWO_STAGE or chosen.scale != "difference":  # else it is below
                block = findings.setdefault(f"{question}: {curve_heading(cell['curve'])}", {})
                block[cell["method"][0].upper() + cell["method"][1:]] = _grid_content(cell, outside)
        rows = ladder.rows_used if line.group is None else rows_in(problem) if problem else None
        rows_shown, smooth = grid_methods(cells), any(cell["curve"] == SMOOTH for cell in cells)
        assumed = comparison_assumption_rows(ladder, cells, at)
        yield TableColumn(
            findings=findings,
            settings={
                LINEAR: linear_rows(line.two_stage, problem.linear if problem else None, tolerance),
                ASSUMED: assumed,
                DATA: data_rows(ladder.columns, name, line.group, tolerance)
                | _sample_rows(line.two_stage.first_stage_f, rows, ladder.two_samples),
            },
            definitions=[
                _CONFIDENT,
                *(f"{meanings[row]}." for row in rows_shown if row != TWO_STAGE),
                *[_CURVATURE] * smooth,
                *[_BY_RULE] * cites_the_rule(assumed),
                *[_LINKED] * linked,
                *[_EXTRAPOLATION] * outside,
                *[_SORTING] * ("copula with sorting" in rows_shown),
                *[f"{DOUBTED} The data cast doubt on these assumptions."]
                * any(cell["verdict"] == "doubted" for cell in cells),
            ],
            caveats=comparison_caveats(ladder, at),
        )


def _grid_content(cell: Entry, outside: bool) -> Content:
    if cell["rejected"]:
        return "rejected"
    if np.isnan([cell["lower"], cell["upper"]]).any():
        return cell["status"]
    mark = EXTRAPOLATED * outside + DOUBTED * (cell["verdict"] == "doubted")
    return Limits([(cell["lower"], cell["upper"])], cell["no_effect"], mark)


def _sample_rows(first_stage_f: float, rows: int | None, two_samples: bool) -> dict[str, Content]:
    count = "" if rows is None else f"{rows:,}" + " in two samples" * two_samples
    return {"First-stage F": f"{first_stage_f:,.1f}", "Observations": count}


def _bound_blocks(
    analysis: Analysis, part: Part, name: Namer
) -> Iterator[tuple[str, dict[str, Content]]]:
    problem, treatment = part.problem, name(analysis.columns.treatment)
    bounds, labels = part.reported, _point_labels(treatment, part.reported)

    def block(ends: Callable[[Bound], tuple[float, float]], step: float) -> dict[str, Content]:
        rows = {
            row: _content(problem, one, ends(one)) for row, one in zip(labels, bounds, strict=True)
        }
        if len(bounds) == 1 and np.isfinite(value := estimate(problem, bounds[0]) / step):
            rows[f"{labels[0]}, point estimate"] = PointValue(value)
        return rows

    yield _heading(analysis, treatment), block(lambda one: (one.lower.limit, one.upper.limit), 1)
    if contrast := per_unit_contrast(problem):
        heading = f"Effect per unit of {treatment}, against {value_text(contrast.versus)}"
        yield heading, block(lambda one: per_unit(one, contrast), contrast.step(bounds[0].x))
    if len(bounds) == 1 and (found := bounds[0].breakdowns):
        ends = ((bias, found[bias.name]) for bias in BIASES.values() if bias.name in found)
        yield (
            "Breakdown values",
            {_breakdown_name(bias): rounded_down(end.limit) for bias, end in ends},
        )


def _breakdown_name(bias: Bias) -> str:
    return "Direct effect" if bias is LEAK else bias.noun.capitalize()


def _point_labels(treatment: str, bounds: tuple[Bound, ...]) -> list[str]:
    """With the digits that tell them apart."""
    texts = [value_text(one.x) for one in bounds]
    if len({*texts}) < len({one.x for one in bounds}):
        texts = [repr(float(one.x)) for one in bounds]
    return [f"{treatment} = {re.sub('^-', '−', text)}" for text in texts]


def _heading(analysis: Analysis, treatment: str) -> str:
    match analysis.estimand:
        case Ratio() as ratio:
            return f"{ratio.noun.capitalize()}, against {treatment} = {value_text(ratio.versus)}"
        case Contrast() as contrast:
            return f"Average effect, against {treatment} = {value_text(contrast.versus)}"
        case CurveSlope():
            return "Average marginal effect"
    return "Mean potential outcome" if analysis.columns.time is None else "Risk of the event"


def _content(problem: Problem, bound: Bound, ends: tuple[float, float]) -> Content:
    if np.isnan([bound.lower.limit, bound.upper.limit]).any():
        return "rejected" if bound.status == "infeasible" else "not found"
    if np.isnan(ends).any():  # per unit, at the reference itself
        return ""
    no_effect = None if problem.estimand.depends_on_level else problem.estimand.no_effect
    return Limits([ends], no_effect, EXTRAPOLATED * problem.is_outside(bound.x))


def _definitions(analysis: Analysis, part: Part, assumed: dict[str, Content]) -> Iterator[str]:
    bounds, fixed = part.reported, part.problem.tolerance.fixed
    breakdowns = bounds[0].breakdowns if len(bounds) == 1 else {}
    yield _FIXED if fixed else _CONFIDENT
    if len(bounds) > 1 and not fixed:
        yield _SIMULTANEOUS
    if breakdowns:
        yield _BREAKDOWN
    if analysis.options.sorting or SORTING_LIMIT.name in breakdowns:
        yield _SORTING
    if analysis.options.leak or LEAK.name in breakdowns:
        yield "A direct effect of the instrument, per unit, violates the exclusion restriction."
    if analysis.options.smooth or analysis.options.max_curvature is not None:
        yield _CURVATURE
    if cites_the_rule(assumed):
        yield _BY_RULE
    yield _HETEROGENEITY
    if analysis.options.linked:
        yield _LINKED
    if any(part.problem.is_outside(one.x) for one in bounds):
        yield _EXTRAPOLATION
