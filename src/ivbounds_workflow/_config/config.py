"""The whole config, and its JSON schema."""

import json
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, model_validator

from ivbounds._errors import InputError
from ivbounds._options.method import Method, Solver
from ivbounds._own import REFERENCE
from ivbounds_workflow._config import experiments
from ivbounds_workflow._config.dataset import Dataset
from ivbounds_workflow._config.section import Name, Section, Several, with_options


@with_options(Method, but="solver")
class Config(Section):
    """The ivbounds workflow."""

    results: str = Field(default="results", pattern=r"^[^{}]+$")
    """The folder for everything that the workflow writes."""
    solvers: Several[Solver] = Field(default=("exact", "lagrangian"), min_length=1)
    """The solvers to run."""
    only: Several[Name] | None = None
    """Run just these data sets, and leave out whatever needs another."""
    descent: experiments.DescentSection = experiments.DescentSection()
    """The lagrangian solver's settings."""
    latent: experiments.Latent = experiments.Latent()
    """The latent-variable models' settings."""
    baselines: dict[Name, Annotated[str, Field(pattern=f"^{REFERENCE}$")]] = {}
    """Further curves for the panels: each names f(z, x, y, at) as module:function."""
    datasets: dict[Name, Dataset] = {}
    """The data sets, by name."""
    figures: dict[Name, experiments.PanelGrid] = {}
    """Figures of several data sets. A data set that is in none gets a figure of its own."""
    variants: dict[Name, experiments.Variant] = {}
    """Variants of the lagrangian solver, each run on one panel."""
    explain: Several[Annotated[str, Field(pattern=r"^\w+/[\w.:]+$")]] = ()
    """Panels, as dataset/basis, whose explaining picture is drawn by default."""
    kiv_search: Several[Name] = ()
    """Simulated data sets on which to search KIV's penalties."""
    paths: experiments.Paths | None = None
    """Gunsilius's path sampling."""
    discretisation: experiments.Discretisation | None = None
    """Balke–Pearl bounds on a treatment cut into levels."""
    assumptions: experiments.Assumptions | None = None
    """The figure of bounds that narrow as assumptions are added."""
    coverage: experiments.Coverage = experiments.Coverage()
    """The coverage study, which runs only as the target `coverage`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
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
        return self


def parse_config(given: Mapping[str, Any]) -> Config:
    """The checked config. The error lists every key that is at fault."""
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
    """The text of workflow/schemas/config.schema.json."""
    return json.dumps(Config.model_json_schema(), indent=1, ensure_ascii=False) + "\n"
