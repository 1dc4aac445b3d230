"""What the exact solver is asked: does any model fit, and how far can an objective go?"""

from dataclasses import dataclass

import numpy as np

from ivbounds._exact.certificate import Certificate, Dual
from ivbounds._exact.lifted import Lifted
from ivbounds._exact.search import Search
from ivbounds._program.program import Point
from ivbounds._types import Floats

TARGET_GAP = 0.009  # of the width; just inside the 1 % that earns `certified`
LEAST_GAP = 1e-6  # standardised; below this the solver's precision decides


@dataclass(frozen=True)
class Minimum:
    """limit ≤ min row·w ≤ attained."""

    limit: float  # +∞: no model fits. −∞ with no certificate: unbounded. −∞ with one: failure
    attained: float  # +∞ if there is no witness
    witness: Point | None
    certificate: Certificate | None
    solves: int


def find_model(lifted: Lifted, budget: int) -> Minimum:
    """Search until a model is found, or none can exist."""
    search = Search(lifted, np.zeros(len(lifted.seen)))
    while search.witness is None and _can_continue(search, budget):
        search.step()
    return _minimum(search)


def minimise(lifted: Lifted, row: Floats, budget: int) -> Minimum:
    """Minimise a quantity that cannot be negative, to within TARGET_GAP of itself."""
    search = Search(lifted, row, eager=True)
    while _is_open(search, abs(search.limit)) and _can_continue(search, budget):
        search.step()
    return _minimum(search)


def both_ends(
    lifted: Lifted, row: Floats, budget: int, known: Point | None = None
) -> tuple[Minimum, Minimum]:
    """The minima of row·w and of −row·w, each with at most `budget` relaxations."""
    if known is not None and not row.any():
        nothing = Dual(np.zeros((0, 2), np.intp), np.zeros(0), np.zeros(len(lifted.noises)), False)
        return (Minimum(0.0, 0.0, known, nothing, 0),) * 2
    searches = [
        None if _unbounded(lifted, signed) else Search(lifted, signed, known)
        for signed in (row, -row)
    ]
    running = [search for search in searches if search]
    while not any(search.limit == np.inf for search in running):
        # Beside an infinite end, the gap is measured against the outcome's standard deviation.
        width = -sum(search.limit for search in running) if len(running) == 2 else 1.0
        behind = [one for one in running if _is_open(one, width) and _can_continue(one, budget)]
        if not behind:
            break
        for search in behind:
            search.step()
    lower, upper = (
        _minimum(search) if search else Minimum(-np.inf, -np.inf, None, None, 0)
        for search in searches
    )
    return lower, upper


def _is_open(search: Search, width: float) -> bool:
    allowed = TARGET_GAP * width if np.isfinite(width) else 0
    return not search.attained - search.limit <= max(allowed, LEAST_GAP)


def _can_continue(search: Search, budget: int) -> bool:
    return search.solves < budget and not search.exhausted


def _minimum(search: Search) -> Minimum:
    # A witness may pass a constraint by rounding error. The wider of the two is the safe limit.
    limit = min(search.limit, search.attained)
    return Minimum(limit, search.attained, search.witness, search.certificate(), search.solves)


def _unbounded(lifted: Lifted, row: Floats) -> bool:
    """By Farkas' lemma: unless the rows' free parts add up to the objective's, a ray escapes."""
    target = lifted.objective(row).free[0]
    rows = lifted.forms.free[lifted.forms.has_free]
    if not (target.any() and len(rows)):
        return bool(target.any())
    from scipy.optimize import lsq_linear  # slow to import, and seldom needed

    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    fit = lsq_linear(rows.T, target / np.linalg.norm(target), (0, np.inf), "bvls", tol=1e-14)
    return bool(np.linalg.norm(fit.fun) > 1e-9)
