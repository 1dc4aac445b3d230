"""Set the descent's widths against the exact ones."""

from pathlib import Path

import pandas as pd

from ivbounds._figures.style import save_figure
from ivbounds._table.write import write_csv
from ivbounds_workflow._figures.studies import widths_figure
from ivbounds_workflow._studies.widths import paired_widths, width_table


def main(summary: Path, table: Path, figure: list[Path]) -> None:
    """Write the table, and draw it."""
    pairs = paired_widths(pd.read_csv(summary))
    write_csv(width_table(pairs), table)
    save_figure(widths_figure(pairs), *figure)
