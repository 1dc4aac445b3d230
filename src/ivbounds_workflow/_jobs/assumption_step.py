"""Bound a data set under one set of assumptions."""

from pathlib import Path

from ivbounds._files import write_text
from ivbounds._options.method import Method
from ivbounds._options.question import Options
from ivbounds._options.tolerance import Tolerance
from ivbounds._records import load
from ivbounds._sample.sample import Prepared
from ivbounds._solve.analyse import analyse
from ivbounds._views.tables import analysis_json


def main(
    prepared: Path, result: Path, options: Options, tolerance: Tolerance, method: Method
) -> None:
    """All the stages run in this one job, and `result` is a whole saved result."""
    analysis = analyse(load(Prepared, prepared), options, tolerance, method)
    write_text(result, analysis_json(analysis))
