"""Draw the bounds narrowing as assumptions are added."""

from pathlib import Path

from ivbounds._bounds.analysis import Analysis
from ivbounds._figures.style import save_figure
from ivbounds._records import load
from ivbounds_workflow._figures.assumptions import assumptions_figure
from ivbounds_workflow._figures.words import worded


def main(
    results: list[Path], figure: list[Path], labels: tuple[str, ...], words: dict[str, str]
) -> None:
    """One panel for each of `results`, under its label."""
    steps = [worded(load(Analysis, path), words) for path in results]
    save_figure(assumptions_figure(labels, steps), *figure)
