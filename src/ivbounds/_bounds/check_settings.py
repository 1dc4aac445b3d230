"""Checks that the stored programs are the ones that the stated settings describe."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from ivbounds._basis.functions import Functions, Network, Polynomials, Splines
from ivbounds._bounds.compare import differences
from ivbounds._bounds.pose import derived_fields
from ivbounds._bounds.problem import Problem
from ivbounds._bounds.records import Analysis, Part
from ivbounds._errors import InputError
from ivbounds._options import BasisSpec, Options, Tolerance, check_together
from ivbounds._program.assumptions import curve_terms, leak_term
from ivbounds._program.band import fixed_band
from ivbounds._program.recipe import Recipe

PRECISION = 1e-7


def analysis_faults(analysis: Analysis) -> Iterator[str]:
    problems = [part.problem for part in analysis.parts]
    places = [(problem.group, problem.tolerance) for problem in problems]
    groups, ladder = {one.group for one in problems}, {one.tolerance for one in problems}
    if not places or len(set(places)) < len(places) or set(places) != {*product(groups, ladder)}:
        yield "there is not one part for each group and tolerance"
        return
    if (analysis.columns.by is None) != (None in groups):
        yield "the groups do not fit the column named by `by`"
    rows = [_rows(problem) for problem in problems]
    uncounted = analysis.two_samples and problems[0].evidence is None
    if sum(rows) != analysis.rows_used * len(ladder) and not uncounted:
        yield "the groups' rows do not add up to the rows used"
    if not 0 <= analysis.singletons <= analysis.rows_dropped:
        yield "the counts of dropped rows are impossible"
    try:
        for one in ladder:
            Tolerance.chosen(one.abs_tol, one.rel_tol, one.confidence)
            solver = analysis.method.solver
            check_together(analysis.columns, analysis.options, one, solver, analysis.two_samples)
    except InputError as error:
        yield f"the settings cannot have been run. {str(error).rstrip('.')}"


def part_faults(analysis: Analysis, part: Part) -> Iterator[str]:
    problem, options, columns = part.problem, analysis.options, analysis.columns
    if not _is_basis(problem.family.basis.functions, BasisSpec.parse(options.basis)):
        yield f"the stored functions are not the basis {options.basis}"
        return
    listed = [(one.group, one.tolerance, one.index) for one in part.bounds]
    if listed != [(problem.group, problem.tolerance, at) for at in range(len(problem.points))]:
        yield "there is not one bound for each treatment value"
        return
    for one in part.bounds:
        if one.x != problem.points[one.index]:
            yield f"at x = {one.x:g}, the objective is not the one for this x"
    if options.match == "marginal" and (problem.cells.levels >= 0).any():
        yield "the program matches joint cells, which the settings do not"
    if len(problem.units.instruments) < len(columns.instrument):
        yield "more instruments are named than the program has"
    recipe = stored_recipe(problem, options)
    if recipe is None:
        yield from _format_1_faults(problem, options)
        return
    evidence = recipe.evidence
    for what, agrees in {
        "controls": evidence.controlled == bool(columns.covariates or columns.absorb)
        or (not evidence.controlled and bool(problem.notes)),  # all were dropped as constant
        "match": evidence.joint == (options.match == "joint"),
        "clusters": len(problem.clusters) == len(columns.clusters),
        "kind of tolerance": (evidence.errors is None) == problem.tolerance.fixed,
        "number of files": analysis.two_samples == (evidence.rows > _outcome_rows(problem)),
        "first-stage F": evidence.first_stage_f == problem.two_stage.first_stage_f,
    }.items():
        if not agrees:
            yield f"the moments do not fit the stated {what}"
            return
    if not problem.tolerance.fixed:
        measured = np.array([evidence.moments.mean, evidence.moments.variance])
        if not np.array_equal(evidence.targets, measured):
            yield "the band is not centred on the moments"
    wrong = [
        place
        for name, fresh in derived_fields(recipe, problem.tolerance).items()
        for place in differences(name, getattr(problem, name), fresh, PRECISION)
    ]
    if wrong:
        yield f"the settings and moments give another program ({some(wrong)})"
    linear, level = problem.linear, problem.tolerance.confidence
    if linear is None or linear.confidence != (level or linear.confidence):
        yield "the level of the 2SLS interval is not that of the bounds"


def stored_recipe(problem: Problem, options: Options) -> Recipe | None:
    if problem.evidence is None:
        return None
    return Recipe(problem.units, problem.family.basis, problem.evidence, options)


def some(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def _rows(problem: Problem) -> int:
    return problem.evidence.rows if problem.evidence else _outcome_rows(problem)


def _outcome_rows(problem: Problem) -> int:
    return int(problem.cells.sizes[problem.cells.levels < 0].sum())


def _is_basis(functions: Functions, spec: BasisSpec) -> bool:
    if spec.family == "poly":
        return functions == Polynomials(spec.size)
    if spec.family == "mlp":
        return isinstance(functions, Network) and len(functions.biases[-1]) == spec.size
    return (
        isinstance(functions, Splines)
        and functions.coefficients.shape[1] == spec.functions
        and np.array_equal(functions.coefficients, np.eye(spec.functions))
        == (spec.family == "spline")
    )


def _format_1_faults(problem: Problem, options: Options) -> Iterator[str]:
    """Format 1 kept the program and the band, but not all that they were made from."""
    family, program, band, tolerance = (
        problem.family,
        problem.program,
        problem.band,
        problem.tolerance,
    )
    first_leak = len(program.rows) - family.leaks
    _, _, leaks = leak_term(family, problem.units, options.leak or 0.0)
    stated: dict[str, tuple[object, object]] = {
        "versus": (problem.versus, options.versus),
        "at": (tuple(problem.points.tolist()), options.at or tuple(problem.points.tolist())),
        "confounding_degree": (family.degree, options.confounding_degree),
        "copula": (family.mixture, options.copula == "mixture"),
        "leak": (
            (bool(family.leaks), program.upper[first_leak:], -program.lower[first_leak:]),
            (bool(options.leak), leaks, leaks),
        ),
        "assumptions on the curve": (_has_unstated_limits(problem, options), False),
        "tolerance": (problem.binned_f is None, tolerance.fixed),
    }
    if band is not None:
        centre = np.concatenate([band.mean, band.trends @ band.mean])
        room = np.concatenate([band.mean_tolerance, band.trend_tolerance])
        moments = slice(program.moment_rows)
        stated["band"] = (
            (program.lower[moments], program.upper[moments], program.variance_upper),
            (centre - room, centre + room, band.variance_upper),
        )
        if tolerance.fixed:
            sizes = tolerance.abs_tol or 0, tolerance.rel_tol or 0
            stated["abs_tol and rel_tol"] = (
                band,
                fixed_band(band.mean, band.variance, np.zeros(0), *sizes),
            )
    for name, pair in stated.items():
        if any(differences(name, *pair, PRECISION)):
            yield f"the program does not fit the stated {name}"


def _has_unstated_limits(problem: Problem, options: Options) -> bool:
    """Whether a row on the curve has limits that none of the stated assumptions gives."""
    program, units = problem.program, problem.units
    curve = slice(program.moment_rows, len(program.rows) - problem.family.leaks)
    grid = units.treatment.standardise(np.linspace(problem.extent[0], problem.extent[1]))
    terms = curve_terms(problem.family, units, options, grid, grid[:1])
    stated = [np.array([lower, upper]) for _, lower, upper in terms]
    found = set(zip(program.lower[curve], program.upper[curve], strict=True))
    others = [pair for pair in found if not any(np.allclose(pair, one) for one in stated)]
    return len(others) > problem.binary_outcome  # whose two values are limits too
