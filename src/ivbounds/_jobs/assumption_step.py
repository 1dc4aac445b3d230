"""Bound a data set under one set of assumptions."""

from pathlib import Path

from ivbounds._analyse import analyse
from ivbounds._bounds.tables import analysis_json
from ivbounds._files import write_text
from ivbounds._jobs.runner import run
from ivbounds._method import Method
from ivbounds._options import Options, Tolerance
from ivbounds._records import load
from ivbounds._sample.sample import Study


def main(study: Path, result: Path, options: Options, tolerance: Tolerance, method: Method) -> None:
    analysis = analyse(load(Study, study), options, tolerance, method, progress=False)
    write_text(result, analysis_json(analysis))


if __name__ == "__main__":
    run(main)
