"""Every claim and finding as a line of a table."""

import pandas as pd

from ivbounds_workflow._claims import baselines
from ivbounds_workflow._claims.bounds import bound_claims
from ivbounds_workflow._claims.findings import findings
from ivbounds_workflow._claims.tables import Tables

COUNTS = {"bounds": "Int64", "with_a_missing_end": "Int64"}


def check(tables: Tables) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The paper's claims, and our own findings, for each solver that was run."""
    solvers = [one for one in ("exact", "lagrangian") if one in set(tables.bounds["solver"])]
    checked = {
        **{solver: bound_claims(tables, solver) for solver in solvers},
        "2sls": baselines.tsls_claims(tables),
        "kiv": baselines.kiv_claims(tables),
        "paths": baselines.path_claims(tables),
        "balke_pearl": baselines.discretisation_claims(tables),
    }
    paper = [claim.row(solver) for solver, found in checked.items() for claim in found]
    ours = [claim.row(solver) for solver in solvers for claim in findings(tables, solver)]
    claims, own = (pd.DataFrame(rows).astype(COUNTS) for rows in (paper, ours))
    return claims, own.drop(columns="section")
