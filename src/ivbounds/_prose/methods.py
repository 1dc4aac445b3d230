"""A paragraph for a paper: what one result bounds, from which data, and by which method."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from ivbounds._bounds.analysis import Analysis
from ivbounds._bounds.ladder import Ladder
from ivbounds._bounds.sweep import Sweep
from ivbounds._options.columns import Columns
from ivbounds._options.tolerance import percent
from ivbounds._program.biases.leak import LEAK
from ivbounds._program.methods.control_function import ControlFunction
from ivbounds._program.methods.link import Linked
from ivbounds._program.methods.no_copula import NoCopula
from ivbounds._prose import comparison, words
from ivbounds._prose import references as cite
from ivbounds._prose.caveats import comparison_caveats, part_caveats, solver_caveats, sweep_caveats
from ivbounds._prose.diagnostics import p_text
from ivbounds._prose.lists import listed, value_text
from ivbounds._prose.methods_assumed import assumed_in_analysis, assumed_in_comparison
from ivbounds._prose.solver import matching_sentence
from ivbounds._prose.summary import printable
from ivbounds._views.grid import reference_analysis
from ivbounds._views.placebos import placebo_verdicts

LISTED_POINTS = 6
SOFTWARE = (
    "We used ivbounds, which builds on a method of bounding causal effects without assuming "
    f"additive noise ({cite.THE_PAPER})"
)


def analysis_methods(analysis: Analysis) -> str:
    """The question, the data, the assumptions, the method, the inference and any caveats."""
    caveats = partial(part_caveats, analysis)
    return _paragraph([*_analysis_sentences(analysis), *_checks(analysis, caveats)])


def sweep_methods(sweep: Sweep) -> str:
    """The same, and how the assumption was varied."""
    analysis, bias, values = sweep.analysis, sweep.bias, sweep.values
    sizes = _values(values, f"values from {values[0]:g} to {values[-1]:g}")
    source = f" ({cite.DIRECT_EFFECT})" * (bias is LEAK)
    varied = [
        f"As a sensitivity analysis, we computed the bounds again with the {bias.noun} set to "
        f"{sizes}{source}.",
        bias.definition(analysis.columns, analysis.options.link),
    ]
    if any(sweep.breakdowns(at) for at in range(len(analysis.parts))):
        varied.append(
            f"The breakdown value is the {bias.noun} at which an interval first includes "
            f"{analysis.estimand.no_effect_word} ({cite.BREAKDOWN})."
        )
    checks = _checks(analysis, partial(sweep_caveats, sweep))
    return _paragraph([*_analysis_sentences(analysis), *varied, *checks])


def comparison_methods(ladder: Ladder) -> str:
    """The same for each row and column of a comparison's grid."""
    reference, groups = reference_analysis(ladder), range(len(ladder.lines))
    average = "average " * (ladder.chosen.scale == "difference")
    question = average + comparison.title(ladder).removeprefix("The ")
    sentences = [
        f"We bounded the {question}, under several sets of assumptions.",
        *_data_sentences(ladder.columns, ladder.rows_used, ladder.two_samples),
        *assumed_in_comparison(ladder),
        "Each interval is a confidence interval by itself, with no correction for their number. "
        "Except for 2SLS, each allows for a weak instrument, and for whatever its assumptions "
        "leave unidentified.",
        f"{SOFTWARE}.",
    ]
    for at in groups:
        found = [_strength(ladder.lines[at].two_stage.first_stage_f)]
        found += _passed_placebos(reference, at) if reference else ()
        place = comparison.group_heading(ladder, at)
        sentences += _in_group(place, [*found, *comparison_caveats(ladder, at)])
    return _paragraph(sentences)


def _paragraph(sentences: Iterable[str]) -> str:
    return cite.with_references(printable(" ".join(dict.fromkeys(sentences))))


def _analysis_sentences(analysis: Analysis) -> Iterator[str]:
    points = sorted({bound.x for part in analysis.parts for bound in part.bounds})
    if len(points) == 1:
        yield f"We bounded {words.estimand_phrase(analysis, value_text(points[0]))}."
    else:
        where = _values(points, f"values from {value_text(points[0])} to {value_text(points[-1])}")
        yield f"We bounded {words.estimand_phrase(analysis)}, with x set to {where}."
    yield from _data_sentences(analysis.columns, analysis.rows_used, analysis.two_samples)
    yield from assumed_in_analysis(analysis)
    yield from _estimation(analysis)
    yield from solver_caveats(analysis)
    yield from _inference(analysis, len(points))
    yield f"{SOFTWARE}."


def _values(values: Iterable[float], span: str) -> str:
    texts = [value_text(value) for value in values]
    return listed(texts) if len(texts) <= LISTED_POINTS else f"{len(texts)} {span}"


def _data_sentences(columns: Columns, rows: int, two_samples: bool) -> Iterator[str]:
    noun = "instruments were" if len(columns.instrument) > 1 else "instrument was"
    subset = f" that meet {columns.where}" if columns.where else ""
    samples = (
        ", in two independent samples of one population, of which one has the treatment and the "
        "other the outcome"
    ) * two_samples
    yield (
        f"The {noun} {listed(columns.instrument)}, and we used {rows:,} observations{subset}"
        f"{samples}."
    )
    if columns.covariates:
        yield f"We controlled for {listed(columns.covariates)}."
    if columns.absorb:
        yield f"We included fixed effects for {listed(columns.absorb)}."
    if columns.weights:
        yield f"Observations were weighted by {columns.weights}."
    if columns.cluster:
        source = f" ({cite.TWO_WAY})" * (len(columns.clusters) > 1)
        yield f"Standard errors were clustered by {' and by '.join(columns.clusters)}{source}."
    if columns.by:
        yield f"Each group of {columns.by} was analysed separately."


def _estimation(analysis: Analysis) -> Iterator[str]:
    problem = analysis.parts[0].problem
    match analysis.identification:
        case Linked():
            yield (
                f"We estimated the curve by a control function with a {analysis.options.link} "
                f"link, which is two-stage residual inclusion ({cite.RESIDUAL_INCLUSION}), and "
                "averaged it over the sample."
            )
            yield "The intervals come from a linearisation about a quasi-maximum-likelihood fit."
        case ControlFunction():
            yield (
                "We estimated the curve by a control function with random coefficients "
                f"({cite.RANDOM_COEFFICIENTS})."
            )
        case NoCopula():
            yield f"We estimated the curve by series instrumental variables ({cite.SERIES})."
        case _:
            yield (
                "We searched for the least and greatest values among the models that meet these "
                "assumptions and match the data."
            )
            yield matching_sentence(analysis, problem)
    evidence = problem.evidence
    if evidence and evidence.control_fit and analysis.options.match == "conditional":
        yield (
            "Non-linear functions of the controls were added where they predicted the treatment "
            f"or the outcome ({cite.DOUBLE_SELECTION})."
        )
    if evidence and len(problem.units.instruments) > 1 and not analysis.two_samples:
        yield f"The instruments were combined by a jackknife first stage ({cite.JACKKNIFE})."


def _inference(analysis: Analysis, points: int) -> Iterator[str]:
    options = analysis.options
    tolerances = list(dict.fromkeys(part.problem.tolerance for part in analysis.parts))
    if (level := tolerances[0].confidence) is None:
        sizes = [f"{one.abs_tol:g} (absolute) or {one.rel_tol:g} (relative)" for one in tolerances]
        yield (
            f"Standardised moments were matched within a fixed tolerance of {listed(sizes)}, so "
            "the bounds have no confidence level."
        )
    else:
        kind = "confidence interval" if points == 1 else "simultaneous confidence band"
        yield (
            f"The bounds form an asymptotic {percent(level)} {kind}"
            f"{' in each group' * bool(analysis.columns.by)}, which allows for a weak instrument "
            "and for whatever the assumptions leave unidentified."
        )
    if options.targeted_by and any(
        (options.smooth, options.leak, options.sorting, options.heterogeneity)
    ):
        yield (
            "They also allow for the worst-case bias that these assumptions permit "
            f"({cite.BIAS_AWARE})."
        )


def _checks(analysis: Analysis, caveats: Callable[[int], list[str]]) -> Iterator[str]:
    for at, part in enumerate(analysis.parts):
        found = [_strength(part.problem.two_stage.first_stage_f), *_passed_placebos(analysis, at)]
        place = words.heading(analysis, part) * (len(analysis.parts) > 1)
        yield from _in_group(place, [*found, *caveats(at)])


def _in_group(place: str, sentences: list[str]) -> list[str]:
    return [f"At {place}: {' '.join(sentences)}"] if place else sentences


def _strength(first_stage_f: float) -> str:
    return f"The first-stage F statistic was {first_stage_f:,.1f}."


def _passed_placebos(analysis: Analysis, at: int) -> list[str]:
    verdicts = placebo_verdicts(analysis.options, analysis.parts[at].problem)
    names = [f"{one.test.column} ({p_text(one.p_value)})" for one in verdicts if not one.failed]
    allowing = f", allowing for a sorting of {size:g}" if (size := analysis.options.sorting) else ""
    return [f"Placebo tests found no effect on {listed(names)}{allowing}."] if names else []
