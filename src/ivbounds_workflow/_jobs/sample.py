"""Read a table and standardise it."""

import logging
from pathlib import Path

from ivbounds._options.columns import Columns
from ivbounds._options.file_format import FileFormat
from ivbounds._records import save
from ivbounds._solve.read import read_study
from ivbounds._table.account import account_lines

log = logging.getLogger(__name__)


def main(
    table: Path, outcomes: Path | None, prepared: Path, columns: Columns, file_format: FileFormat
) -> None:
    """`outcomes` is the second file, if the outcome has one of its own."""
    found = read_study(table, columns, outcomes, file_format)
    log.info("Used %d rows and dropped %d.", found.rows_used, found.rows_dropped)
    for line in account_lines(found.accounts):
        log.info("%s", line)
    save(found, prepared)
