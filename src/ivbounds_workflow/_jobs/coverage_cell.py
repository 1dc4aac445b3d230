"""Replicate one design at one sample size."""

from pathlib import Path

from ivbounds._options.question import Options
from ivbounds._table.write import write_csv
from ivbounds_workflow._studies.coverage import replicate


def main(
    runs: Path,
    design: str,
    rows: int,
    options: Options,
    confidence: float,
    replications: int,
    seed: int,
) -> None:
    """Write a row for each replication."""
    write_csv(replicate(design, rows, options, confidence, replications, seed), runs)
