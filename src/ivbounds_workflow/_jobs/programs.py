"""Pose a panel's program for each group and tolerance."""

import logging
from pathlib import Path

from ivbounds._basis.functions import FittedBases
from ivbounds._bounds.problem import Problems
from ivbounds._options.question import Options
from ivbounds._options.tolerance import Tolerance
from ivbounds._program.setup import set_up_groups
from ivbounds._records import load, save
from ivbounds._sample.sample import Prepared
from ivbounds._solve.pose import pose

log = logging.getLogger(__name__)


def main(
    prepared: Path, basis: Path, programs: Path, options: Options, ladder: tuple[Tolerance, ...]
) -> None:
    """The moments are measured once for each group, and serve the whole `ladder`."""
    setups = set_up_groups(
        load(Prepared, prepared),
        load(FittedBases, basis),
        options,
        ladder[0].fixed,
        ladder[0].confidence,
    )
    problems = tuple(pose(setup, tolerance) for setup in setups for tolerance in ladder)
    log.info("Basis rank kept: %s.", sorted({one.family.basis.rank for one in problems}))
    save(Problems(options, problems), programs)
