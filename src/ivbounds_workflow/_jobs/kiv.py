"""KIV's curve, with its own tuning."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ivbounds._baselines.kiv import Kiv
from ivbounds._baselines.triples import shuffled_triples
from ivbounds._sample.sample import Sample
from ivbounds._types import Floats
from ivbounds_workflow._curves import restored, write_curves


def main(prepared: Path, table: Path, seed: int) -> None:
    """Write each group's curve, with the penalties that were chosen."""

    def fit(sample: Sample, grid: Floats) -> Iterator[dict[str, Any]]:
        found = Kiv(*shuffled_triples(sample, seed), grid).tuned()
        penalties = {"stage1_penalty": found.stage1_penalty, "stage2_penalty": found.stage2_penalty}
        yield {**restored(sample, grid, found.curve), **penalties}

    write_curves(prepared, table, fit)
