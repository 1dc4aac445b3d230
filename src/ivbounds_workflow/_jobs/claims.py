"""Check the paper's empirical statements."""

from pathlib import Path

import pandas as pd

from ivbounds._table.write import write_csv
from ivbounds_workflow._claims import baselines
from ivbounds_workflow._claims.bounds import bound_claims
from ivbounds_workflow._claims.claim import Tables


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
    """Write a row for each claim and solver. A baseline's folder names its data set."""
    tables = Tables(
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
    solvers = [one for one in ("exact", "lagrangian") if one in set(tables.bounds["solver"])]
    checked = {
        **{solver: bound_claims(tables, solver) for solver in solvers},
        "2sls": baselines.tsls_claims(tables),
        "kiv": baselines.kiv_claims(tables),
        "paths": baselines.path_claims(tables),
        "balke_pearl": baselines.discretisation_claims(tables),
    }
    rows = [claim.row(solver) for solver, found in checked.items() for claim in found]
    write_csv(pd.DataFrame(rows), claims)


def _by_dataset(paths: list[Path]) -> pd.DataFrame:
    return pd.concat(pd.read_csv(path).assign(dataset=path.parent.name) for path in paths)
