"""Every claim and finding as a line of a table."""

from collections.abc import Iterator

import pandas as pd

from ivbounds_workflow._claims import baselines
from ivbounds_workflow._claims.bounds import bound_claims
from ivbounds_workflow._claims.claim import Claim
from ivbounds_workflow._claims.findings import findings
from ivbounds_workflow._claims.tables import Tables

COUNTS = {"bounds": "Int64", "with_a_missing_end": "Int64"}
STYLE = (
    "<style>body { font: 14px sans-serif } table { border-collapse: collapse }"
    "th, td { text-align: left; padding: 4px 8px; border-bottom: 1px solid #ddd }</style>"
)


def check(tables: Tables) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The paper's claims, and our own findings, for each solver that was run."""
    rows = [claim.row(solver) for solver, claims in claims_by_solver(tables) for claim in claims]
    paper = [row for row in rows if row["section"] is not None]
    ours = [row for row in rows if row["section"] is None]
    claims, own = (pd.DataFrame(some).astype(COUNTS) for some in (paper, ours))
    return claims, own.drop(columns="section")


def claims_by_solver(tables: Tables) -> list[tuple[str, Iterator[Claim]]]:
    """Series of claims and of findings. A claim's figures are computed when it is reached."""
    solvers = [one for one in ("exact", "lagrangian") if one in set(tables.bounds["solver"])]
    return [
        *((solver, bound_claims(tables, solver)) for solver in solvers),
        ("2sls", baselines.tsls_claims(tables)),
        ("kiv", baselines.kiv_claims(tables)),
        ("paths", baselines.path_claims(tables)),
        ("balke_pearl", baselines.discretisation_claims(tables)),
        *((solver, findings(tables, solver)) for solver in solvers),
    ]


def as_page(claims: pd.DataFrame, own: pd.DataFrame) -> str:
    """Both tables as HTML, since Snakemake's report can only offer a CSV file for download."""
    parts = ['<!doctype html><meta charset="utf-8"><title>Claims</title>', STYLE]
    for heading, table in (("The paper's claims", claims), ("Our own findings", own)):
        shown = table.filter(["section", "claim", "solver", "figure", "verdict", "note"])
        html = shown.to_html(index=False, na_rep="", float_format="{:.3g}".format, border=0)
        parts += [f"<h2>{heading}</h2>", html]
    return "\n".join(parts)
