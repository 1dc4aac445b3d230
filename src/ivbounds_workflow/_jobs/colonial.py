"""The colonial-origins table: the shipped sample, or the authors' Stata file, renamed to match."""

from pathlib import Path

from ivbounds._files import write_text
from ivbounds._table.read import read_numbers
from ivbounds._table.write import write_csv
from ivbounds_workflow._paper import ROLES

SHIPPED_NAMES = dict(zip(("logem4", "avexpr", "logpgp95"), ROLES["colonial"], strict=True))


def main(source: Path, table: Path, original: bool) -> None:
    """`original` says that `source` is the authors' file."""
    if original:
        write_csv(read_numbers(source, list(SHIPPED_NAMES)).rename(columns=SHIPPED_NAMES), table)
    else:
        write_text(table, source.read_text(encoding="utf-8"))
