"""Compare the sets of assumptions on one data set, as `ivbounds compare` does."""

from pathlib import Path

from ivbounds._comparison import Comparison
from ivbounds._files import write_text
from ivbounds._options.comparing import Comparing
from ivbounds._records import load
from ivbounds._sample.sample import Prepared
from ivbounds._solve.compare import climb
from ivbounds._table.write import write_csv


def main(prepared: Path, result: Path, table: Path, grid: Path, chosen: Comparing) -> None:
    """Write the whole comparison, its table and its grid."""
    comparison = Comparison(climb(load(Prepared, prepared), chosen))
    comparison.save(result)
    write_text(table, comparison.to_csv())
    write_csv(comparison.grid, grid)
