"""Balke–Pearl bounds for discrete data: a linear program over response types."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ivbounds._errors import InputError
from ivbounds._types import Floats

MAX_TYPES = 2_000_000
_INFEASIBLE = 2  # linprog's status


@dataclass(frozen=True)
class DiscreteBounds:
    lower: float  # NaN if the data break the instrumental inequalities
    upper: float
    response_types: int  # |X|^|Z| · |Y|^|X|, the program's variables


def balke_pearl(counts: Floats, treated: int = 1, control: int = 0) -> DiscreteBounds:
    """Bounds on E[Y | do(treated)] − E[Y | do(control)], from counts[z, x, y]."""
    instruments, treatments, outcomes = counts.shape
    types = treatments**instruments * outcomes**treatments
    if types > MAX_TYPES:
        raise InputError(f"These levels make {types:,} response types; the limit is {MAX_TYPES:,}.")
    # A type is a choice of x for each z, and of y for each x.
    choices = np.indices((treatments,) * instruments + (outcomes,) * treatments).reshape(-1, types)
    x, responses = choices[:instruments], choices[instruments:]
    y = np.take_along_axis(responses, x, axis=0)
    cells = np.ravel_multi_index((np.arange(instruments)[:, None], x, y), counts.shape)
    incidence = sparse.csr_array(
        (np.ones(cells.size), (cells.ravel(), np.tile(np.arange(types), instruments)))
    )
    observed = (counts / counts.sum(axis=(1, 2), keepdims=True)).ravel()
    effect = responses[treated] - responses[control]
    ends = []
    for sign in (1, -1):
        solution = linprog(sign * effect, A_eq=incidence, b_eq=observed)
        if not solution.success and solution.status != _INFEASIBLE:
            raise ArithmeticError(solution.message)
        ends.append(sign * solution.fun if solution.success else np.nan)
    return DiscreteBounds(ends[0], ends[1], types)
