"""Questions of our own, which the paper neither asks nor answers."""

from collections.abc import Iterator

from ivbounds_workflow._claims.bounds import FAMILIES, richer, truth_inside, wider
from ivbounds_workflow._claims.claim import Claim
from ivbounds_workflow._claims.measures import share_found
from ivbounds_workflow._claims.tables import Tables, panels
from ivbounds_workflow._paper import NONADDITIVE, SMALL
from ivbounds_workflow._studies.widths import PANEL, paired_widths

SYNTHETIC_TOLERANCE = 0.2  # the paper's abs_tol


def findings(tables: Tables, solver: str) -> Iterator[Claim]:
    """For one solver."""
    bounds = tables.of_solver(solver)
    yield truth_inside(None, "N = 500", panels(bounds, SMALL))
    rows = panels(bounds, NONADDITIVE[1:], ["mlp"])
    yield truth_inside(None, "strong non-additive design, MLP basis", rows)
    statement = "Bounds widen from quadratic to MLP: non-additive designs"
    yield wider(None, statement, bounds, richer(NONADDITIVE, FAMILIES[1:]))
    rows = panels(bounds, ["colonial"])
    rows = rows[rows["abs_tol"] == SYNTHETIC_TOLERANCE]
    statement = "The colonial data fit the synthetic designs' tolerance"
    yield Claim(None, statement, "share of ends found", share_found(rows), ">", 0, bounds=rows)
    if solver == "exact":
        return
    pairs = paired_widths(tables.bounds)
    pairs = pairs[pairs["solver"] == solver]
    statement = "The descent finds the ends that exist"
    yield Claim(None, statement, "share", share_found(pairs), ">", 0.98, bounds=pairs)
    least = pairs.fillna({"ratio": 0}).groupby(PANEL)["ratio"].median().min()
    measure = "least of the panels' median ratios, with 0 for a missing end"
    yield Claim(None, "The descent nears the exact width", measure, least, ">", 0.85, bounds=pairs)
