"""The rows under a table's bounds: the linear estimates, the assumptions and the data."""

from collections.abc import Callable

from ivbounds._bounds.analysis import Analysis
from ivbounds._bounds.ladder import Ladder
from ivbounds._bounds.problem import Problem
from ivbounds._inference.inversion import wald_interval
from ivbounds._options.columns import Columns
from ivbounds._options.question import Options
from ivbounds._options.tolerance import DEFAULT_CONFIDENCE, Tolerance, percent
from ivbounds._paper_table.cells import Content, Limits, PointValue
from ivbounds._program.biases.listed import assumed_biases
from ivbounds._prose.methods_assumed import WORDED_BIASES, has_mixture
from ivbounds._regression.anderson_rubin import LinearInference
from ivbounds._regression.two_stage import TwoStage
from ivbounds._views.comparison import Entry
from ivbounds._views.grid import curvature_range, curvature_text

Namer = Callable[[str], str]  # from a column's name to its name in the paper

_DIRECT, _CURVATURE, _HETEROGENEITY = "Direct effect", "Curvature", "Heterogeneity"
_BY_RULE = ", by rule"
_MATCHING = {
    "marginal": "Moment inequalities",
    "joint": "Joint moment inequalities",
    "conditional": "Control function",
}


def cites_the_rule(rows: dict[str, Content]) -> bool:
    """Whether a row of assumptions has a limit that the rule chose."""
    return any(isinstance(cell, str) and cell.endswith(_BY_RULE) for cell in rows.values())


def linear_rows(
    line: TwoStage, linear: LinearInference | None, tolerance: Tolerance
) -> dict[str, Content]:
    """2SLS and the Anderson–Rubin set. Format 1 did not store the latter."""
    level = tolerance.confidence or DEFAULT_CONFIDENCE
    interval = wald_interval(line.slope, line.standard_error, level)
    pieces = linear.robust_set if linear else None
    return {
        "2SLS slope": PointValue(line.slope),
        "Standard error": PointValue(line.standard_error, bracketed=True),
        "2SLS interval": Limits([interval], 0.0) if interval[0] <= interval[1] else "",
        "Anderson–Rubin set": "not available" if pieces is None else Limits(pieces, 0.0),
    }


def assumption_rows(analysis: Analysis, problem: Problem) -> dict[str, Content]:
    """All that `Options` assumes. An empty cell stands for what does not apply."""
    options, method = analysis.options, analysis.method
    copula = options.copula != "none"
    limit = problem.assumed(options).max_curvature
    by_rule = _BY_RULE * (options.max_curvature is None)
    rows: dict[str, Content] = {
        "Method": (_MATCHING[options.match] if copula else "Series IV")
        + ", by gradient descent" * (method.solver != "exact"),
        "Curve": method.response or options.basis.removeprefix("function:"),
        "Link": options.link * options.linked,
        _CURVATURE: "" if limit is None else f"≤ {curvature_text(options, problem)}{by_rule}",
        "Other restrictions": "; ".join(_restrictions(options)),
        "Rank invariance": (f"sorting ≤ {options.sorting:g}" if options.sorting else "yes")
        if copula
        else "no",
        "Confounding": _confounding(analysis),
        _HETEROGENEITY: _heterogeneity(options),
        _DIRECT: f"≤ {options.leak:g}" if options.leak else "none",
    }
    for bias in assumed_biases(options):
        if bias.name not in WORDED_BIASES:
            rows[bias.meaning.capitalize()] = f"≤ {bias.size(options):g}"
    return rows


def comparison_assumption_rows(ladder: Ladder, cells: list[Entry], at: int) -> dict[str, Content]:
    """The numbers that the rows and the columns of group `at`'s grid assume."""
    chosen, methods = ladder.chosen, {cell["method"] for cell in cells}
    limits, by_rule = curvature_range(cells, at), _BY_RULE * (chosen.max_curvature is None)
    return {
        "Link, if a copula": chosen.link * (chosen.link != "identity"),
        f"{_CURVATURE}, if smooth": f"≤ {limits}{by_rule}" * bool(limits),
        "Sorting, where allowed": f"≤ {chosen.sorting:g}" * ("copula with sorting" in methods),
        f"{_HETEROGENEITY}, if no copula": f"≤ {chosen.heterogeneity:g}" * ("no copula" in methods),
        _DIRECT: "none",
    }


def data_rows(
    columns: Columns, name: Namer, group: str | None, tolerance: Tolerance
) -> dict[str, Content]:
    """The roles, the sample and the level."""
    horizon = "" if columns.time is None else f" by {name(columns.time)} = {columns.horizon:g}"
    level = percent(tolerance.confidence or DEFAULT_CONFIDENCE)
    return {
        "Outcome": name(columns.outcome) + horizon,
        "Treatment": name(columns.treatment),
        "Instruments": ", ".join(map(name, columns.instrument)),
        "Controls": ", ".join(map(name, columns.covariates)),
        "Fixed effects": ", ".join(map(name, columns.absorb)),
        "Clusters": ", ".join(map(name, columns.clusters)),
        "Weights": name(columns.weights) if columns.weights else "",
        "Subset": columns.where or "",
        "Group": f"{name(columns.by)} = {group}" if columns.by else "",
        "Fixed tolerance": str(tolerance) * tolerance.fixed,
        "Confidence level": level + " for linear IV only" * tolerance.fixed,
    }


def _restrictions(options: Options) -> list[str]:
    found: list[str] = [*options.shape, *options.curve_limit]
    if options.outcome_range:
        found.append("between {:g} and {:g}".format(*options.outcome_range))
    if options.max_slope is not None:
        found.append(f"slope ≤ {options.max_slope:g} in size")
    return found


def _confounding(analysis: Analysis) -> str:
    options = analysis.options
    if options.copula == "none":
        return "unrestricted"
    degree = f", degree {options.confounding_degree}" * (options.confounding_degree > 1)
    return ("mixture copula" if has_mixture(analysis) else "Gaussian copula") + degree


def _heterogeneity(options: Options) -> str:
    if options.linked or options.heterogeneity == 0:
        return "none"
    return "any" if options.heterogeneity is None else f"≤ {options.heterogeneity:g}"
