"""Gather a panel's bound jobs into one result, which `ivbounds.load` and `ivbounds verify` read."""

from pathlib import Path

from ivbounds._bounds.assemble import assemble
from ivbounds._bounds.problem import Problems
from ivbounds._bounds.records import Fits, JobBounds
from ivbounds._bounds.tables import analysis_json, bound_table, moment_table
from ivbounds._files import write_text
from ivbounds._jobs.runner import run
from ivbounds._records import load
from ivbounds._sample.sample import Study
from ivbounds._table.write import write_csv


def main(
    study: Path,
    programs: Path,
    fits: Path,
    bounds: list[Path],
    result: Path,
    table: Path,
    moments: Path,
) -> None:
    jobs = [load(JobBounds, path) for path in bounds]
    analysis = assemble(
        load(Study, study),
        load(Problems, programs),
        jobs[0].method,
        load(Fits, fits).fits,
        [bound for job in jobs for bound in job.bounds],
    )
    write_text(result, analysis_json(analysis))
    write_csv(bound_table(analysis), table)
    write_csv(moment_table(analysis), moments)


if __name__ == "__main__":
    run(main)
