"""Gather a panel's bound jobs into one result, which `ivbounds.load` and `ivbounds verify` read."""

from pathlib import Path

from ivbounds._bounds.bound import Fits, JobBounds
from ivbounds._bounds.problem import Problems
from ivbounds._files import write_text
from ivbounds._records import load
from ivbounds._sample.sample import Prepared
from ivbounds._solve.assemble import assemble
from ivbounds._table.write import write_csv
from ivbounds._views.tables import analysis_json, bound_table, moment_table


def main(
    prepared: Path,
    programs: Path,
    fits: Path,
    bounds: list[Path],
    result: Path,
    table: Path,
    moments: Path,
) -> None:
    """Write the result, and its bounds and moments as CSV."""
    jobs = [load(JobBounds, path) for path in bounds]
    analysis = assemble(
        load(Prepared, prepared),
        load(Problems, programs),
        jobs[0].method,
        load(Fits, fits).fits,
        [bound for job in jobs for bound in job.bounds],
    )
    write_text(result, analysis_json(analysis))
    write_csv(bound_table(analysis), table)
    write_csv(moment_table(analysis), moments)
