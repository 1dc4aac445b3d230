"""Simulate a design, and tabulate its true curve."""

from pathlib import Path

import numpy as np
import pandas as pd

from ivbounds._datasets.designs import DESIGNS
from ivbounds._jobs.runner import run
from ivbounds._table.write import write_csv


def main(table: Path, truth: Path, design: str, rows: int, seed: int) -> None:
    frame = DESIGNS[design].simulate(rows, seed)
    x = np.linspace(frame["x"].min(), frame["x"].max(), 400)
    write_csv(frame, table)
    write_csv(pd.DataFrame({"x": x, "y": DESIGNS[design].truth(x)}), truth)


if __name__ == "__main__":
    run(main)
