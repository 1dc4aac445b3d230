"""The sorting that it takes for a test to pass."""

from collections.abc import Callable

from ivbounds._bounds.problem import Problem
from ivbounds._options.question import Options
from ivbounds._program.biases.sorting import SORTING_LIMIT
from ivbounds._regression.sorting import SORTING

# The search's range, which is that of a sign's breakdown value, and the ratio at which it stops.
LEAST, MOST, CLOSE = 1e-6, 100.0, 1.001


def has_sorting(problem: Problem) -> bool:
    """Whether its estimates and tests can allow for sorting."""
    sets = problem.evidence.all_quantities if problem.evidence else ()
    return any(SORTING in one.other_biases for one in sets)


def needed_sorting(options: Options, passes: Callable[[Options], bool]) -> float:
    """The largest sorting, up to `MOST`, at which a test fails. It must fail with `options`."""
    fails, high = SORTING_LIMIT.size(options), MOST
    while high > CLOSE * max(fails, LEAST):
        middle = (max(fails, LEAST) * high) ** 0.5
        if passes(SORTING_LIMIT.at_size(options, middle)):
            high = middle
        else:
            fails = middle
    return fails
