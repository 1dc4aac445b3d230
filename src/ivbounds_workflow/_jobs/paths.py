"""Trace the path-sampling bounds, for each outcome level and penalty."""

from itertools import product
from pathlib import Path

import pandas as pd

from ivbounds._baselines.paths import conditional_cdfs, path_bounds
from ivbounds._baselines.triples import shuffled_triples
from ivbounds._records import load
from ivbounds._sample.sample import Prepared
from ivbounds._table.write import write_csv


def main(
    prepared: Path,
    table: Path,
    levels: tuple[float, ...],
    penalties: tuple[float, ...],
    paths: int,
    iterations: int,
    seed: int,
) -> None:
    """For the first group."""
    cdfs = conditional_cdfs(*shuffled_triples(load(Prepared, prepared).samples[0], seed))
    traces = {
        (level, penalty): path_bounds(cdfs, level, penalty, paths, iterations, seed)
        for level, penalty in product(levels, penalties)
    }
    write_csv(pd.concat(traces, names=["level", "penalty"]).reset_index([0, 1]), table)
