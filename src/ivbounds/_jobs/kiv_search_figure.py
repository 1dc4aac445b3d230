"""Draw the heat maps of KIV's penalties, and the curves at the best setting."""

from pathlib import Path

import pandas as pd

from ivbounds._figures.studies import kiv_search_figure
from ivbounds._figures.style import save_figure
from ivbounds._jobs.runner import run


def main(scores: list[Path], curves: list[Path], figure: list[Path]) -> None:
    studies = {
        one.parent.name: (pd.read_csv(one), pd.read_csv(other))
        for one, other in zip(scores, curves, strict=True)
    }
    save_figure(kiv_search_figure(studies), *figure)


if __name__ == "__main__":
    run(main)
