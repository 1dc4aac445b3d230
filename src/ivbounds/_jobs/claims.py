"""Check the paper's empirical statements."""

from pathlib import Path

import pandas as pd

from ivbounds._jobs.runner import run
from ivbounds._studies.claims import Evidence, check_claims
from ivbounds._table.write import write_csv


def main(
    summary: Path,
    tsls: list[Path],
    kiv: list[Path],
    latent: list[Path],
    searches: list[Path],
    paths: Path,
    discretisation: Path,
    claims: Path,
) -> None:
    evidence = Evidence(
        bounds=pd.read_csv(summary),
        tsls=_by_dataset(tsls),
        kiv=_by_dataset(kiv),
        latent=pd.concat(
            pd.read_csv(path).assign(
                dataset=path.parents[1].name, basis=path.parent.name.replace("-", ":")
            )
            for path in latent
        ),
        kiv_search=_by_dataset(searches),
        paths=pd.read_csv(paths),
        discretisation=pd.read_csv(discretisation),
    )
    write_csv(check_claims(evidence), claims)


def _by_dataset(paths: list[Path]) -> pd.DataFrame:
    return pd.concat(pd.read_csv(path).assign(dataset=path.parent.name) for path in paths)


if __name__ == "__main__":
    run(main)
