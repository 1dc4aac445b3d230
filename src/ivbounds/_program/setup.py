"""Everything that one sample and one set of options determine, short of the tolerance."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ivbounds._basis.functions import FittedBases, Functions
from ivbounds._basis.orthonormal import Basis, orthonormalise
from ivbounds._moments.balanced_cells import balanced_features, balanced_moments
from ivbounds._moments.balanced_errors import balanced_errors
from ivbounds._moments.cells import Moments, cell_moments, smoothed
from ivbounds._moments.conditional import conditional_aims
from ivbounds._moments.errors import Errors, standard_errors
from ivbounds._moments.layout import Layout, arrange
from ivbounds._moments.linear_iv import Regressions, regress
from ivbounds._moments.no_copula import copula_free_aims
from ivbounds._options.question import MAX_DEGREE, Options
from ivbounds._program.aimed import may_fail
from ivbounds._program.assumptions import treatment_landmarks
from ivbounds._program.recipe import Evidence, Recipe
from ivbounds._sample.points import needed_points
from ivbounds._sample.sample import Prepared, Sample, Support, naming_group


@dataclass(frozen=True)
class Setup(Recipe):
    """A recipe, with the rows that it came from."""

    sample: Sample
    layout: Layout
    regressions: Regressions


def set_up_groups(
    prepared: Prepared, bases: FittedBases, options: Options, fixed: bool
) -> Iterator[Setup]:
    """`set_up` for each group in turn, so that one group's work is held at a time."""
    for sample, functions in zip(prepared.samples, bases.groups, strict=True):
        with naming_group(prepared.columns.by, sample.group):
            setup = set_up(sample, prepared.support, functions, options, fixed)
        yield setup


def set_up(
    sample: Sample, support: Support, basis: Functions | Basis, options: Options, fixed: bool
) -> Setup:
    """Bin and rank the rows, make the basis orthonormal, and measure the moments.

    This is the paper's Algorithm 1 before its loop. `fixed` says that the tolerances will be fixed,
    so that the targets are smoothed and no standard errors are needed.
    """
    needed_points(support, options, sample.units.treatment)  # refuses points that are too far
    layout = arrange(sample, options, fixed)
    if not isinstance(basis, Basis):
        basis = orthonormalise(basis, layout.points.treatment)
    options.check_size(len(basis.kept))
    moments, errors = _measure(sample, layout, basis, options, fixed)
    regressions, targets = regress(sample), (moments.mean, moments.variance)
    evidence = Evidence(
        rows=len(sample.treatment) + (len(sample.outcome) if sample.second else 0),
        moments=moments,
        targets=np.array([smoothed(one, layout) if fixed else one for one in targets]),
        errors=errors,
        first_stage_f=regressions.two_stage.first_stage_f,
        support=support,
        landmarks=treatment_landmarks(sample, trim=0),
        central_landmarks=treatment_landmarks(sample, trim=0.025),
        outcome_ends=np.unique(sample.outcome) if sample.outcome_values == 2 else np.zeros(0),
        discrete_outcome=sample.discrete_outcome,
        controlled=sample.controlled,
        joint=layout.level_count > 1,
    )
    if options.aimed:
        evidence = _aimed(Recipe(sample.units, basis, evidence, options), sample, layout)
    return Setup(sample.units, basis, evidence, options, sample, layout, regressions)


def _aimed(recipe: Recipe, sample: Sample, layout: Layout) -> Evidence:
    """The evidence, with estimates of what was asked."""
    basis, degree = recipe.basis, recipe.options.confounding_degree
    asked = recipe.objectives[np.argsort(recipe.points), : basis.rank]
    if recipe.options.copula == "none":
        return replace(recipe.evidence, aims=copula_free_aims(sample, layout, basis, asked))
    aims, test = conditional_aims(sample, layout, basis, degree, asked)
    tests = [test]
    while tests[-1].degree < MAX_DEGREE and may_fail(tests[-1], recipe.units, recipe.options):
        tests.append(conditional_aims(sample, layout, basis, tests[-1].degree + 1, asked)[1])
    return replace(recipe.evidence, aims=(aims,), degree_tests=tuple(tests))


def _measure(
    sample: Sample, layout: Layout, basis: Basis, options: Options, fixed: bool
) -> tuple[Moments, Errors | None]:
    if layout.balance is None:
        moments, mixture = cell_moments(sample, layout, basis), options.copula == "mixture"
        return moments, None if fixed else standard_errors(sample, layout, basis, moments, mixture)
    features = balanced_features(sample, layout, basis)
    moments = balanced_moments(sample, layout, features, fixed)
    return moments, None if fixed else balanced_errors(sample, layout, features, moments)
