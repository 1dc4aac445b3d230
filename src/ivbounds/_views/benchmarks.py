"""What each control would cause if it were hidden, in the user's units."""

import pandas as pd

from ivbounds._bounds.analysis import Analysis
from ivbounds._bounds.problem import Problem
from ivbounds._program.biases.bias import Bias
from ivbounds._program.biases.leak import LEAK
from ivbounds._program.biases.sorting import SORTING_LIMIT

BENCHMARKED = SORTING_LIMIT, LEAK


def strongest_controls(problem: Problem, bias: Bias) -> list[tuple[str, float]]:
    """Each control with its benchmark for this bias, from the largest down, unless that is zero."""
    sizes = bias.benchmarks(problem.benchmarks, problem.outcome_scale)
    return sorted((one for one in sizes.items() if one[1] > 0), key=lambda one: -one[1])


def benchmark_table(analysis: Analysis | None) -> pd.DataFrame:
    """One row for each group and control."""
    rows = []
    for problem in analysis.group_problems if analysis else ():
        place = {} if problem.group is None else {"group": problem.group}
        given = problem.benchmarks, problem.outcome_scale
        sizes = {bias.name: bias.benchmarks(*given) for bias in BENCHMARKED}
        for control in sizes[LEAK.name]:
            own = {name: one[control] for name, one in sizes.items()}
            rows.append({**place, "control": control, **own})
    return pd.DataFrame(rows, columns=None if rows else ["control", *(b.name for b in BENCHMARKED)])
