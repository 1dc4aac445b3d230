"""Two-stage least squares, with its robust standard error and the first-stage F."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd

from ivbounds._jobs.runner import run
from ivbounds._moments.linear_iv import two_stage
from ivbounds._records import load
from ivbounds._sample.sample import Study
from ivbounds._table.write import write_csv


def main(study: Path, table: Path) -> None:
    rows = [{"group": one.group, **asdict(two_stage(one))} for one in load(Study, study).samples]
    write_csv(pd.DataFrame(rows), table)


if __name__ == "__main__":
    run(main)
