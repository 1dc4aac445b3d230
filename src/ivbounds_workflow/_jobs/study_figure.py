"""Draw a side experiment from its table."""

from pathlib import Path

import pandas as pd

from ivbounds._figures.style import save_figure
from ivbounds_workflow._figures.studies import discretisation_figure, paths_figure

_FIGURES = {"paths": paths_figure, "discretisation": discretisation_figure}


def main(table: Path, figure: list[Path], study: str) -> None:
    """`study` says which experiment `table` is of."""
    save_figure(_FIGURES[study](pd.read_csv(table)), *figure)
