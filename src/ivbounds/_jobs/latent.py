"""The latent-variable models' curves, each with its ELBO."""

from pathlib import Path

import pandas as pd

from ivbounds._baselines.latent import fit_latent
from ivbounds._baselines.triples import curve_grid, shuffled_triples
from ivbounds._jobs.runner import run
from ivbounds._options import BasisSpec
from ivbounds._records import load
from ivbounds._sample.sample import Study
from ivbounds._table.write import write_csv


def main(study: Path, table: Path, spec: BasisSpec, starts: int, steps: int, seed: int) -> None:
    degree = spec.size if spec.family == "poly" else None
    curves = []
    for number, sample in enumerate(load(Study, study).samples):
        grid = curve_grid(sample)
        fits = fit_latent(shuffled_triples(sample, seed), grid, degree, starts, steps, seed)
        for start in range(starts):
            curve = {
                "group": sample.group,
                "group_number": number,
                "start": start,
                "elbo": fits.elbo[start],
                "x": sample.units.treatment.restore(grid),
                "y": sample.units.outcome.restore(fits.curves[start]),
            }
            curves.append(pd.DataFrame(curve))
    write_csv(pd.concat(curves), table)


if __name__ == "__main__":
    run(main)
