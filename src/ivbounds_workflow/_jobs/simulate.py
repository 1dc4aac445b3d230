"""Simulate a design, and tabulate its true curve, which is empty if it is not known."""

from pathlib import Path

import numpy as np
import pandas as pd

from ivbounds._datasets.designs import find_design, simulate, true_curve
from ivbounds._table.write import write_csv


def main(table: Path, truth: Path, design: str, rows: int, seed: int) -> None:
    """The curve spans the treatments that were drawn."""
    frame = simulate(design, rows, seed)
    x = np.linspace(frame["x"].min(), frame["x"].max(), 400)
    y = true_curve(design, x) if find_design(design).truth else np.nan
    write_csv(frame, table)
    write_csv(pd.DataFrame({"x": x, "y": y}), truth)
