"""Which of the candidate estimates of a smooth curve are used, and their critical values.

A more flexible fit has less worst-case bias and more error. The choice makes the intervals shortest
at the assumed curvature. It looks at errors and biases, and never at an estimate.
"""

import numpy as np
from scipy.special import stdtrit

from ivbounds._inference.inversion import fieller_interval, folded_critical, is_bounded
from ivbounds._inference.simultaneous import single_tail
from ivbounds._options.question import Options
from ivbounds._program.intervals import allowed_bias
from ivbounds._regression.quantities import Quantities
from ivbounds._regression.smooth.candidates import CandidateEstimates
from ivbounds._sample.outcome_scale import OutcomeScale
from ivbounds._types import Floats

# The choice is made for this error rate at every level, so that intervals at different levels are
# nested. The best fit hardly changes with the level.
CHOSEN_FOR = 0.045


def best_estimates(
    candidates: CandidateEstimates, options: Options, outcome: OutcomeScale
) -> Quantities:
    """Each target's own best fit, or the straight fit for all if that is shorter in total.

    A straight fit's errors are highly correlated, which lowers their joint critical value.
    """
    count = len(candidates.rows)
    first = np.zeros(count, np.intp)
    if not count:
        return candidates.chosen(first)
    shortest = interval_lengths(candidates, options, outcome).argmin(axis=0)
    own = candidates.chosen(shortest)
    if count == 1 or not shortest.any():  # the straight fit has been weighed already
        return own

    def total(one: Quantities) -> tuple[int, float]:
        bias = allowed_bias(one, options, outcome)
        return _total(one, bias_aware_critical(one, bias, CHOSEN_FOR), bias)

    return min(candidates.chosen(first), own, key=total)


def interval_lengths(
    candidates: CandidateEstimates, options: Options, outcome: OutcomeScale
) -> Floats:
    """The length of each candidate's interval, (L, A), if the targets share the error rate."""
    every, count = candidates.estimates, len(candidates.rows)
    bias = allowed_bias(every, options, outcome)
    return _lengths(every, _folded(every, bias, CHOSEN_FOR / count), bias).reshape(-1, count)


def bias_aware_critical(quantities: Quantities, bias: Floats, error_rate: float) -> Floats:
    """The c of each quantity, (A,), by the better of two ways to hold them all at once.

    Hunter's inequality gains from correlated errors. Bonferroni's can gain from the bias, which
    leaves one tail of each interval almost empty.
    """
    separate = _folded(quantities, bias, error_rate / max(len(bias), 1))
    if len(bias) == 1:  # which no other correlates with
        return separate
    tail = single_tail(error_rate, quantities.correlations)
    chained = -stdtrit(quantities.degrees_of_freedom, tail)
    return min(chained, separate, key=lambda critical: _total(quantities, critical, bias))


def _folded(quantities: Quantities, bias: Floats, error_rate: float) -> Floats:
    """`folded_critical` at the largest error within each interval, where it is greatest.

    Each round starts from an interval that is valid, and so ends with a shorter one that is too.
    """
    freedom, variances = quantities.degrees_of_freedom, quantities.variances
    critical = -stdtrit(freedom, error_rate / 2)
    bounded = is_bounded(variances, critical)
    for _ in range(2):
        reach = np.abs(fieller_interval(np.zeros(len(bias)), variances, critical, bias)).max(axis=0)
        error = np.maximum(np.sqrt(variances[:, 0]), (reach - bias) / critical)
        critical = folded_critical(bounded * bias / np.maximum(error, 1e-300), freedom, error_rate)
    return critical


def _lengths(quantities: Quantities, critical: Floats, bias: Floats) -> Floats:
    lower, upper = fieller_interval(np.zeros(len(bias)), quantities.variances, critical, bias)
    return np.where(is_bounded(quantities.variances, critical), upper - lower, np.inf)


def _total(quantities: Quantities, critical: Floats, bias: Floats) -> tuple[int, float]:
    """How many intervals are infinite, and the length of the others."""
    lengths = _lengths(quantities, critical, bias)
    return int(np.isinf(lengths).sum()), float(lengths.sum(where=np.isfinite(lengths)))
