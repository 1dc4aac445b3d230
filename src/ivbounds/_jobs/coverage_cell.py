"""Replicate one design at one sample size."""

from pathlib import Path

from ivbounds._jobs.runner import run
from ivbounds._options import Options
from ivbounds._studies.coverage import replicate
from ivbounds._table.write import write_csv


def main(
    runs: Path,
    design: str,
    rows: int,
    options: Options,
    confidence: float,
    replications: int,
    seed: int,
) -> None:
    write_csv(replicate(design, rows, options, confidence, replications, seed), runs)


if __name__ == "__main__":
    run(main)
