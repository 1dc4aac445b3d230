"""Replicate one design at one sample size."""

from pathlib import Path

from ivbounds._options.question import Options
from ivbounds._table.write import write_csv
from ivbounds_workflow._studies.coverage import replicate
from ivbounds_workflow._studies.curves import CURVED


def main(
    runs: Path,
    design: str,
    rows: int,
    options: Options,
    confidence: float,
    replications: int,
    seed: int,
) -> None:
    """Write a row for each replication. 2SLS is not judged against a curve that is in no basis."""
    linear = design not in CURVED
    found = replicate(design, rows, options, confidence, replications, seed, judge_tsls=linear)
    write_csv(found, runs)
