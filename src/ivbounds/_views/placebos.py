"""What the placebos say, allowing for their number and for the sorting that is assumed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from ivbounds._bounds.analysis import Analysis
from ivbounds._bounds.problem import Problem
from ivbounds._options.question import Options
from ivbounds._options.tolerance import DEFAULT_CONFIDENCE
from ivbounds._sample.sample import PlaceboTest

COLUMNS = "column", "p_value", "failed", "balance_p", "rank_p", "sorting", "least_sorting", "rows"


@dataclass(frozen=True)
class PlaceboVerdict:
    """Each p-value is multiplied by the number of tests, as in Bonferroni's correction."""

    test: PlaceboTest
    balance_p: float  # that it is unrelated to the instrument
    rank_p: float  # that the assumed sorting explains the rest. NaN with no copula
    error_rate: float
    sorting: float  # an estimate, for an outcome that is the placebo itself
    least_sorting: float  # at which the test of the ranks passes

    @property
    def p_value(self) -> float:
        return float(np.fmin(self.balance_p, self.rank_p))

    @property
    def failed(self) -> bool:
        return self.p_value < self.error_rate

    @property
    def imbalanced(self) -> bool:
        return self.balance_p < self.error_rate


def placebo_verdicts(options: Options, problem: Problem) -> list[PlaceboVerdict]:
    """A method with no copula does not use the ranks, so only the balance is tested."""
    ranked = options.copula != "none"
    count = len(problem.placebos) * (1 + ranked)
    error_rate, found = 1 - (problem.tolerance.confidence or DEFAULT_CONFIDENCE), []
    for test in problem.placebos:
        sizes, freedom = np.abs(test.statistics), test.degrees_of_freedom
        excess = np.maximum(sizes - [0, (options.sorting or 0) * test.by_sorting], 0)
        balance_p, rank_p = np.minimum(2 * count * stdtr(freedom, -excess), 1).tolist()
        chance = -stdtrit(freedom[1], error_rate / (2 * count))
        sortings = np.maximum(sizes[1] - np.array([0, chance]), 0) / (test.by_sorting or np.nan)
        if not ranked:
            rank_p, sortings = np.nan, np.full(2, np.nan)
        found.append(PlaceboVerdict(test, balance_p, rank_p, error_rate, *sortings.tolist()))
    return found


def placebo_table(analysis: Analysis | None) -> pd.DataFrame:
    """One row for each group and placebo."""
    rows = list(_rows(analysis)) if analysis else []
    return pd.DataFrame(rows, columns=None if rows else COLUMNS)


def _rows(analysis: Analysis) -> Iterator[dict[str, Any]]:
    for problem in analysis.group_problems:
        place = {} if problem.group is None else {"group": problem.group}
        for one in placebo_verdicts(analysis.options, problem):
            yield place | {
                name: getattr(one.test if name in ("column", "rows") else one, name)
                for name in COLUMNS
            }
