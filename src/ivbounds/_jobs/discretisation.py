"""Balke–Pearl bounds as a continuous treatment is cut into more levels."""

from pathlib import Path

from ivbounds._baselines.triples import shuffled_triples
from ivbounds._jobs.runner import run
from ivbounds._records import load
from ivbounds._sample.sample import Study
from ivbounds._studies.discretisation import bounds_by_levels
from ivbounds._table.write import write_csv


def main(study: Path, table: Path, levels: int) -> None:
    z, x, y = shuffled_triples(load(Study, study).samples[0], seed=0)  # only counts matter
    write_csv(bounds_by_levels(z, x, y, levels), table)


if __name__ == "__main__":
    run(main)
