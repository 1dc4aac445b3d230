"""A baseline's curves for every group, as the table that the panels draw."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ivbounds._records import load
from ivbounds._sample.sample import Prepared, Sample
from ivbounds._table.write import write_csv
from ivbounds._types import Floats

CURVE_POINTS = 200


def curve_grid(sample: Sample) -> Floats:
    """Even steps over the group's treatment, standardised."""
    return np.linspace(sample.treatment[0], sample.treatment[-1], CURVE_POINTS)


def write_curves(
    prepared: Path, table: Path, fit: Callable[[Sample, Floats], Iterable[dict[str, Any]]]
) -> None:
    """`fit` maps a sample and a standardised grid to each curve's columns, with x and y."""
    curves = [
        pd.DataFrame({"group": sample.group, "group_number": number, **curve})
        for number, sample in enumerate(load(Prepared, prepared).samples)
        for curve in fit(sample, curve_grid(sample))
    ]
    write_csv(pd.concat(curves), table)


def restored(sample: Sample, grid: Floats, curve: Floats) -> dict[str, Floats]:
    """A standardised curve as the columns x and y, in the data's units."""
    return {"x": sample.units.treatment.restore(grid), "y": sample.units.outcome.restore(curve)}
