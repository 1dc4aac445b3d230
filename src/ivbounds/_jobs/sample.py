"""Read a table and standardise it."""

from pathlib import Path

from ivbounds._jobs.runner import log, run
from ivbounds._options import Columns
from ivbounds._records import save
from ivbounds._sample.prepare import prepare
from ivbounds._table.file_format import FileFormat


def main(
    table: Path, outcomes: Path | None, study: Path, columns: Columns, file_format: FileFormat
) -> None:
    prepared = prepare(table, columns, outcomes, file_format)
    log.info("Used %d rows and dropped %d.", prepared.rows_used, prepared.rows_dropped)
    save(prepared, study)


if __name__ == "__main__":
    run(main)
