"""Set the descent's widths against the exact ones."""

from pathlib import Path

import pandas as pd

from ivbounds._figures.studies import widths_figure
from ivbounds._figures.style import save_figure
from ivbounds._jobs.runner import run
from ivbounds._studies.widths import paired_widths, width_table
from ivbounds._table.write import write_csv


def main(summary: Path, table: Path, figure: list[Path]) -> None:
    pairs = paired_widths(pd.read_csv(summary))
    write_csv(width_table(pairs), table)
    save_figure(widths_figure(pairs), *figure)


if __name__ == "__main__":
    run(main)
