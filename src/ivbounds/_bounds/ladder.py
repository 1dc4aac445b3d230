"""A comparison, as it is stored: one question, from the strongest assumptions to the weakest."""

from dataclasses import dataclass, replace
from typing import Any, Literal

from ivbounds._bounds.analysis import Analysis
from ivbounds._moments.linear_iv import TwoStage
from ivbounds._options.columns import Columns
from ivbounds._options.comparing import Comparing
from ivbounds._options.file_format import FileFormat
from ivbounds._options.question import Options
from ivbounds._types import Floats

RungName = Literal[
    "additive noise", "Gaussian copula", "flexible copula", "paper's moments", "no copula"
]
FLEXIBLE_DEGREE = 3


@dataclass(frozen=True)
class Rung:
    """One set of assumptions. Each analysis has its own confidence level, and a part per group."""

    name: RungName
    effect: Analysis | None = None
    curve: Analysis | None = None
    refusal: str | None = None  # why it has neither


@dataclass(frozen=True)
class Line:
    """One group's 2SLS line."""

    group: str | None
    two_stage: TwoStage
    errors: Floats  # (P,) of its height at the curve's points. NaN with two files


@dataclass(frozen=True)
class Ladder:
    """The content of a saved comparison."""

    columns: Columns
    chosen: Comparing  # with every default filled in
    points: tuple[float, ...]  # of the curves
    median: float  # one of them
    rows_used: int
    rows_dropped: int
    two_samples: bool
    file_format: FileFormat | None
    lines: tuple[Line, ...]
    rungs: tuple[Rung, ...]
    # The effect under additive noise and a straight line: what 2SLS assumes, and the test of that.
    straight: Analysis | None

    @property
    def analyses(self) -> list[tuple[str, Analysis]]:
        """All that there are, with their names."""
        found = [
            (f"{rung.name}: {what}", analysis)
            for rung in self.rungs
            for what, analysis in (("effect", rung.effect), ("curve", rung.curve))
        ]
        return [(name, one) for name, one in [*found, ("straight line", self.straight)] if one]


def rung_options(
    name: RungName, chosen: Comparing, points: tuple[float, ...]
) -> tuple[Options, Options]:
    """The options of `bound` that give a rung's effect, and its curve."""
    assumed: dict[RungName, dict[str, Any]] = {
        "additive noise": {"copula": "none", "heterogeneity": 0.0},
        "Gaussian copula": {"match": "conditional"},
        "flexible copula": {"match": "conditional", "confounding_degree": FLEXIBLE_DEGREE},
        "paper's moments": {},
        "no copula": {"copula": "none", "heterogeneity": chosen.heterogeneity},
    }
    assert chosen.at is not None
    effect = Options(chosen.basis, at=(chosen.at,), versus=chosen.versus, **assumed[name])
    return effect, Options(chosen.basis, at=points, **assumed[name])


def straight_options(chosen: Comparing) -> Options:
    """Those of `Ladder.straight`."""
    return replace(rung_options("additive noise", chosen, (0.0,))[0], basis="linear")
