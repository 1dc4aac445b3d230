"""Draw one sensitivity analysis, and write its report page."""

from dataclasses import replace
from pathlib import Path

from ivbounds._bounds.sweep import Sweep
from ivbounds._figures.style import save_figure
from ivbounds._figures.sweep import plot_sweep
from ivbounds._records import load
from ivbounds._sensitivity import Sensitivity
from ivbounds_workflow._figures.words import worded


def main(result: Path, page: Path, figure: list[Path], words: dict[str, str]) -> None:
    """The figure's axes have the config's words for the columns."""
    sweep = load(Sweep, result)
    Sensitivity(sweep).report(page)
    save_figure(plot_sweep(replace(sweep, analysis=worded(sweep.analysis, words))), *figure)
