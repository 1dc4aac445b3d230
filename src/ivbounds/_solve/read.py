"""A table made ready to bound, with the tests of its placebos."""

from ivbounds._options.columns import Columns
from ivbounds._options.file_format import FileFormat
from ivbounds._regression.placebo import run_placebo_test
from ivbounds._sample.prepare import prepare
from ivbounds._sample.sample import Prepared
from ivbounds._table.source import Source


def read_study(
    source: Source,
    columns: Columns,
    outcome_source: Source | None = None,
    file_format: FileFormat | None = None,
) -> Prepared:
    """Each placebo is tested as soon as it is read, so that only one's rows are held at a time."""
    return prepare(source, columns, outcome_source, file_format, run_placebo_test)
