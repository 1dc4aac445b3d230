"""A sensitivity analysis as a table, in the user's units."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ivbounds._bounds.sweep import Sweep
from ivbounds._records import dumps, sealed
from ivbounds._views.shape import has_shape_tests, linearity_p


def sweep_rows(sweep: Sweep) -> list[dict[str, Any]]:
    """One row for each group, value and treatment, with only the columns that apply."""
    return [row for at in range(len(sweep.steps)) for row in part_rows(sweep, at)]


def part_rows(sweep: Sweep, at: int) -> Iterator[dict[str, Any]]:
    """Those of one group."""
    problem, bias, options = sweep.analysis.parts[at].problem, sweep.bias, sweep.analysis.options
    place = {} if problem.group is None else {"group": problem.group}
    ends = {index: end.limit for index, (_, end) in sweep.breakdowns(at).items()}
    for value, bounds in zip(sweep.values, sweep.reported(at), strict=True):
        shape = {}
        if has_shape_tests(options, problem):
            shape["linearity_p"] = linearity_p(sweep.options_at(value), problem)
        for bound in bounds:
            row: dict[str, Any] = {
                **place,
                "value": value,
                "x": bound.x,
                "lower": bound.lower.limit,
                "upper": bound.upper.limit,
                "status": bound.status,
                "extrapolation": problem.is_outside(bound.x),
            }
            if bias in problem.tabled_biases(options):
                row[bias.column] = ends.get(bound.index, np.nan)
            yield row | shape


def sweep_json(sweep: Sweep) -> str:
    """A saved sensitivity analysis: its proofs, its table's rows, and a digest of both."""
    return sealed(dumps(sweep, table=sweep_rows(sweep)))
