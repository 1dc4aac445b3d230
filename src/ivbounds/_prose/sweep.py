"""A sensitivity analysis in plain words, for the terminal and the report."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ivbounds._bounds.sweep import Sweep
from ivbounds._options.tolerance import percent
from ivbounds._program.biases.sorting import SORTING_LIMIT
from ivbounds._prose import words
from ivbounds._prose.breakdowns import benchmark_line, breakdown_line
from ivbounds._prose.cautions import cautions
from ivbounds._prose.conclusions import CONFLICT
from ivbounds._prose.curvature import bend_breakdown_lines
from ivbounds._prose.diagnostics import first_stage_sentence, instruments_conflict
from ivbounds._prose.lists import listed, value_text
from ivbounds._prose.outcome import impossible_means
from ivbounds._prose.placebos import placebo_failures, placebo_passes
from ivbounds._prose.summary import aligned, heading, section
from ivbounds._sample.estimand import Contrast, CurveSlope, Ratio
from ivbounds._views.sweep import part_rows
from ivbounds._views.tables import outward, outward_ratio

MOST_COLUMNS = 3  # with more treatments, the printed table has a row for each instead


def sweep_summary(sweep: Sweep) -> str:
    """Each group's conclusion, table and notes, and then what was assumed."""
    analysis = sweep.analysis
    blocks = [heading(sweep_title(sweep), words.estimand_sentence(analysis))]
    for at, part in enumerate(analysis.parts):
        blocks += [
            section(f"Findings at {words.heading(analysis, part)}", sweep_conclusions(sweep, at)),
            aligned(sweep_table(sweep, at)),
            section(f"Notes, {starting_point(sweep)}", sweep_notes(sweep, at)),
        ]
    blocks += [
        section(f"Assumptions, {starting_point(sweep)}", words.assumptions(analysis)),
        section("Data", words.data_lines(analysis)),
    ]
    return "\n\n".join(filter(None, blocks))


def sweep_title(sweep: Sweep) -> str:
    """The question."""
    return f"Bounds on {words.estimand(sweep.analysis)}, as the {sweep.bias.noun} varies"


def starting_point(sweep: Sweep) -> str:
    """The value that the notes and the assumptions are about."""
    options, bias = sweep.analysis.options, sweep.bias
    if (size := getattr(options, bias.name)) is None and not bias.enters_bin_moments:
        return f"before the {bias.noun} is varied"
    return f"where the {bias.noun} is {size or 0:g}"


def sweep_conclusions(sweep: Sweep, at: int) -> list[str]:
    """How far each finding survives. A failed placebo comes first."""
    analysis, bias = sweep.analysis, sweep.bias
    problem = analysis.parts[at].problem
    level = problem.tolerance.confidence
    return [
        *placebo_failures(analysis, problem),
        *[CONFLICT] * instruments_conflict(problem),
        *sweep_rejections(sweep, at),
        *_signs(sweep, at),
        *(bend_breakdown_lines(analysis, problem) if bias is SORTING_LIMIT else ()),
        *placebo_passes(analysis, problem),
        bias.definition(analysis.columns, problem.link),
        "The bounds hold for models within the fixed tolerances; they carry no confidence level."
        if level is None
        else f"The bounds are confidence intervals. At any {bias.noun} that is at least the true "
        f"one, they cover the truth with about {percent(level)} confidence or more, if the other "
        "assumptions hold.",
    ]


def sweep_notes(sweep: Sweep, at: int) -> list[str]:
    """The first stage, and the notes of the result that the values start from."""
    analysis, part = sweep.analysis, sweep.analysis.parts[at]
    lines = [first_stage_sentence(part.problem), *cautions(analysis, part)]
    return list(dict.fromkeys(lines + [f"Warning: {one}" for one in sweep_warnings(sweep, at)]))


def sweep_warnings(sweep: Sweep, at: int) -> list[str]:
    """If the bounds give an impossible mean at any of the values."""
    analysis = sweep.analysis
    if not analysis.estimand.depends_on_level:
        return []
    limits = [(row["lower"], row["upper"], np.nan) for row in part_rows(sweep, at)]
    return impossible_means(analysis, analysis.parts[at].problem, limits)


def sweep_table(sweep: Sweep, at: int) -> pd.DataFrame:
    """For reading, with the limits rounded outward."""
    noun, treatment = sweep.bias.noun, sweep.analysis.columns.treatment
    rows, count = list(part_rows(sweep, at)), len(sweep.analysis.parts[at].bounds)
    ratio = isinstance(sweep.analysis.estimand, Ratio)
    cells = np.array(
        [_cell(one["lower"], one["upper"], one["status"], ratio) for one in rows], object
    )
    cells, places = cells.reshape(-1, count), [f"{row['x']:.6g}" for row in rows[:count]]
    values = [f"{value:g}" for value in sweep.values]
    if count <= MOST_COLUMNS:
        names = [noun, *(f"bounds at {treatment} = {x}" for x in places)]
        return pd.DataFrame(np.column_stack([values, cells]), columns=names)
    names = [treatment, *(f"{noun} {value}" for value in values)]
    return pd.DataFrame(np.column_stack([places, cells.T]), columns=names)


def _cell(lower: float, upper: float, status: str, ratio: bool) -> str:
    if np.isnan([lower, upper]).any():
        return "rejected" if status == "infeasible" else status
    if (lower, upper) == (0 if ratio else -np.inf, np.inf):
        return "no limit"
    return " to ".join((outward_ratio if ratio else outward)(lower, upper, digits=3))


def sweep_rejections(sweep: Sweep, at: int) -> Iterator[str]:
    """The values at which the data reject the assumptions."""
    steps, noun = zip(sweep.values, sweep.steps[at], strict=True), sweep.bias.noun
    rejected = [f"{value:g}" for value, step in steps if step.fit.refuted]
    if len(rejected) == len(sweep.values):
        yield f"The data reject the assumptions at every {noun} that was tried."
    elif rejected:
        yield (
            f"The data reject the assumptions at a {noun} of {listed(rejected)}. So the {noun} is "
            "larger than that, or another assumption fails."
        )


def _signs(sweep: Sweep, at: int) -> Iterator[str]:
    """For each sign, the least breakdown value among the points that have it."""
    analysis, bias, found = sweep.analysis, sweep.bias, sweep.breakdowns(at)
    problem = analysis.parts[at].problem
    estimand = analysis.estimand
    for sign in (1, -1):
        if ends := {index: end for index, (own, end) in found.items() if own == sign}:
            places = ", ".join(value_text(problem.points[index]) for index in ends)
            least = min(ends, key=lambda index: ends[index].limit)
            weakest = value_text(problem.points[least])
            first = f"That is most fragile at x = {weakest}. " * (len(ends) > 1)
            breakdown = breakdown_line(analysis.columns, problem, bias, ends[least])
            finding = (
                f"The {estimand.sign_words(sign)} at x = {places}, if the {bias.noun} is small "
                "enough."
            )
            yield f"{finding} {first}{breakdown}"
    if found:
        return
    if not isinstance(analysis.estimand, Contrast | CurveSlope):
        yield (
            "These are bounds on the curve's level, which has no sign to lose. Give versus or "
            "slope for an effect and its breakdown value."
        )
    elif any(bound.sign for bounds in sweep.reported(at) for bound in bounds):
        yield f"This method gives no breakdown {bias.noun}. The table shows where a sign is lost."
    elif not all(step.fit.refuted for step in sweep.steps[at]):
        what = "slope" if isinstance(estimand, CurveSlope) else "effect"
        yield (
            f"The interval for the {what} includes {estimand.no_effect_word} wherever the "
            "assumptions fit the data."
        )
    yield from benchmark_line(problem, bias)
