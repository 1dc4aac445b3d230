"""Draw how one panel's bounds come about."""

from pathlib import Path

from ivbounds._bounds.analysis import Analysis
from ivbounds._figures.style import save_figure
from ivbounds._records import load
from ivbounds_workflow._figures.explain import explain_figure
from ivbounds_workflow._figures.words import worded


def main(exact: Path, descent: Path | None, figure: list[Path], words: dict[str, str]) -> None:
    """`exact` and `descent` are the two solvers' results."""
    local = load(Analysis, descent) if descent else None
    save_figure(explain_figure(worded(load(Analysis, exact), words), local), *figure)
