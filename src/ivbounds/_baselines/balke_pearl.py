"""Balke–Pearl bounds for discrete data: a linear program over response types."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ivbounds._errors import InputError
from ivbounds._types import Floats, Ints

MAX_TYPES = 2_000_000
_INFEASIBLE = 2  # linprog's status


@dataclass(frozen=True)
class DiscreteBounds:
    """The Balke–Pearl bounds.

    Attributes:
        lower: NaN if no model fits, because the data break the instrumental inequalities.
        upper: Likewise.
        response_types: |X|^|Z| · |Y|^|X|, the number of variables in the linear program.
    """

    lower: float
    upper: float
    response_types: int


def solve_response_types(
    codes: Sequence[Ints], outcome_values: Floats, contrast: Floats
) -> DiscreteBounds:
    """The least and greatest effect over the shares of the types that give the data's p(x, y | z).

    `codes` number each row's value of z, x and y from 0. The effect is the sum over the codes of
    x of contrast[x] · E[Y | do(x)].
    """
    shape = tuple(int(one.max()) + 1 for one in codes)
    instruments, treatments, outcomes = shape
    types = treatments**instruments * outcomes**treatments
    if types > MAX_TYPES:
        raise InputError(
            f"With {instruments}, {treatments} and {outcomes} values, z, x and y make over "
            f"{MAX_TYPES:,} response types. Cut them into fewer levels."
        )
    counts = np.zeros(shape)
    np.add.at(counts, tuple(codes), 1)
    # A type is a choice of x for each z, and of y for each x.
    choices = np.indices((treatments,) * instruments + (outcomes,) * treatments).reshape(-1, types)
    x, responses = choices[:instruments], choices[instruments:]
    y = np.take_along_axis(responses, x, axis=0)
    cells = np.ravel_multi_index((np.arange(instruments)[:, None], x, y), counts.shape)
    incidence = sparse.csr_array(
        (np.ones(cells.size), (cells.ravel(), np.tile(np.arange(types), instruments)))
    )
    observed = (counts / counts.sum(axis=(1, 2), keepdims=True)).ravel()
    effect = contrast @ outcome_values[responses]
    ends = []
    for sign in (1, -1):
        solution = linprog(sign * effect, A_eq=incidence, b_eq=observed)
        if not solution.success and solution.status != _INFEASIBLE:
            raise ArithmeticError(solution.message)
        ends.append(sign * solution.fun if solution.success else np.nan)
    return DiscreteBounds(ends[0], ends[1], types)
