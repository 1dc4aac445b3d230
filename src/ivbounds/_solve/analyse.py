"""All the stages in one process. The workflow runs the same stages as separate jobs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ivbounds._basis.fit import fit_bases
from ivbounds._bounds.analysis import Analysis, Part
from ivbounds._bounds.bound import Bound, Fit
from ivbounds._bounds.problem import Problem, Problems
from ivbounds._options.method import Method
from ivbounds._options.question import Options
from ivbounds._options.tolerance import Tolerance
from ivbounds._own import NO_CODE, OwnCode
from ivbounds._program.setup import Setup, set_up_groups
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
    progress: bool = False,
    own: OwnCode = NO_CODE,
) -> Analysis:
    """Fit the bases, then pose, test and bound each group."""
    total = len(prepared.samples) * len(treatment_points(prepared.support, options))
    with working(total, progress) as bar:
        bases = fit_bases(prepared, options, method.seed, own.basis)
        setups = set_up_groups(prepared, bases, options, tolerance.fixed)
        parts = [solve_setup(setup, tolerance, method, bar, own) for setup in setups]
    return assemble_parts(prepared, options, method, parts)


@contextmanager
def working(total: int, progress: bool) -> Iterator["tqdm[Any]"]:
    """A progress bar for so many bounds, which shows on a terminal only, and one BLAS thread.

    The matrices are small, so more threads only get in each other's way.
    """
    bar = tqdm(total=total, unit="bound", delay=1, leave=False, disable=None if progress else True)
    with bar, threadpool_limits(1):
        yield bar


def solve_setup(
    setup: Setup, tolerance: Tolerance, method: Method, bar: "tqdm[Any]", own: OwnCode = NO_CODE
) -> Part:
    """Pose, test and bound one group."""
    problem, fit, bounds = pose(setup, tolerance), assess_fit(setup, tolerance), []
    for bound in _solve(setup.sample, problem, fit, setup.options, method, own):
        bounds.append(bound)
        bar.update()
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
