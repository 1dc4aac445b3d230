"""The expenditure table: the shipped extract, or the paper's restrictions on the survey's file."""

from pathlib import Path

from ivbounds._datasets.survey import SurveyColumns, restrict
from ivbounds._files import write_text
from ivbounds._jobs.runner import log, run
from ivbounds._table.file_format import FileFormat
from ivbounds._table.write import write_csv


def main(source: Path, table: Path, survey: SurveyColumns | None, file_format: FileFormat) -> None:
    if survey is None:
        write_text(table, source.read_text(encoding="utf-8"))
        return
    sample, removed = restrict(source, survey, file_format)
    for restriction, count in removed.items():
        log.info("%s: removed %d rows", restriction, count)
    log.info("kept %d rows", len(sample))
    write_csv(sample, table)


if __name__ == "__main__":
    run(main)
