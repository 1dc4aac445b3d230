"""Pose a panel's program for each group and tolerance."""

from pathlib import Path

from ivbounds._basis.functions import FittedBases
from ivbounds._bounds.pose import pose
from ivbounds._bounds.problem import Problems
from ivbounds._jobs.runner import log, run
from ivbounds._options import Options, Tolerance
from ivbounds._program.setup import set_up_groups
from ivbounds._records import load, save
from ivbounds._sample.sample import Study


def main(
    study: Path, basis: Path, programs: Path, options: Options, ladder: tuple[Tolerance, ...]
) -> None:
    setups = set_up_groups(load(Study, study), load(FittedBases, basis), options, ladder[0].fixed)
    problems = tuple(pose(setup, tolerance) for setup in setups for tolerance in ladder)
    log.info("Basis rank kept: %s.", sorted({one.family.basis.rank for one in problems}))
    save(Problems(options, problems), programs)


if __name__ == "__main__":
    run(main)
