"""Draw how one panel's bounds come about."""

from pathlib import Path

from ivbounds._bounds.records import Analysis
from ivbounds._figures.explain import explain_figure
from ivbounds._figures.style import save_figure
from ivbounds._jobs.runner import run
from ivbounds._records import load


def main(exact: Path, descent: Path | None, figure: list[Path]) -> None:
    local = load(Analysis, descent) if descent else None
    save_figure(explain_figure(load(Analysis, exact), local), *figure)


if __name__ == "__main__":
    run(main)
