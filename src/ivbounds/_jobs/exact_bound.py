"""Proved bounds at one treatment value."""

from pathlib import Path

from ivbounds._bounds.exact import exact_bound
from ivbounds._bounds.problem import Problems
from ivbounds._bounds.records import Fits, JobBounds
from ivbounds._jobs.runner import run
from ivbounds._method import Method
from ivbounds._records import load, save


def main(programs: Path, fits: Path, bounds: Path, method: Method, slot: int, slots: int) -> None:
    posed = load(Problems, programs)
    found = [
        exact_bound(problem, fit, index, method.node_budget)
        for problem, fit in zip(posed.problems, load(Fits, fits).fits, strict=True)
        for index in range(slot, len(problem.points), slots)
    ]
    save(JobBounds(posed.options, method, tuple(found)), bounds)


if __name__ == "__main__":
    run(main)
