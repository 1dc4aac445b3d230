"""Check the paper's empirical statements."""

from pathlib import Path

import pandas as pd

from ivbounds._jobs.runner import run
from ivbounds._studies import baseline_claims
from ivbounds._studies.bound_claims import bound_claims
from ivbounds._studies.claim import Evidence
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
    solvers = [one for one in ("exact", "lagrangian") if one in set(evidence.bounds["solver"])]
    checked = {
        **{solver: bound_claims(evidence, solver) for solver in solvers},
        "2sls": baseline_claims.tsls_claims(evidence),
        "kiv": baseline_claims.kiv_claims(evidence),
        "paths": baseline_claims.path_claims(evidence),
        "balke_pearl": baseline_claims.discretisation_claims(evidence),
    }
    rows = [claim.row(solver) for solver, found in checked.items() for claim in found]
    write_csv(pd.DataFrame(rows), claims)


def _by_dataset(paths: list[Path]) -> pd.DataFrame:
    return pd.concat(pd.read_csv(path).assign(dataset=path.parent.name) for path in paths)


if __name__ == "__main__":
    run(main)
