"""All the stages in one process. The workflow runs the same stages as separate jobs."""

from collections.abc import Iterator

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ivbounds._basis.fit import fit_bases
from ivbounds._bounds.analysis import Analysis
from ivbounds._bounds.bound import Bound, Fit
from ivbounds._bounds.problem import Problem, Problems
from ivbounds._options.method import Method
from ivbounds._options.question import Options
from ivbounds._options.tolerance import Tolerance
from ivbounds._own import NO_CODE, OwnCode
from ivbounds._program.setup import set_up_groups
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
    problems, fits, bounds = [], [], []
    total = len(prepared.samples) * len(treatment_points(prepared.support, options))
    # disable=None shows the bar on a terminal only.
    bar = tqdm(total=total, unit="bound", delay=1, leave=False, disable=None if progress else True)
    # The matrices are small, so BLAS threads only get in each other's way.
    with bar, threadpool_limits(1):
        bases = fit_bases(prepared, options, method.seed, own.basis)
        for setup in set_up_groups(prepared, bases, options, tolerance.fixed):
            problems.append(pose(setup, tolerance))
            fits.append(assess_fit(setup, tolerance))
            for bound in _solve(setup.sample, problems[-1], fits[-1], options, method, own):
                bounds.append(bound)
                bar.update()
    return assemble(prepared, Problems(options, tuple(problems)), method, fits, bounds)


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
