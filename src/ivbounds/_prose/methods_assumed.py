"""A result's assumptions as a paper would state them: in the past tense, and with no flags."""

from collections.abc import Iterator

from ivbounds._bounds.analysis import Analysis
from ivbounds._bounds.ladder import FLEXIBLE_DEGREE, Ladder
from ivbounds._options.basis import SMOOTH
from ivbounds._options.columns import Columns
from ivbounds._options.question import Link
from ivbounds._program.assumptions import curve_sentences
from ivbounds._program.biases.listed import BIASES
from ivbounds._program.biases.sorting import SORTING_LIMIT
from ivbounds._prose import references as cite
from ivbounds._prose.curvature import curve_noun
from ivbounds._prose.follow_up import censoring_assumptions
from ivbounds._prose.lists import listed
from ivbounds._prose.words import basis_phrase
from ivbounds._sample.links import modelled
from ivbounds._views.comparison import TWO_STAGE
from ivbounds._views.grid import STRAIGHT, curvature_range, curvature_text, grid_cells, grid_methods

# The paragraph and the table word these themselves. Any other bias brings its own words.
WORDED_BIASES = "leak", "heterogeneity", "max_curvature", "sorting"
_BY_RULE = "That limit was set by a rule from the data, and the confidence level takes it as given."
_SCORE = "the standard normal quantile of that rank"
_RANK = "the same rank in {} at any value of the instrument"


def assumed_in_analysis(analysis: Analysis) -> Iterator[str]:
    """Of the instrument, the curve, the confounding, the controls and any censoring."""
    columns, options = analysis.columns, analysis.options
    yield _instrument(columns, options.leak, options.link)
    yield from _curve(analysis)
    yield from _confounding(analysis)
    for bias in BIASES.values():
        if bias.name not in WORDED_BIASES:
            yield from bias.assumptions(columns, options)
    controlled = any(part.problem.family.controlled for part in analysis.parts)
    further = [
        *curve_sentences(options),
        *analysis.identification.control_sentences(columns, controlled),
    ]
    if further:
        yield " ".join(["We also assumed the following.", *further])
    yield from _censoring(columns)


def assumed_in_comparison(ladder: Ladder) -> Iterator[str]:
    """What all cells assume, and then what each row and each column adds."""
    columns, chosen = ladder.columns, ladder.chosen
    cells = [cell for at in range(len(ladder.lines)) for cell in grid_cells(ladder, at)]
    sizes = f"{chosen.sorting:g}", f"{chosen.heterogeneity:g}"
    meanings = row_meanings(columns.treatment, *sizes, linked=chosen.link != "identity")
    sources = {"additive noise": cite.SERIES, "Gaussian copula": cite.RANDOM_COEFFICIENTS}
    yield _instrument(columns, None, "identity")
    if columns.covariates or columns.absorb:
        yield "As for 2SLS, the instrument's mean was taken to be linear in the controls."
    for row in (rows := grid_methods(cells)):
        yield meanings[row] + (f" ({sources[row]})." if row in sources else ".")
    if "copula with sorting" in rows:
        yield SORTING_LIMIT.definition(columns, chosen.link)
    if chosen.link != "identity":
        yield (
            f"The control functions had a {chosen.link} link ({cite.RESIDUAL_INCLUSION}), so their "
            f"assumptions concern {modelled(columns, chosen.link)}, in which units differ in level "
            "only."
        )
    curves = dict.fromkeys(cell["curve"] for cell in cells)
    forms = {STRAIGHT: "a straight line", SMOOTH: "smooth"}
    shapes = [forms.get(curve) or basis_phrase(curve) for curve in curves]
    yield f"The mean curve was taken to be {', and then '.join(shapes)}."
    if limits := curvature_range(cells):
        yield (
            f"A smooth curve has a second derivative whose size is at most {limits}, and its "
            f"intervals allow for the worst-case bias from that curvature ({cite.BIAS_AWARE})."
        )
        if chosen.max_curvature is None:
            yield _BY_RULE
        elif chosen.link != "identity":
            yield "Where there is no link, a rule set that limit from the data."
    yield from _censoring(columns)


def row_meanings(treatment: str, sorting: str, heterogeneity: str, linked: bool) -> dict[str, str]:
    """A sentence for each row of a comparison, without its full stop."""
    return {
        TWO_STAGE: "2SLS assumes one linear effect for all units",
        "additive noise": "Additive noise assumes that all units have the same effect",
        "Gaussian copula": (
            f"The Gaussian copula {'lets effects differ, but ' * (not linked)}assumes that a unit "
            "would have "
            f"{_RANK.format(treatment)} (rank invariance), and is a control function that is "
            f"linear in {_SCORE}"
        ),
        "flexible copula": (
            "The flexible copula makes that control function a polynomial of degree "
            f"{FLEXIBLE_DEGREE}"
        ),
        "paper's moments": (
            "The row “paper's moments” assumes the Gaussian copula but uses only the outcome's "
            f"mean and variance in bins of the instrument ({cite.THE_PAPER})"
        ),
        "copula with sorting": (
            f"The copula with sorting lets rank invariance fail by a sorting of at most {sorting}"
        ),
        "no copula": (
            "With no copula, the confounding may take any form, but units' slopes have a standard "
            f"deviation of at most {heterogeneity}"
        ),
    }


def has_mixture(analysis: Analysis) -> bool:
    """Whether the copula is a mixture, by the option or by the descent's settings."""
    return analysis.options.copula == "mixture" or analysis.method.settings.components > 1


def _instrument(columns: Columns, leak: float | None, link: Link) -> str:
    given = " given the controls" * bool(columns.covariates or columns.absorb)
    each = "each" if len(columns.instrument) > 1 else "the"
    route = (
        f"one unit of it changes {modelled(columns, link)} directly by at most {leak:g}, which "
        f"relaxes the exclusion restriction ({cite.DIRECT_EFFECT})"
        if leak
        else f"it affects {columns.outcome} only through {columns.treatment} (the exclusion "
        "restriction)"
    )
    return (
        f"We assumed that {each} instrument is independent of the unobserved confounders{given}, "
        f"and that {route}."
    )


def _curve(analysis: Analysis) -> Iterator[str]:
    columns, options = analysis.columns, analysis.options
    if analysis.method.response:
        form = f"the function {analysis.method.response}"
    else:
        form = "a smooth curve" if options.smooth else basis_phrase(options.basis)
    if options.linked:
        yield (
            f"We modelled {modelled(columns, options.link)} as {form} in {columns.treatment} that "
            "is the same for all units, plus a level for each unit."
        )
    elif not analysis.identification.allows_differing_slopes:
        yield (
            f"We modelled potential outcomes as {form} in {columns.treatment} that is the same for "
            "all units, plus additive noise."
        )
    elif options.smooth:
        yield (
            f"We modelled the mean potential outcome as {form} in {columns.treatment}, from which "
            "each unit may depart by a straight line of its own."
        )
    else:
        yield (
            f"We modelled each unit's potential outcome as {form} in {columns.treatment}, with "
            "coefficients of its own, so that the noise need not be additive."
        )
    if options.smooth:
        problems = analysis.group_problems
        limits = [
            curvature_text(options, one)
            + f" where {columns.by} = {one.group}" * (one.group is not None)
            for one in problems
        ]
        yield (
            f"The second derivative of the {curve_noun(problems[0])} was assumed to be at most "
            f"{listed(limits)} in size."
        )
        if options.max_curvature is None:
            yield _BY_RULE


def _confounding(analysis: Analysis) -> Iterator[str]:
    columns, options = analysis.columns, analysis.options
    if options.copula == "none":
        limit = (
            f", except that units' slopes have a standard deviation of at most "
            f"{options.heterogeneity:g}"
        ) * bool(options.heterogeneity)
        yield f"The confounding was otherwise unrestricted{limit}."
        return
    degree = options.confounding_degree
    form = "linearly" if degree == 1 else f"as a polynomial of degree {degree}"
    mixed = has_mixture(analysis)
    copula = "a mixture of Gaussian copulas" if mixed else "a Gaussian copula"
    copula = f" ({copula})" * (mixed or degree == 1)
    subject = "its level depends" if options.linked else "its expected outcomes depend"
    rank = f"a unit would have {_RANK.format(columns.treatment)} (rank invariance)"
    if options.sorting:
        rank += f", apart from a sorting of at most {options.sorting:g}"
    yield f"We assumed that {rank}, and that {subject} {form} on {_SCORE}{copula}."
    if options.sorting:
        yield SORTING_LIMIT.definition(columns, options.link)


def _censoring(columns: Columns) -> Iterator[str]:
    yield from censoring_assumptions(columns)
    if columns.time is not None:
        yield "Any censoring was allowed for by doubly robust inverse-probability weights."
