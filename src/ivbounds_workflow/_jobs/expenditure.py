"""The expenditure table: the shipped extract, or the paper's restrictions on the survey's file."""

import logging
from pathlib import Path
from typing import Any

from ivbounds._files import write_text
from ivbounds._options.file_format import FileFormat
from ivbounds._table.write import write_csv
from ivbounds_workflow._config.survey import Survey
from ivbounds_workflow._survey import restrict

log = logging.getLogger(__name__)


def main(source: Path, table: Path, survey: dict[str, Any] | None, file_format: FileFormat) -> None:
    """With `survey`, `source` is the survey's file, and the log counts what each rule removes."""
    if survey is None:
        write_text(table, source.read_text(encoding="utf-8"))
        return
    sample, removed = restrict(source, Survey(**survey), file_format)
    for restriction, count in removed.items():
        log.info("%s: removed %d rows", restriction, count)
    log.info("kept %d rows", len(sample))
    write_csv(sample, table)
