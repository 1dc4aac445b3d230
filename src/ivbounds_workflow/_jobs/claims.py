"""Check the paper's empirical statements, and a few of our own."""

from pathlib import Path

import pandas as pd

from ivbounds._files import write_text
from ivbounds._table.write import write_csv
from ivbounds_workflow._claims.check import as_page, check
from ivbounds_workflow._claims.tables import COLUMNS, Tables


def main(
    summary: Path,
    tsls: list[Path],
    kiv: list[Path],
    latent: list[Path],
    searches: list[Path],
    paths: list[Path],
    discretisation: list[Path],
    claims: Path,
    findings: Path,
    page: Path,
) -> None:
    """A baseline's folders name its data set and basis. What the run lacks has no files."""
    files = {"tsls": tsls, "kiv": kiv, "latent": latent, "kiv_search": searches}
    files |= {"paths": paths, "discretisation": discretisation}
    tables = Tables(pd.read_csv(summary), **{name: _read(name, files[name]) for name in COLUMNS})
    checked = check(tables)
    for table, path in zip(checked, (claims, findings), strict=True):
        write_csv(table, path)
    write_text(page, as_page(*checked))


def _read(name: str, files: list[Path]) -> pd.DataFrame:
    def labelled(path: Path) -> pd.DataFrame:
        folder = path.parents[name == "latent"]
        return pd.read_csv(path).assign(
            dataset=folder.name, basis=path.parent.name.replace("-", ":")
        )

    columns = COLUMNS[name]
    return pd.concat(map(labelled, files))[columns] if files else pd.DataFrame(columns=columns)
