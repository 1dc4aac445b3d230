"""The sections of the config that set up the solvers' variants and the side experiments."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from ivbounds._datasets.designs import check_design
from ivbounds._options.method import Descent
from ivbounds._options.question import Options
from ivbounds_workflow._config.section import Name, Question, Section, Several, with_options
from ivbounds_workflow._studies.specifications import SPECIFICATIONS


@with_options(Descent)
class DescentSection(Section):
    """The lagrangian solver. Its keys are those of `ivbounds.Descent`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.record(Descent)
        return self


class Variant(Section):
    """Other settings of the descent, run on one panel."""

    dataset: Name
    """The data set to run it on."""
    basis: str
    """The basis to run it with."""
    descent: DescentSection = DescentSection()
    """What differs from the workflow's descent settings."""


class PanelGrid(Section):
    """A figure of several data sets."""

    datasets: Several[Name]
    """Each basis of each data set makes a panel, in this order."""
    columns: int = Field(default=3, ge=1)
    """Panels in a row."""


class Latent(Section):
    """The latent-variable models."""

    starts: int = Field(default=10, ge=1)
    """Random starts for each panel."""
    steps: int = Field(default=1000, ge=1)
    """Of Adam."""


class Paths(Section):
    """Gunsilius's path sampling."""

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
    """Balke–Pearl bounds on a treatment that is cut into levels."""

    dataset: Name
    """The data set to cut into levels."""
    levels: int = Field(default=10, ge=2, le=12)
    """The most levels of the treatment. The even numbers up to it are run."""


class Step(Question):
    """One panel of the assumptions figure."""

    label: str
    """The assumption that this step adds. Its other keys are added to those of the steps before."""


class Assumptions(Section):
    """Bounds that narrow as assumptions are added."""

    dataset: Name
    """The data set to bound."""
    basis: str
    """The basis of every step."""
    confidence: float = 0.95
    """The level of every step."""
    steps: tuple[Step, ...] = Field(min_length=1)
    """From the weakest assumptions to the strongest."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for step in range(len(self.steps)):
            self.options(step)
        return self

    def options(self, step: int) -> Options:
        """Those of one step, on top of the steps before it."""
        merged: dict[str, Any] = {}
        for one in self.steps[: step + 1]:
            merged |= one.model_dump(exclude_unset=True, exclude={"label"})
        return Question(**merged).options(self.basis)


class Case(Question):
    """One design and one question of the coverage study."""

    design: str
    """A design, module:function, or one of the coverage study's own specifications."""
    rows: Several[int] | None = None
    """Its own sample sizes."""
    replications: dict[int, Annotated[int, Field(ge=1)]] = {}
    """Its own number of replications, at some of the sample sizes."""
    basis: str = "linear"
    """The basis to bound it with."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_design(self.design, SPECIFICATIONS)
        self.options(self.basis)
        return self


class Coverage(Section):
    """How often the bounds cover a known curve."""

    cases: dict[Name, Case] = {}
    """Each case is run at each sample size."""
    rows: Several[int] = (500, 5000, 50000)
    """The sample sizes of cases that name none."""
    replications: int = Field(default=200, ge=1)
    """For each case and size."""
    confidence: float = 0.95
    """The level under test."""

    def runs(self, case: str, rows: int) -> int:
        """The replications of one case at one sample size."""
        return self.cases[case].replications.get(rows, self.replications)
