"""Balke–Pearl bounds as a continuous treatment is cut into more levels."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from ivbounds._baselines.balke_pearl import solve_response_types
from ivbounds._baselines.triples import shuffled_triples
from ivbounds._moments.bins import equal_labels
from ivbounds._records import load
from ivbounds._sample.sample import Prepared
from ivbounds._table.write import write_csv
from ivbounds._types import Floats


def main(prepared: Path, table: Path, levels: int) -> None:
    """For the first group, from 2 levels up to `levels`."""
    z, x, y = shuffled_triples(load(Prepared, prepared).samples[0], seed=0)  # only counts matter
    write_csv(bounds_by_levels(z, x, y, levels), table)


def bounds_by_levels(z: Floats, x: Floats, y: Floats, most_levels: int) -> pd.DataFrame:
    """Bounds on the change in P(Y above its median) from the lowest level of x to the highest.

    The instrument and the outcome are cut at their medians throughout.
    """
    rows = []
    for levels in range(2, most_levels + 1):
        labels = equal_labels(z, 2), equal_labels(x, levels), equal_labels(y, 2)
        found = solve_response_types(labels, np.array([0.0, 1.0]), int(labels[1].max()), 0)
        rows.append({"levels": levels, **asdict(found)})
    return pd.DataFrame(rows).assign(width=lambda table: table["upper"] - table["lower"])
