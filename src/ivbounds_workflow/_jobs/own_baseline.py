"""The curve of a baseline that the config names as module:function."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ivbounds._baselines.triples import shuffled_triples
from ivbounds._own import blaming, resolve
from ivbounds._sample.sample import Sample
from ivbounds._types import Floats
from ivbounds_workflow._curves import write_curves


def main(prepared: Path, table: Path, function: str, seed: int) -> None:
    """It gets shuffled rows in the data's units, with the controls regressed out, as KIV does."""
    baseline = resolve(function)

    def fit(sample: Sample, grid: Floats) -> Iterator[dict[str, Any]]:
        units, (z, x, y) = sample.units, shuffled_triples(sample, seed)
        z = units.instruments[0].restore(z) if len(units.instruments) == 1 else z
        at = units.treatment.restore(grid)
        with blaming(f"The baseline {function}, which must give a number for each value in at,"):
            curve = baseline(z, units.treatment.restore(x), units.outcome.restore(y), at.copy())
            curve = np.asarray(curve, dtype=float).reshape(at.shape)
        yield {"x": at, "y": curve}

    write_curves(prepared, table, fit)
