"""One row for each cell of the coverage study."""

from pathlib import Path

import pandas as pd

from ivbounds._table.write import write_csv
from ivbounds_workflow._studies.coverage import summarise


def main(runs: list[Path], table: Path) -> None:
    """Each of `runs` is named for its sample size, in a folder named for its case."""
    rows = [
        {"case": path.parent.name, "rows": int(path.stem), **summarise(pd.read_csv(path))}
        for path in runs
    ]
    write_csv(pd.DataFrame(rows), table)
