"""The solvers and KIV against their references, each of which must first give the right answer."""

import statistics
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from baselines import dense_kiv, ordinary_descent
from scipy.special import ndtri
from timing import Row, faster, seconds

from ivbounds._baselines.kiv import Kiv
from ivbounds._basis.fit import fit_basis
from ivbounds._bounds.bound import Bound
from ivbounds._datasets.designs import simulate
from ivbounds._moments.quadrature import NODES, node_ranks, quadrature
from ivbounds._options.columns import Columns
from ivbounds._options.method import DEFAULT_NODE_BUDGET, Descent, Method
from ivbounds._options.question import Options
from ivbounds._options.tolerance import Tolerance
from ivbounds._program.setup import Setup, set_up
from ivbounds._program.workspace import Workspace
from ivbounds._sample.prepare import prepare
from ivbounds._solve.descent import Descender
from ivbounds._solve.exact import exact_bound
from ivbounds._solve.fit import assess_fit
from ivbounds._solve.pose import pose
from ivbounds_workflow._paper import SYNTHETIC

LADDER = [Tolerance(0.2, relative) for relative in (0.3, 0.2, 0.1, 0.05)]
POINT = 5  # of 15, for the descents. Its lower limit is far from where they start
TURNS = 5  # a machine's speed drifts, so the contenders take turns, and the medians are compared
NEAR = 0.05  # of the width: how close to the exact limit the ordinary descent must end

Timer = Callable[[], float]  # seconds for each end


def panel(design: str, basis: str) -> tuple[Setup, Options]:
    prepared = prepare(simulate(design, 5000, 0), Columns(("z",), "x", "y"))
    sample, options = prepared.samples[0], Options(basis, grid="range", bins=20)
    functions = fit_basis(sample, prepared.support, options, 0)
    return set_up(Workspace(sample), prepared.support, functions, options, fixed=True), options


def reference(basis: str) -> Timer:
    setup, _ = panel("linear_strong", basis)
    problem, rank = pose(setup, LADDER[2]), setup.family.basis.rank
    solve = ordinary_descent(
        setup.family.basis(quadrature(setup.layout, 1, False, True).treatment).reshape(
            -1, NODES, rank
        ),
        ndtri(node_ranks()),
        setup.objectives[POINT, :rank],
        np.append(problem.program.lower, problem.program.variance_lower),
        np.append(problem.program.upper, problem.program.variance_upper),
    )
    proved = exact_bound(problem, assess_fit(setup, problem), POINT, DEFAULT_NODE_BUDGET)
    found = problem.scale.restore(solve(Descent.rounds))  # which compiles it, too
    miss = (found - proved.lower.limit) / (proved.upper.limit - proved.lower.limit)
    assert abs(miss) < NEAR, f"The ordinary descent is {miss:.0%} of the width from the limit."
    return partial(seconds, partial(solve, Descent.rounds))


def exact(basis: str) -> Timer:
    """The mean over both ends at all 15 points of the four designs, where the family fits."""
    jobs = []
    for design in SYNTHETIC:
        setup, options = panel(design, basis)
        problem = pose(setup, LADDER[2])
        fit = assess_fit(setup, problem, explain=False)
        indices = () if fit.refuted else range(options.points)
        jobs += [partial(exact_bound, problem, fit, at, DEFAULT_NODE_BUDGET) for at in indices]
    assert all(job().status == "certified" for job in jobs)
    return lambda: statistics.mean(map(seconds, jobs)) / 2


def descent(basis: str, pool: int) -> Timer:
    """One job's eight ends, with its pool of draws and its restoring."""
    setup, options = panel("linear_strong", basis)
    ladder = [pose(setup, tolerance) for tolerance in LADDER]
    method = Method("lagrangian", descent=Descent(pool=pool))

    def job() -> list[Bound]:
        return Descender(setup.sample, ladder, options, method).bounds(POINT)

    assert all(one.lower.witness and one.upper.witness for one in job())  # which compiles it, too
    return lambda: seconds(job) / (2 * len(LADDER))


def solvers() -> Iterator[Row]:
    for basis, functions in (("linear", 2), ("quadratic", 3), ("spline:7", 7)):
        small = functions <= 3
        contenders = {
            "exact": (exact(basis), 100 if small else 60),
            "lagrangian": (descent(basis, Descent.pool), 20 if small else 12),
            "lagrangian with fresh draws": (descent(basis, 0), 2),
        }
        timers = [reference(basis), *(timer for timer, _ in contenders.values())]
        usual, *ours = np.median([[timer() for timer in timers] for _ in range(TURNS)], axis=0)
        for (name, (_, target)), time in zip(contenders.items(), ours, strict=True):
            yield faster(f"{name}, K = {functions}, mean per end", time, usual, target)


def kiv(rows: int = 5000) -> Iterator[Row]:
    frame, curves = simulate("sigmoid", rows, 0), []
    data = *frame.to_numpy().T, np.linspace(0, 1, 1000)
    ours = seconds(lambda: curves.append(Kiv(*data).tuned().curve))
    usual = seconds(lambda: curves.append(dense_kiv(*data)))
    apart = np.abs(curves[0] - curves[1]).max() / frame["y"].std()
    assert apart < 0.05, f"The two KIV curves are {apart:.2g} of the outcome's spread apart."
    yield faster(f"KIV, N = {rows:,}, tuned", ours, usual, 50)
