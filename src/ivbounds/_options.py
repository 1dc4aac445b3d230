"""What a user can ask for. The command, the Python call and the config all end up here."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, get_args

from ivbounds._errors import InputError

Solver = Literal["exact", "lagrangian"]
Binning = Literal["nearest", "equal"]
Grid = Literal["bulk", "range"]
Shape = Literal["increasing", "decreasing", "convex", "concave"]
Copula = Literal["gaussian", "mixture"]
Match = Literal["marginal", "joint"]
Family = Literal["poly", "spline", "mlp", "gp"]

MAX_BINS = 100
MAX_POINTS = 500
MAX_DEGREE = 10
MAX_FUNCTIONS = 16
MAX_CONFOUNDING_DEGREE = 4
MAX_COEFFICIENTS = 40  # functions × (1 + confounding degree); solve time grows as its sixth power
DEFAULT_CONFIDENCE = 0.95

_NAMED_DEGREES = {"linear": 1, "quadratic": 2, "cubic": 3}
_SIZE_LIMITS: dict[Family, tuple[int, int]] = {
    "poly": (1, MAX_DEGREE),
    "spline": (2, MAX_FUNCTIONS),
    "mlp": (1, MAX_FUNCTIONS),
    "gp": (1, MAX_FUNCTIONS),
}


@dataclass(frozen=True)
class BasisSpec:
    family: Family
    size: int  # the degree of a polynomial, otherwise the K of family:K

    @classmethod
    def parse(cls, text: str) -> "BasisSpec":
        name, _, size = str(text).partition(":")
        if name in _NAMED_DEGREES and name == text:
            return cls("poly", _NAMED_DEGREES[name])
        for family, (least, most) in _SIZE_LIMITS.items():
            if name == family and size.isdecimal():
                check_integer(f"The size of basis {family}", int(size), least, most)
                return cls(family, int(size))
        raise InputError(
            f"Unknown basis {text!r}. Use linear, quadratic, cubic, poly:DEGREE, spline:K, "
            "mlp:K or gp:K."
        )

    @property
    def functions(self) -> int:
        return self.size + (self.family != "spline")

    @property
    def learned(self) -> bool:
        return self.family in ("mlp", "gp")


@dataclass(frozen=True)
class Columns:
    """Which column plays which role."""

    instrument: tuple[str, ...]
    treatment: str
    outcome: str
    covariates: tuple[str, ...] = ()
    by: str | None = None
    weights: str | None = None
    cluster: str | None = None
    crossed_cluster: str | None = None  # the second way, of two
    absorb: tuple[str, ...] = ()

    @classmethod
    def chosen(cls, cluster: Sequence[str] = (), **roles: Any) -> "Columns":
        """With `cluster` as users give it: no column, one or two."""
        ways: list[str | None] = [*dict.fromkeys(cluster)]
        if len(ways) > 2:
            raise InputError(
                f"cluster takes one column or two, not {len(ways)}: {', '.join(map(repr, ways))}."
            )
        first, second, *_ = *ways, None, None
        return cls(**roles, cluster=first, crossed_cluster=second)

    @property
    def clusters(self) -> tuple[str, ...]:
        return tuple(name for name in (self.cluster, self.crossed_cluster) if name is not None)

    def __post_init__(self) -> None:
        if not self.instrument:
            raise InputError("Name at least one column as the instrument.")
        seen: dict[str, str] = {}
        for role, name in self.roles():
            if name in seen:
                raise InputError(
                    f"Column {name!r} is named twice, as {seen[name]} and as {role}. "
                    "Give each role its own column."
                )
            seen[name] = role

    def roles(self) -> list[tuple[str, str]]:
        """(role, column) pairs. The cluster is left out: it may repeat any of them."""
        single = {
            "treatment": self.treatment,
            "outcome": self.outcome,
            "by": self.by,
            "weights": self.weights,
        }
        return [
            *(("instrument", name) for name in self.instrument),
            *((role, name) for role, name in single.items() if name is not None),
            *(("covariate", name) for name in self.covariates),
            *(("absorbed effect", name) for name in self.absorb),
        ]


@dataclass(frozen=True)
class Tolerance:
    """How far a model's moments may be from the data's: fixed, or set by a confidence level."""

    abs_tol: float | None = None
    rel_tol: float | None = None
    confidence: float | None = None

    @classmethod
    def chosen(
        cls, abs_tol: float | None, rel_tol: float | None, confidence: float | None
    ) -> "Tolerance":
        if abs_tol is None and rel_tol is None:
            level = DEFAULT_CONFIDENCE if confidence is None else confidence
            check_number("confidence", level)
            if not 0.5 <= level < 1:
                raise InputError(f"confidence must be at least 0.5 and below 1, not {level}.")
            return cls(confidence=float(level))
        if confidence is not None:
            raise InputError(
                "confidence sets the tolerances from the data, so it contradicts abs_tol and "
                "rel_tol. Give one or the other."
            )
        for name, value in (("abs_tol", abs_tol), ("rel_tol", rel_tol)):
            check_number(name, value, least=0, most=1000)
        if not abs_tol and not rel_tol:
            raise InputError("No model fits a sample exactly: make abs_tol or rel_tol positive.")
        return cls(float(abs_tol or 0), float(rel_tol or 0))

    @property
    def fixed(self) -> bool:
        return self.confidence is None

    def __str__(self) -> str:
        if self.confidence is not None:
            return f"{percent(self.confidence)} confidence"
        return f"abs_tol {self.abs_tol:g}, rel_tol {self.rel_tol:g}"


def percent(level: float, rounding: Callable[[float], int] = round) -> str:
    """A confidence level, with the digits that give its error rate to two."""
    places = max(1, 1 - math.floor(math.log10(100 * (1 - level))))
    shown = rounding(round(100 * level * 10**places, 6)) / 10**places
    return f"{shown:.{places}f}".rstrip("0").rstrip(".") + " %"


@dataclass(frozen=True)
class Options:
    """The question and the assumptions, in the user's units. See docs/options.md."""

    basis: str = "quadratic"
    at: tuple[float, ...] | None = None
    grid: Grid = "bulk"
    points: int = 15
    versus: float | None = None
    bins: int | None = None
    binning: Binning | None = None
    shape: tuple[Shape, ...] = ()
    outcome_range: tuple[float, ...] | None = None
    max_slope: float | None = None
    confounding_degree: int = 1
    copula: Copula = "gaussian"
    match: Match = "marginal"
    leak: float | None = None

    def __post_init__(self) -> None:
        self._check_question()
        self._check_assumptions()
        coefficients = BasisSpec.parse(self.basis).functions * (1 + self.confounding_degree)
        if coefficients > MAX_COEFFICIENTS:
            raise InputError(
                f"Basis {self.basis} with confounding_degree {self.confounding_degree} has "
                f"{coefficients} coefficients; the limit is {MAX_COEFFICIENTS}. Lower either."
            )

    def _check_question(self) -> None:
        if self.at is not None:
            check_integer("The number of points in at", len(self.at), 1, MAX_POINTS)
            for point in self.at:
                check_number("at", point)
        check_choice("grid", self.grid, Grid)
        check_integer("points", self.points, 1, MAX_POINTS)
        check_number("versus", self.versus)
        if self.bins is not None:
            check_integer("bins", self.bins, 2, MAX_BINS)
        if self.binning is not None:
            check_choice("binning", self.binning, Binning)

    def _check_assumptions(self) -> None:
        for shape in self.shape:
            check_choice("shape", shape, Shape)
        for one, other in (("increasing", "decreasing"), ("convex", "concave")):
            if one in self.shape and other in self.shape:
                raise InputError(f"The shapes {one} and {other} contradict each other. Keep one.")
        if (ends := self.outcome_range) is not None and not (
            len(ends) == 2 and all(isinstance(end, Real) for end in ends) and ends[0] < ends[1]
        ):
            raise InputError(f"outcome_range must be two numbers, the lower first, not {ends}.")
        check_number("max_slope", self.max_slope, least=0)
        check_number("leak", self.leak, least=0)
        check_integer("confounding_degree", self.confounding_degree, 1, MAX_CONFOUNDING_DEGREE)
        check_choice("copula", self.copula, Copula)
        check_choice("match", self.match, Match)


def check_together(
    columns: Columns, options: Options, tolerance: Tolerance, solver: Solver, two_samples: bool
) -> None:
    """Refuse the combinations that have no sound meaning, with the reason."""
    check_choice("solver", solver, Solver)
    if options.binning == "nearest" and not tolerance.fixed:
        raise InputError(
            "Confidence bands use equal bins. Drop binning nearest, or give abs_tol and rel_tol."
        )
    if columns.cluster is not None and tolerance.fixed:
        raise InputError(
            "cluster changes only the sampling error, which fixed tolerances ignore. "
            "Drop cluster, or use confidence in place of abs_tol and rel_tol."
        )
    needs_pairs = {
        "covariates": bool(columns.covariates),
        "absorb": bool(columns.absorb),
        "match joint": options.match == "joint",
        f"basis {options.basis}": BasisSpec.parse(options.basis).learned,
    }
    if two_samples and (name := _first(needs_pairs)):
        raise InputError(
            f"{name} needs the treatment and the outcome in the same rows, so it cannot be "
            "used with outcome_file."
        )
    if solver == "exact":
        return
    if not tolerance.fixed:
        raise InputError(
            "The lagrangian solver can stop short of the true bounds, so it cannot carry a "
            "confidence level. Give abs_tol and rel_tol, or use the exact solver."
        )
    exact_only = {
        "covariates": bool(columns.covariates),
        "absorbed effects": bool(columns.absorb),
        "shape": bool(options.shape),
        "outcome_range": options.outcome_range is not None,
        "max_slope": options.max_slope is not None,
        "confounding_degree": options.confounding_degree > 1,
        "match joint": options.match == "joint",
        "leak": options.leak is not None,
    }
    if name := _first(exact_only):
        raise InputError(
            f"The lagrangian solver is the paper's algorithm, which has no {name}. "
            "Use the exact solver."
        )


def _first(conditions: dict[str, bool]) -> str | None:
    return next((name for name, holds in conditions.items() if holds), None)


def check_choice(name: str, value: object, choices: object) -> None:
    if value not in get_args(choices):
        raise InputError(f"{name} must be one of {', '.join(get_args(choices))}, not {value!r}.")


def check_integer(name: str, value: object, least: int, most: int) -> None:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}.")


def check_number(
    name: str, value: object, least: float = -math.inf, most: float = math.inf
) -> None:
    """Accept None, or a finite number in [least, most]."""
    if value is None:
        return
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if float(value) < least:
        raise InputError(f"{name} must be at least {least:g}, not {value}.")
    if float(value) > most:
        raise InputError(f"{name} must be at most {most:g}, not {value}.")
