"""The rule that sets the limit M on the curvature, if the user does not.

No rule can be valid for every curve, since a narrow bend can hide in any sample (Low 1997,
"On nonparametric confidence intervals", Annals of Statistics 25). So its M is stated as an
assumption, and only the coverage study supports the constants below.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from ivbounds._regression.quantities import Quantities
from ivbounds._regression.smooth.candidates import CURVATURE
from ivbounds._regression.smooth.penalised import PenalisedEstimator
from ivbounds._regression.sorting import SORTING
from ivbounds._sample.outcome_scale import OutcomeScale
from ivbounds._stored import stored
from ivbounds._types import Flags

SAFETY = 1.5  # the factor on the fitted curvature, which the penalty has shrunk
# A slope's bias depends on the curvature close to its own treatment, which the fit flattens most.
# So for slopes the whole limit is multiplied by this.
SLOPE_FACTOR = 3.0
# The floor is one standard error of the overall curvature. A bend that is barely seen is flattened
# most by the fit. So if the data hint at one, the floor rises to three standard errors of the local
# curvature, in a fit with three degrees of freedom. Two are too few with a weak genetic score.
OVERALL_ERRORS, LOCAL_ERRORS, LOCAL_FREEDOM = 1.0, 3.0, 3.0
# They hint at one if Mallows's criterion, with this weight in place of its 2, spends more than
# these degrees of freedom on bends.
HINT_WEIGHT, HINT_FREEDOM = 1.25, 0.1
CENTRAL = (0.025, 0.975)  # the fitted curvature is read between these quantiles
# The limit is never one that its own tests reject, even at the lowest confidence level. This is
# more than the chance that they then allow on one side of each.
TEST_TAIL = 0.005
# Standardised. The floor of a sample that says nothing of the curvature: a curve that strays by one
# standard deviation of the outcome over one of the treatment.
HIGHEST_FLOOR = 8.0


@stored("CurvatureRule")
@dataclass(frozen=True)
class CurvatureRule:
    """In outcome units per squared unit of treatment."""

    fitted: float  # from the sharpest bend that the data show
    floor: float  # a curvature that they could have missed
    hidden: float = 0.0  # the curvature that each unit of sorting could cancel in the data

    def limit(self, sorting: float) -> float:
        return max(self.fitted, self.floor) + sorting * self.hidden

    def for_slopes(self) -> "CurvatureRule":
        return replace(self, fitted=SLOPE_FACTOR * self.fitted, floor=SLOPE_FACTOR * self.floor)


def curvature_rule(estimator: PenalisedEstimator) -> CurvatureRule:
    """From the control function's fit. With two values of the treatment, nothing can bend."""
    bends, sample = estimator.bends, estimator.design.layout.sample
    if not len(bends):
        return CurvatureRule(0.0, 0.0)
    low, high = np.quantile(sample.treatment, CENTRAL)
    central = (bends.breaks[1:] >= low) & (bends.breaks[:-1] <= high)
    fitted = estimator.curvatures(estimator.estimated(estimator.mallows_fit()))[central]
    needed = max(SAFETY * np.abs(fitted).max(), *map(_least_accepted, estimator.bend_tests))
    floor, scale = min(_floor(estimator, central), HIGHEST_FLOOR), OutcomeScale(sample.units)
    overall = estimator.bend_tests[0].other_biases.get(SORTING, np.zeros(0))
    sizes = needed, floor, SAFETY * overall.max(initial=0)
    return CurvatureRule(*(scale.curvature.restore(float(one)) for one in sizes))


def _floor(estimator: PenalisedEstimator, central: Flags) -> float:
    overall = np.sqrt(estimator.variances(estimator.overall_curvature[:, None])).item()
    floor = OVERALL_ERRORS * overall if overall else np.inf
    if estimator.freedoms[estimator.mallows_fit(HINT_WEIGHT)] <= HINT_FREEDOM:
        return floor
    each = [estimator.variances(estimator.curvatures(fit)[:, central]) for fit in estimator.path]
    logarithms = np.log(np.maximum(np.median(each, axis=1), 1e-300)) / 2
    local = np.exp(np.interp(LOCAL_FREEDOM, estimator.freedoms, logarithms))
    return max(floor, LOCAL_ERRORS * float(local))


def _least_accepted(tests: Quantities) -> float:
    reach = -stdtrit(tests.degrees_of_freedom, TEST_TAIL) * np.sqrt(tests.variances[:, 0])
    return float(((np.abs(tests.estimates) - reach) / tests.other_biases[CURVATURE]).max(initial=0))
