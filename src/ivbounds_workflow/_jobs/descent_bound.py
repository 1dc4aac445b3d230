"""Bounds by the paper's descent at one treatment value."""

import os
from pathlib import Path

from ivbounds._bounds.bound import JobBounds
from ivbounds._bounds.problem import Problems
from ivbounds._options.method import Method
from ivbounds._records import load, save
from ivbounds._sample.sample import Prepared
from ivbounds._solve.descent import Descender
from ivbounds_workflow._compiled import run_kept


def main(
    prepared: Path,
    programs: Path,
    start: Path | None,
    bounds: Path,
    method: Method,
    slot: int,
    slots: int,
) -> None:
    """Take every `slots`-th point from `slot` on. `start` holds exact witnesses to begin at."""
    # One thread, so that sums are taken in the same order on any number of cores.
    os.environ["PJRT_NPROC"] = os.environ["NPROC"] = "1"
    posed = load(Problems, programs)
    exact = load(JobBounds, start).bounds if start else ()
    found = []
    for sample in load(Prepared, prepared).samples:
        ladder = [problem for problem in posed.problems if problem.group == sample.group]
        descender = Descender(sample, ladder, posed.options, method, loop=run_kept)
        for index in range(slot, len(ladder[0].points), slots):
            starts = [one for one in exact if (one.group, one.index) == (sample.group, index)]
            found += descender.bounds(index, starts)
    save(JobBounds(posed.options, method, tuple(found)), bounds)
