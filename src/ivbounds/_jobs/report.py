"""Write one panel's HTML report."""

from pathlib import Path

from ivbounds._bounds.records import Analysis
from ivbounds._figures.report import render
from ivbounds._files import write_text
from ivbounds._jobs.runner import run
from ivbounds._records import load


def main(result: Path, page: Path) -> None:
    write_text(page, render(load(Analysis, result), whole_page=True))


if __name__ == "__main__":
    run(main)
