"""Vary one assumption on one data set, as `ivbounds sensitivity` does."""

from pathlib import Path

from ivbounds._files import write_text
from ivbounds._options.method import Method
from ivbounds._options.question import Options
from ivbounds._options.sweeping import Sweeping
from ivbounds._options.tolerance import Tolerance
from ivbounds._records import load
from ivbounds._sample.sample import Prepared
from ivbounds._solve.analyse import analyse
from ivbounds._varying import vary_assumption


def main(
    prepared: Path,
    result: Path,
    table: Path,
    sweeping: Sweeping,
    options: Options,
    tolerance: Tolerance,
    method: Method,
) -> None:
    """Write the whole sensitivity analysis, and its table."""
    analysis = analyse(load(Prepared, prepared), options, tolerance, method)
    found = vary_assumption(analysis, sweeping)
    found.save(result)
    write_text(table, found.to_csv())
