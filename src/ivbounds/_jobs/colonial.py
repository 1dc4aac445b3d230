"""The colonial-origins table: the shipped sample, or the authors' Stata file, renamed to match."""

from pathlib import Path

from ivbounds._files import write_text
from ivbounds._jobs.runner import run
from ivbounds._table.read import read_table
from ivbounds._table.write import write_csv

SHIPPED_NAMES = {"logem4": "logmort0", "avexpr": "risk", "logpgp95": "loggdp"}


def main(source: Path, table: Path, original: bool) -> None:
    if original:
        write_csv(
            read_table(source, list(SHIPPED_NAMES)).frame.rename(columns=SHIPPED_NAMES), table
        )
    else:
        write_text(table, source.read_text(encoding="utf-8"))


if __name__ == "__main__":
    run(main)
