"""All the stages in one process. The workflow runs the same stages as separate jobs."""

from collections.abc import Iterator

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ivbounds._basis.fit import fit_basis
from ivbounds._basis.functions import FittedBases
from ivbounds._bounds.assemble import assemble
from ivbounds._bounds.exact import exact_bound
from ivbounds._bounds.fit import assess_fit
from ivbounds._bounds.pose import pose
from ivbounds._bounds.problem import Problem, Problems
from ivbounds._bounds.records import Analysis, Bound, Fit
from ivbounds._method import Method
from ivbounds._options import BasisSpec, Options, Tolerance
from ivbounds._program.recipe import treatment_points
from ivbounds._program.setup import set_up_groups
from ivbounds._sample.sample import Sample, Study


def analyse(
    study: Study, options: Options, tolerance: Tolerance, method: Method, progress: bool
) -> Analysis:
    problems, fits, bounds = [], [], []
    total = len(study.samples) * len(treatment_points(study.support, options))
    # disable=None shows the bar on a terminal only.
    bar = tqdm(total=total, unit="bound", delay=1, leave=False, disable=None if progress else True)
    # The matrices are small, so BLAS threads only get in each other's way.
    with bar, threadpool_limits(1):
        spec = BasisSpec.parse(options.basis)
        bases = FittedBases(tuple(fit_basis(spec, one, method.seed) for one in study.samples))
        for setup in set_up_groups(study, bases, options, tolerance.fixed):
            problems.append(pose(setup, tolerance))
            fits.append(assess_fit(setup, tolerance))
            for bound in _solve(setup.sample, problems[-1], fits[-1], options, method):
                bounds.append(bound)
                bar.update()
    return assemble(study, Problems(options, tuple(problems)), method, fits, bounds)


def _solve(
    sample: Sample, problem: Problem, fit: Fit, options: Options, method: Method
) -> Iterator[Bound]:
    indices = range(len(problem.points))
    if method.solver == "exact":
        return (exact_bound(problem, fit, index, method.node_budget) for index in indices)
    from ivbounds._bounds.local import Descender  # imports JAX

    descender = Descender(sample, [problem], options, method)
    return (descender.bounds(index)[0] for index in indices)
