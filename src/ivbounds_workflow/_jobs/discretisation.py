"""Balke–Pearl bounds as a continuous treatment is cut into more levels."""

from pathlib import Path

from ivbounds._baselines.triples import shuffled_triples
from ivbounds._records import load
from ivbounds._sample.sample import Prepared
from ivbounds._table.write import write_csv
from ivbounds_workflow._studies.discretisation import bounds_by_levels


def main(prepared: Path, table: Path, levels: int) -> None:
    """For the first group, from 2 levels up to `levels`."""
    z, x, y = shuffled_triples(load(Prepared, prepared).samples[0], seed=0)  # only counts matter
    write_csv(bounds_by_levels(z, x, y, levels), table)
