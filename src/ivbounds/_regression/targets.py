"""Linear functions of the mean curve, in a form that suits any columns which span it."""

from collections.abc import Hashable
from dataclasses import dataclass

from ivbounds._sample.estimand import CurveRows, Estimand
from ivbounds._types import Floats, Ints


@dataclass(frozen=True)
class Targets:
    """An estimand at P points, in ascending order, so that neighbours have the closest errors."""

    estimand: Estimand
    treatments: Floats  # standardised, as `Estimand.treatments` gives them
    order: Ints  # (P,) sorts the points

    @property
    def key(self) -> Hashable:
        """Equal for equal targets."""
        return self.estimand, self.treatments.tobytes(), self.order.tobytes()

    def of(self, curve: CurveRows) -> Floats:
        """Their values, (P, J), if the mean curve were each of the J columns of `curve`."""
        return self.estimand.combine(self.estimand.evaluate(curve, self.treatments))[self.order]
