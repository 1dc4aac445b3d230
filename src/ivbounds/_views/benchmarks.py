"""What each control would cause if it were hidden, in the user's units."""

import pandas as pd

from ivbounds._bounds.analysis import Analysis
from ivbounds._bounds.problem import Problem
from ivbounds._program.biases.bias import Bias
from ivbounds._program.biases.leak import LEAK
from ivbounds._program.biases.sorting import SORTING_LIMIT

BENCHMARKED = SORTING_LIMIT, LEAK
_ERROR = "sorting_standard_error"


def strongest_controls(problem: Problem, bias: Bias) -> list[tuple[str, float]]:
    """Each control with its benchmark for this bias, from the largest down, unless that is zero."""
    sizes = bias.benchmarks(problem.benchmarks, problem.outcome_scale)
    return sorted((one for one in sizes.items() if one[1] > 0), key=lambda one: -one[1])


def sorting_errors(problem: Problem) -> dict[str, float]:
    """By control, a rough standard error of its sorting. It is large if the instrument is weak."""
    if problem.benchmarks is None:
        return {}
    wald = max(problem.two_stage.first_stage_f * len(problem.units.instruments), 1e-300)
    errors = problem.benchmarks.noise / wald**0.5
    return dict(zip(problem.benchmarks.controls, errors.tolist(), strict=True))


def benchmark_table(analysis: Analysis | None) -> pd.DataFrame:
    """One row for each group and control."""
    rows = []
    for problem in analysis.group_problems if analysis else ():
        place = {} if problem.group is None else {"group": problem.group}
        given = problem.benchmarks, problem.outcome_scale
        sizes = {bias.name: bias.benchmarks(*given) for bias in BENCHMARKED}
        sizes[_ERROR] = sorting_errors(problem)
        for control in sizes[LEAK.name]:
            own = {name: one[control] for name, one in sizes.items()}
            rows.append({**place, "control": control, **own})
    names = ["control", *(bias.name for bias in BENCHMARKED), _ERROR]
    return pd.DataFrame(rows, columns=None if rows else names)
