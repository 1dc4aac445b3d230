"""Compare the sets of assumptions on one data set, as `ivbounds compare` does."""

from pathlib import Path

from ivbounds._comparison import Comparison
from ivbounds._figures.comparison import plot_ladder
from ivbounds._figures.style import save_figure
from ivbounds._files import write_text
from ivbounds._options.comparing import Comparing
from ivbounds._records import load
from ivbounds._sample.sample import Prepared
from ivbounds._solve.compare import climb
from ivbounds_workflow._figures.words import worded


def main(
    prepared: Path,
    result: Path,
    table: Path,
    page: Path,
    figure: list[Path],
    chosen: Comparing,
    words: dict[str, str],
) -> None:
    """Write the whole comparison, its table, its report page and its figure."""
    ladder = climb(load(Prepared, prepared), chosen)
    comparison = Comparison(ladder)
    comparison.save(result)
    write_text(table, comparison.to_csv())
    comparison.report(page)
    save_figure(plot_ladder(worded(ladder, words)), *figure)
