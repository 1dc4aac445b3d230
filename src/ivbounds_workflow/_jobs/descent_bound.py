"""Bounds by the paper's descent at one treatment value."""

import os
import platform
from pathlib import Path

import jax

from ivbounds._bounds.bound import JobBounds
from ivbounds._bounds.problem import Problems
from ivbounds._options.method import Method
from ivbounds._records import load, save
from ivbounds._sample.sample import Prepared
from ivbounds._solve.descent import Descender


def main(
    prepared: Path,
    programs: Path,
    start: Path | None,
    bounds: Path,
    method: Method,
    slot: int,
    slots: int,
    cache: str,
) -> None:
    """Take every `slots`-th point from `slot` on. `start` holds exact witnesses to begin at."""
    # One thread, so that sums are taken in the same order on any number of cores.
    os.environ["PJRT_NPROC"] = os.environ["NPROC"] = "1"
    # A panel's jobs all run the same compiled loop. Machine code is kept apart for each host.
    jax.config.update("jax_compilation_cache_dir", str(Path(cache) / platform.node()))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    posed = load(Problems, programs)
    exact = load(JobBounds, start).bounds if start else ()
    found = []
    for sample in load(Prepared, prepared).samples:
        ladder = [problem for problem in posed.problems if problem.group == sample.group]
        descender = Descender(sample, ladder, posed.options, method)
        for index in range(slot, len(ladder[0].points), slots):
            starts = [one for one in exact if (one.group, one.index) == (sample.group, index)]
            found += descender.bounds(index, starts)
    save(JobBounds(posed.options, method, tuple(found)), bounds)
