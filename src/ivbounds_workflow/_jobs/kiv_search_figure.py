"""Draw the heat maps of KIV's penalties, and the curves at the best setting."""

from pathlib import Path

import pandas as pd

from ivbounds._figures.style import save_figure
from ivbounds_workflow._figures.studies import kiv_search_figure


def main(scores: list[Path], curves: list[Path], figure: list[Path]) -> None:
    """`scores` and `curves` have a file for each data set, in a folder of its name."""
    studies = {
        one.parent.name: (pd.read_csv(one), pd.read_csv(other))
        for one, other in zip(scores, curves, strict=True)
    }
    save_figure(kiv_search_figure(studies), *figure)
