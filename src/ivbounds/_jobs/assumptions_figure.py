"""Draw the bounds narrowing as assumptions are added."""

from pathlib import Path

from ivbounds._bounds.records import Analysis
from ivbounds._figures.assumptions import assumptions_figure
from ivbounds._figures.style import save_figure
from ivbounds._jobs.runner import run
from ivbounds._records import load


def main(results: list[Path], figure: list[Path], labels: tuple[str, ...]) -> None:
    save_figure(assumptions_figure(labels, [load(Analysis, path) for path in results]), *figure)


if __name__ == "__main__":
    run(main)
