"""All the stages in one process. The workflow runs the same stages as separate jobs."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from functools import lru_cache

from threadpoolctl import ThreadpoolController

from ivbounds._basis.fit import fit_bases
from ivbounds._bounds.analysis import Analysis, Part
from ivbounds._bounds.bound import Bound, Fit
from ivbounds._bounds.problem import Problem, Problems
from ivbounds._options.method import Method
from ivbounds._options.question import Options
from ivbounds._options.tolerance import Tolerance
from ivbounds._own import NO_CODE, OwnCode
from ivbounds._program.setup import Setup, set_up_groups
from ivbounds._progress import announce, count_bound, expect_bounds
from ivbounds._sample.points import treatment_points
from ivbounds._sample.sample import Prepared, Sample
from ivbounds._solve.assemble import assemble
from ivbounds._solve.exact import exact_bound
from ivbounds._solve.fit import assess_fit
from ivbounds._solve.pose import pose


def analyse(
    prepared: Prepared,
    options: Options,
    tolerance: Tolerance,
    method: Method,
    own: OwnCode = NO_CODE,
) -> Analysis:
    """Fit the bases, then pose, test and bound each group."""
    expect_bounds(len(prepared.samples) * len(treatment_points(prepared.support, options)))
    with one_thread():
        announce("Fitting the basis")
        bases = fit_bases(prepared, options, method.seed, own.basis)
        setups = set_up_groups(prepared, bases, options, tolerance.fixed, tolerance.confidence)
        parts = [solve_setup(setup, tolerance, method, own) for setup in setups]
    return assemble_parts(prepared, options, method, parts)


def one_thread() -> AbstractContextManager[object]:
    """For BLAS. The matrices are small, so more threads only get in each other's way."""
    return _libraries(len(sys.modules)).limit(limits=1)


@lru_cache(maxsize=1)
def _libraries(modules: int) -> ThreadpoolController:
    """Finding them takes milliseconds, so it is repeated only after further imports."""
    return ThreadpoolController()


def solve_setup(setup: Setup, tolerance: Tolerance, method: Method, own: OwnCode = NO_CODE) -> Part:
    """Pose, test and bound one group."""
    announce("Solving")
    problem = pose(setup, tolerance)
    fit, bounds = assess_fit(setup, problem), []
    for bound in _solve(setup.sample, problem, fit, setup.given, method, own):
        bounds.append(bound)
        count_bound()
    return Part(problem, fit, tuple(bounds))


def assemble_parts(
    prepared: Prepared, options: Options, method: Method, parts: Sequence[Part]
) -> Analysis:
    """`assemble`, for parts that were solved in this process."""
    posed = Problems(options, tuple(part.problem for part in parts))
    bounds = [bound for part in parts for bound in part.bounds]
    return assemble(prepared, posed, method, [part.fit for part in parts], bounds)


def _solve(
    sample: Sample, problem: Problem, fit: Fit, options: Options, method: Method, own: OwnCode
) -> Iterator[Bound]:
    indices = range(len(problem.points))
    exact = (exact_bound(problem, fit, index, method.node_budget, options) for index in indices)
    if method.solver == "exact":
        return exact
    from ivbounds._solve.descent import Descender  # imports JAX

    descender = Descender(sample, [problem], options, method, own)
    if method.settings.start == "witness":
        return (descender.bounds(one.index, [one])[0] for one in exact)
    return (descender.bounds(index)[0] for index in indices)
