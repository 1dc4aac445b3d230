"""The workflow's config. `python -m ivbounds._workflow.config` prints its JSON schema."""

import json
from collections.abc import Mapping
from dataclasses import fields
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from ivbounds._datasets.specifications import SPECIFICATIONS
from ivbounds._errors import InputError
from ivbounds._method import DEFAULT_NODE_BUDGET, Constraints, Descent, Method, Start
from ivbounds._options import (
    Binning,
    Columns,
    Copula,
    Grid,
    Match,
    Options,
    Shape,
    Solver,
    Tolerance,
    check_together,
)
from ivbounds._table.file_format import FileFormat

Item = TypeVar("Item")
Several = Annotated[  # one value stands for a list of one
    tuple[Item, ...],
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
]
Name = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]*$")]
DesignName = Literal[
    "linear_weak",
    "linear_strong",
    "nonadditive_weak",
    "nonadditive_strong",
    "sigmoid",
    "skewed_noise",
    "binary_instrument",
    "integer_treatment",
    "irrelevant",
    "binary_outcome",
    "leaky",
    "squared_confounder",
]

_ROLES = {
    None: ("z", "x", "y"),
    "expenditure": ("logwages", "logexp", "food"),
    "colonial": ("logmort0", "risk", "loggdp"),
}


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, use_attribute_docstrings=True
    )


class Question(Section):
    """The options of `ivbounds bound` that shape the program."""

    at: Several[float] | None = None
    """Treatment values."""
    grid: Grid = "bulk"
    """Without `at`: the central 95 % of the treatment, or the paper's midpoints over its range."""
    points: int = 15
    """The size of that grid."""
    versus: float | None = None
    """Bound the effect against this treatment value."""
    bins: int | None = None
    """Bins of the instrument. By default they follow the data."""
    binning: Binning | None = None
    """By default nearest with fixed tolerances, and equal with confidence."""
    shape: Several[Shape] = ()
    """Of the mean curve."""
    outcome_range: tuple[float, float] | None = None
    """Least and greatest value of the mean curve."""
    max_slope: float | None = None
    """Of the mean curve, in size."""
    confounding_degree: int = 1
    """Of the Hermite polynomials through which confounding acts."""
    copula: Copula = "gaussian"
    """One Gaussian copula, or a mixture of them."""
    match: Match = "marginal"
    """Match p(y | z), or p(y | x, z) as well."""
    leak: float | None = None
    """The instrument's largest direct effect, in outcome units per unit."""

    def options(self, basis: str) -> Options:
        return Options(basis=basis, **{name: getattr(self, name) for name in Question.model_fields})


class Codes(Section):
    column: str
    """Its name in the file."""
    values: Several[str]
    """The codes or labels that mean yes."""


class Survey(Section):
    """Where a household-level file keeps what the paper's restrictions need."""

    married: Codes
    """The head is married."""
    together: Codes | None = None
    """The couple lives together, if the marital codes do not say so."""
    unemployed: Codes
    """The head is unemployed."""
    age: str
    """Of the head."""
    children: str
    """Their number."""
    earnings: str
    """The head's gross earnings."""
    expenditure: str
    """Total expenditure."""
    food: str
    """Expenditure on food, in the same money."""


class Dataset(Question):
    title: str | None = None
    """Shown above its panels. By default its name."""
    design: DesignName | None = None
    """Simulate this design."""
    rows: int = Field(default=5000, ge=10)
    """How many rows to simulate."""
    source: Literal["expenditure", "colonial"] | None = None
    """One of the paper's real data sets: the shipped copy, or with `file` the original."""
    file: str | None = None
    """A table in any format that `ivbounds bound` reads."""
    survey: Survey | None = None
    """The column map for the expenditure survey's own file."""
    outcome_file: str | None = None
    """A separate sample of the instrument and the outcome."""
    instrument: Several[str] = ()
    """Its column, or several."""
    treatment: str | None = None
    """Its column."""
    outcome: str | None = None
    """Its column."""
    covariates: Several[str] = ()
    """Numeric or categorical columns."""
    by: str | None = None
    """Bound each group of this column by itself."""
    weights: str | None = None
    """The column of sampling weights."""
    cluster: Several[str] | None = None
    """The column that labels dependent rows, or two such columns."""
    absorb: Several[str] = ()
    """Columns whose levels each get a fixed effect."""
    categorical: Several[str] = ()
    """Covariates and instruments whose numbers are codes."""
    missing: Several[str] = ()
    """Further spellings of a missing value."""
    decimal: str | None = None
    """The decimal mark, where the file leaves it in doubt."""
    encoding: str | None = None
    """Of a text file."""
    sheet: str | None = None
    """Of a workbook, or the data frame in an R file."""
    basis: Several[str] = Field(default=("quadratic",), min_length=1)
    """One basis or several: each makes a panel."""
    confidence: float | None = None
    """Set the tolerances from the data. With no tolerance at all, 0.95."""
    abs_tol: float | None = None
    """A fixed tolerance, in standardised units."""
    rel_tol: Several[float] = ()
    """A fixed relative tolerance, or a ladder of them."""
    wider_abs_tol: float | None = None
    """One more rung, at the widest rel_tol, for data that the others do not fit."""
    solvers: Several[Solver] | None = None
    """By default, all of the workflow's solvers that can take these options."""
    latent: bool = True
    """Fit the latent-variable models."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.design is None) == (self.source is None and self.file is None):
            raise InputError("give either design, or file or source")
        if (self.survey is not None) != (self.source == "expenditure" and self.file is not None):
            raise InputError("survey and file go together, for source: expenditure")
        if len(set(self.basis)) < len(self.basis):
            raise InputError("a basis is listed twice")
        self.file_format()
        self.check_solver("exact")
        for solver in self.solvers or ():
            self.check_solver(solver)
        return self

    @property
    def is_own(self) -> bool:
        return self.design is None and self.source is None

    def columns(self) -> Columns:
        if self.is_own and not (self.instrument and self.treatment and self.outcome):
            raise InputError("name the file's instrument, treatment and outcome")
        z, x, y = _ROLES[self.source]
        return Columns.chosen(
            instrument=self.instrument or (z,),
            treatment=self.treatment or x,
            outcome=self.outcome or y,
            covariates=self.covariates,
            by=self.by,
            weights=self.weights,
            cluster=self.cluster or (),
            absorb=self.absorb,
        )

    def file_format(self) -> FileFormat:
        return FileFormat(**{field.name: getattr(self, field.name) for field in fields(FileFormat)})

    def ladder(self) -> tuple[Tolerance, ...]:
        """From the widest tolerance to the tightest."""
        relative: list[float | None] = [*sorted(self.rel_tol, reverse=True)] or [None]
        rungs = [(self.abs_tol, one) for one in relative]
        if self.wider_abs_tol is not None:
            rungs.insert(0, (self.wider_abs_tol, relative[0]))
        ladder = tuple(dict.fromkeys(Tolerance.chosen(*rung, self.confidence) for rung in rungs))
        if len({rung.fixed for rung in ladder}) > 1:
            raise InputError("wider_abs_tol needs abs_tol or rel_tol")
        return ladder

    def check_solver(self, solver: Solver) -> None:
        for basis in self.basis:
            check_together(
                self.columns(),
                self.options(basis),
                self.ladder()[0],
                solver,
                self.outcome_file is not None,
            )


class DescentSection(Section):
    """The lagrangian solver. The defaults are the paper's, which has no `pool`."""

    rounds: int = Descent.rounds
    """Updates of the multipliers."""
    steps: int = Descent.steps
    """Gradient steps in each round."""
    learning_rate: float = Descent.learning_rate
    """Of SGD."""
    momentum: float = Descent.momentum
    """Of SGD."""
    temperature: float = Descent.temperature
    """τ in the first round."""
    growth: float = Descent.growth
    """τ's factor from round to round."""
    max_temperature: float = Descent.max_temperature
    """τ's cap."""
    pool: int = Descent.pool
    """Batches of 1,024 draws from which each step picks one. 0 draws afresh at every step."""
    constraints: Constraints = Descent.constraints
    """Monte Carlo moments, closed-form moments, or quantiles."""
    order: int = Descent.order
    """The highest moment matched."""
    quantiles: int = Descent.quantiles
    """How many interior quantiles are matched."""
    components: int = Descent.components
    """Of the mixture of Gaussian copulas."""
    start: Start = Descent.start
    """At random, or at the exact solver's witness."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        Descent(**self.model_dump())
        return self


class Variant(Section):
    dataset: Name
    """The data set to run it on."""
    basis: str
    """The basis to run it with."""
    descent: DescentSection = DescentSection()
    """What differs from the workflow's descent settings."""


class Figure(Section):
    datasets: Several[Name]
    """Each basis of each data set makes a panel, in this order."""
    columns: int = Field(default=3, ge=1)
    """Panels in a row."""


class Latent(Section):
    starts: int = Field(default=10, ge=1)
    """Random starts for each panel."""
    steps: int = Field(default=1000, ge=1)
    """Of Adam."""


class Paths(Section):
    dataset: Name
    """The data set to run it on."""
    levels: Several[float] = (0.25, 0.5, 0.75)
    """The outcome quantiles y*."""
    penalties: Several[float] = (100, 1000, 10000)
    """Weights λ on the mean squared distance between the CDFs."""
    paths: int = Field(default=120, ge=2)
    """Held at one time."""
    iterations: int = Field(default=100, ge=2)
    """Rounds of weighting and resampling."""


class Discretisation(Section):
    dataset: Name
    """The data set to cut into levels."""
    levels: int = Field(default=9, ge=2, le=12)
    """The most levels of the treatment."""


class Step(Question):
    label: str
    """The assumption that this step adds. Its other keys are added to those of the steps before."""


class Assumptions(Section):
    dataset: Name
    """The data set to bound."""
    basis: str
    """The basis of every step."""
    confidence: float = 0.95
    """The level of every step."""
    steps: tuple[Step, ...] = Field(min_length=1)
    """From the weakest assumptions to the strongest."""

    def options(self, step: int) -> Options:
        merged: dict[str, Any] = {}
        for one in self.steps[: step + 1]:
            merged |= one.model_dump(exclude_unset=True, exclude={"label"})
        return Question(**merged).options(self.basis)


class Case(Question):
    design: str
    """What to simulate: a design, or a specification in _datasets/specifications.py."""
    rows: Several[int] | None = None
    """Its own sample sizes."""
    basis: Annotated[str, Field(pattern=r"^(linear|quadratic|cubic|poly:|spline:)")] = "linear"
    """A polynomial or spline basis."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.design not in SPECIFICATIONS:
            raise InputError(f"design must be one of {', '.join(SPECIFICATIONS)}")
        return self


class Coverage(Section):
    cases: dict[Name, Case] = {}
    """Each case is run at each sample size."""
    rows: Several[int] = (500, 5000, 50000)
    """The sample sizes of cases that name none."""
    replications: int = Field(default=200, ge=1)
    """For each case and size."""
    confidence: float = 0.95
    """The level under test."""


class Config(Section):
    """The ivbounds workflow."""

    results: str = Field(default="results", pattern=r"^[^{}]+$")
    """The folder for everything that the workflow writes."""
    seed: int = 0
    """For simulation, learned bases, baselines and the descent."""
    solvers: Several[Solver] = Field(default=("exact", "lagrangian"), min_length=1)
    """The solvers to run."""
    only: Several[Name] | None = None
    """Run just these data sets, and leave out whatever needs another."""
    node_budget: int = DEFAULT_NODE_BUDGET
    """The exact solver's limit on semidefinite programs for each end of a bound."""
    descent: DescentSection = DescentSection()
    """The lagrangian solver's settings."""
    latent: Latent = Latent()
    """The latent-variable models' settings."""
    datasets: dict[Name, Dataset] = {}
    """The data sets, by name."""
    figures: dict[Name, Figure] = {}
    """Figures of several data sets. A data set that is in none gets a figure of its own."""
    variants: dict[Name, Variant] = {}
    """Variants of the lagrangian solver, each run on one panel."""
    explain: Several[Annotated[str, Field(pattern=r"^\w+/[\w:]+$")]] = ()
    """Panels, as dataset/basis, whose explaining picture is drawn by default."""
    kiv_search: Several[Name] = ()
    """Simulated data sets on which to search KIV's penalties."""
    paths: Paths | None = None
    """Gunsilius's path sampling."""
    discretisation: Discretisation | None = None
    """Balke–Pearl bounds on a treatment cut into levels."""
    assumptions: Assumptions | None = None
    """The figure of bounds that narrow as assumptions are added."""
    coverage: Coverage = Coverage()
    """The coverage study, which runs only as the target `coverage`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        Method("exact", self.node_budget, self.seed)
        studies = (self.paths, self.discretisation, self.assumptions, *self.variants.values())
        named = [
            *(self.only or ()),
            *self.kiv_search,
            *(panel.partition("/")[0] for panel in self.explain),
            *(name for figure in self.figures.values() for name in figure.datasets),
            *(study.dataset for study in studies if study),
        ]
        if unknown := [name for name in named if name not in self.datasets]:
            raise InputError(f"{unknown[0]!r} is used but is not among the datasets")
        if real := [name for name in self.kiv_search if self.datasets[name].design is None]:
            raise InputError(f"kiv_search needs a known truth, which {real[0]!r} lacks")
        for variant in self.variants.values():
            self.datasets[variant.dataset].options(variant.basis)
        for step in range(len(self.assumptions.steps)) if self.assumptions else ():
            assert self.assumptions is not None
            self.assumptions.options(step)
        for case in self.coverage.cases.values():
            case.options(case.basis)
        return self


def parse_config(given: Mapping[str, Any]) -> Config:
    try:
        return Config.model_validate(given)
    except ValidationError as error:
        raise InputError("Bad config:\n" + "\n".join(map(_describe, error.errors()))) from None


def _describe(fault: Mapping[str, Any]) -> str:
    place = ".".join(map(str, fault["loc"])) or "config"
    if fault["type"] == "extra_forbidden":
        return f"  {place}: unknown key. docs/config.md lists the keys."
    return f"  {place}: {fault['msg'].removeprefix('Value error, ')}"


def schema() -> str:
    return json.dumps(Config.model_json_schema(), indent=1, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    print(schema(), end="")
