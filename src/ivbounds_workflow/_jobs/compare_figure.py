"""Draw one data set's comparison, and write its report page."""

from pathlib import Path

from ivbounds._bounds.ladder import Ladder
from ivbounds._comparison import Comparison
from ivbounds._figures.comparison import plot_ladder
from ivbounds._figures.style import save_figure
from ivbounds._records import load
from ivbounds_workflow._figures.words import worded


def main(result: Path, page: Path, figure: list[Path], words: dict[str, str]) -> None:
    """The figure's axes have the config's words for the columns."""
    ladder = load(Ladder, result)
    Comparison(ladder).report(page)
    save_figure(plot_ladder(worded(ladder, words)), *figure)
