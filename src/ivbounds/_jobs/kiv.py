"""KIV's curve, with its own tuning."""

from pathlib import Path

import pandas as pd

from ivbounds._baselines.kiv import Kiv
from ivbounds._baselines.triples import curve_grid, shuffled_triples
from ivbounds._jobs.runner import run
from ivbounds._records import load
from ivbounds._sample.sample import Study
from ivbounds._table.write import write_csv


def main(study: Path, table: Path, seed: int) -> None:
    curves = []
    for number, sample in enumerate(load(Study, study).samples):
        grid = curve_grid(sample)
        fit = Kiv(*shuffled_triples(sample, seed), grid).tuned()
        curve = {
            "group": sample.group,
            "group_number": number,
            "x": sample.units.treatment.restore(grid),
            "y": sample.units.outcome.restore(fit.curve),
            "stage1_penalty": fit.stage1_penalty,
            "stage2_penalty": fit.stage2_penalty,
        }
        curves.append(pd.DataFrame(curve))
    write_csv(pd.concat(curves), table)


if __name__ == "__main__":
    run(main)
