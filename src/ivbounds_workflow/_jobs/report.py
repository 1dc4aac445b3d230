"""Write one panel's HTML report."""

from pathlib import Path

from ivbounds._bounds.analysis import Analysis
from ivbounds._figures.report import render
from ivbounds._files import write_text
from ivbounds._records import load


def main(result: Path, page: Path) -> None:
    """The same page as `ivbounds bound --report`."""
    write_text(page, render(load(Analysis, result), whole_page=True))
