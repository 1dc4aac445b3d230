"""The question and the assumptions."""

from dataclasses import dataclass
from numbers import Real
from typing import Literal

from ivbounds._errors import InputError
from ivbounds._options.basis import BASIS_NAMES, BasisSpec
from ivbounds._options.curve_limit import CurveLimit, parse_limits
from ivbounds._options.declaration import check_fields, check_integer, option

Binning = Literal["nearest", "equal"]
Grid = Literal["bulk", "range"]
Shape = Literal["increasing", "decreasing", "convex", "concave"]
Copula = Literal["gaussian", "mixture"]
Match = Literal["marginal", "joint"]

MAX_POINTS = 500
MAX_COEFFICIENTS = 40  # functions × (1 + confounding degree); solve time grows as its sixth power


@dataclass(frozen=True)
class Options:
    """What shapes the program, besides the data and the tolerance. In the user's units."""

    basis: str = option("quadratic", f"Of each unit's response: {BASIS_NAMES}.", "NAME")
    at: tuple[float, ...] | None = option(
        None, f"At most {MAX_POINTS} treatment values. By default, a grid.", "X"
    )
    grid: Grid = option(
        "bulk", "The central 95 % (all values, if at most 25), or midpoints over the range."
    )
    points: int = option(15, "The size of that grid.", "N", least=1, most=MAX_POINTS)
    versus: float | None = option(
        None, "Bound the effect against this treatment, and report breakdown_leak.", "X0"
    )
    bins: int | None = option(
        None, "Of the instrument. By default they follow the data.", "M", least=2, most=100
    )
    binning: Binning | None = option(None, "By default equal, or nearest with fixed tolerances.")
    shape: tuple[Shape, ...] = option((), "Of the mean curve.", exact_only=True)
    outcome_range: tuple[float, ...] | None = option(
        None, "Of the mean curve. Either end may be infinite.", ("LO", "HI"), exact_only=True
    )
    max_slope: float | None = option(
        None, "Of the mean curve, in size.", "S", least=0, exact_only=True
    )
    curve_limit: tuple[str, ...] = option(
        (), "Linear limits on the mean curve f, as in 'f(0) = 2'.", "TEXT", exact_only=True
    )
    confounding_degree: int = option(
        1, "1 is the paper's. A higher one assumes less.", "D", least=1, most=4, exact_only=True
    )
    copula: Copula = option("gaussian", "A mixture of Gaussian copulas assumes less than one.")
    match: Match = option("marginal", "Match p(y | z), or p(y | x, z) as well.", exact_only=True)
    leak: float | None = option(
        None,
        "The instrument's largest direct effect, per unit of it.",
        "DELTA",
        least=0,
        exact_only=True,
    )

    def __post_init__(self) -> None:
        check_fields(self)
        if self.at is not None:
            check_integer("The number of points in at", len(self.at), 1, MAX_POINTS)
        for one, other in (("increasing", "decreasing"), ("convex", "concave")):
            if one in self.shape and other in self.shape:
                raise InputError(f"The shapes {one} and {other} contradict each other. Keep one.")
        if (ends := self.outcome_range) is not None and not (
            len(ends) == 2 and all(isinstance(end, Real) for end in ends) and ends[0] < ends[1]
        ):
            raise InputError(f"outcome_range must be two numbers, the lower first, not {ends}.")
        check_integer("The number of limits on the curve", len(self.limits), 0, MAX_POINTS)
        self.check_size(BasisSpec.parse(self.basis).functions)

    @property
    def limits(self) -> list[CurveLimit]:
        return [limit for text in self.curve_limit for limit in parse_limits(text)]

    def check_size(self, functions: int) -> None:
        """Refuse a program that would take too long with this many basis functions."""
        if (coefficients := functions * (1 + self.confounding_degree)) > MAX_COEFFICIENTS:
            raise InputError(
                f"Basis {self.basis} with confounding_degree {self.confounding_degree} has "
                f"{coefficients} coefficients; the limit is {MAX_COEFFICIENTS}. Lower either."
            )
