"""What was asked and assumed, in plain words, for the summary and the report."""

from ivbounds._bounds.analysis import Analysis, Part
from ivbounds._options.basis import BasisSpec
from ivbounds._options.columns import Columns
from ivbounds._program.assumptions import curve_sentences
from ivbounds._table.account import account_lines, total_skipped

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
    """The basis or the response, for a plot, and what takes the place of the paper's moments."""
    response, options = analysis.method.response, analysis.options
    title = f"response {response}" if response else f"{options.basis} basis"
    if options.heterogeneity is not None:
        return f"{title}, no copula, heterogeneity {options.heterogeneity:g}"
    return title + ", conditional matching" * (options.match == "conditional")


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
    whys = ["outside the subset"] * bool(columns.where) + ["incomplete"]
    why = " or ".join(whys + ["of zero weight"] * bool(columns.weights))
    dropped = analysis.rows_dropped - analysis.singletons
    skipped = total_skipped(analysis.accounts)
    more = f"; {skipped:,} skipped as not data" if skipped else ""
    lines = [f"{analysis.rows_used:,} rows used; {dropped:,} dropped as {why}{more}."]
    if columns.where:
        lines.append(f"The subset is the rows where {columns.where}.")
    lines += account_lines(analysis.accounts)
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
