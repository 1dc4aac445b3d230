"""Proved bounds at one treatment value."""

from pathlib import Path

from ivbounds._bounds.bound import Fits, JobBounds
from ivbounds._bounds.problem import Problems
from ivbounds._options.method import Method
from ivbounds._records import load, save
from ivbounds._solve.exact import exact_bound


def main(programs: Path, fits: Path, bounds: Path, method: Method, slot: int, slots: int) -> None:
    """Take every `slots`-th point from `slot` on, in each group and at each tolerance."""
    posed = load(Problems, programs)
    found = [
        exact_bound(problem, fit, index, method.node_budget, posed.options)
        for problem, fit in zip(posed.problems, load(Fits, fits).fits, strict=True)
        for index in range(slot, len(problem.points), slots)
    ]
    save(JobBounds(posed.options, method, tuple(found)), bounds)
