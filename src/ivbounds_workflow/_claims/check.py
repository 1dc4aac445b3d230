"""Every claim and finding as a line of a table."""

import pandas as pd

from ivbounds_workflow._claims import baselines
from ivbounds_workflow._claims.bounds import bound_claims
from ivbounds_workflow._claims.findings import findings
from ivbounds_workflow._claims.tables import Tables

COUNTS = {"bounds": "Int64", "with_a_missing_end": "Int64"}
STYLE = (
    "<style>body { font: 14px sans-serif } table { border-collapse: collapse }"
    "th, td { text-align: left; padding: 4px 8px; border-bottom: 1px solid #ddd }</style>"
)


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


def as_page(claims: pd.DataFrame, own: pd.DataFrame) -> str:
    """Both tables as HTML, since Snakemake's report can only offer a CSV file for download."""
    parts = ['<!doctype html><meta charset="utf-8"><title>Claims</title>', STYLE]
    for heading, table in (("The paper's claims", claims), ("Our own findings", own)):
        shown = table.filter(["section", "claim", "solver", "figure", "verdict", "note"])
        html = shown.to_html(index=False, na_rep="", float_format="{:.3g}".format, border=0)
        parts += [f"<h2>{heading}</h2>", html]
    return "\n".join(parts)
