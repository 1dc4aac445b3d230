"""Trace the path-sampling bounds, for each outcome level and penalty."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from ivbounds._baselines.paths import conditional_cdfs, sample_paths
from ivbounds._baselines.triples import shuffled_triples
from ivbounds._jobs.runner import run
from ivbounds._records import load
from ivbounds._sample.sample import Study
from ivbounds._table.write import write_csv


def main(
    study: Path,
    table: Path,
    levels: tuple[float, ...],
    penalties: tuple[float, ...],
    paths: int,
    iterations: int,
    seed: int,
) -> None:
    cdfs = conditional_cdfs(*shuffled_triples(load(Study, study).samples[0], seed))
    traces = []
    for level, penalty in product(levels, penalties):
        lower, upper = (
            sample_paths(cdfs, level, penalty, sign, paths, iterations, seed) for sign in (1, -1)
        )
        trace = {
            "level": level,
            "penalty": penalty,
            "iteration": np.arange(1, iterations + 1),
            "lower": lower.value,
            "upper": upper.value,
            "lower_distance": lower.distance,
            "upper_distance": upper.distance,
        }
        traces.append(pd.DataFrame(trace))
    write_csv(pd.concat(traces), table)


if __name__ == "__main__":
    run(main)
