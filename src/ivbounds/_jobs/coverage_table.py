"""One row for each cell of the coverage study."""

from pathlib import Path

import pandas as pd

from ivbounds._jobs.runner import run
from ivbounds._studies.coverage import summarise
from ivbounds._table.write import write_csv


def main(runs: list[Path], table: Path) -> None:
    rows = [
        {"case": path.parent.name, "rows": int(path.stem), **summarise(pd.read_csv(path))}
        for path in runs
    ]
    write_csv(pd.DataFrame(rows), table)


if __name__ == "__main__":
    run(main)
