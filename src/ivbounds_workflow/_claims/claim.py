"""A statement as a figure and a criterion, and the verdict under each choice that we had."""

import math
import operator
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd

Verdict = Literal["holds", "fails", "depends on our choice", "not evaluated"]

LEEWAY = 2  # a threshold that stands for a word such as "narrow" is tried from half to twice
_RELATIONS = {"<": operator.lt, "=": operator.eq, ">": operator.gt}


@dataclass(frozen=True)
class Claim:
    """It holds if the figure, which is the `measure`, stands in `relation` to `threshold`."""

    section: str | None  # of the paper. None marks a finding of our own
    statement: str
    measure: str
    # One figure, or one for each choice that the paper leaves to us. NaN if it cannot be had.
    figures: float | Mapping[str, float]
    relation: Literal["<", "=", ">"]
    threshold: float
    vague: bool = False  # the threshold is ours, for a word of the paper's
    bounds: pd.DataFrame | None = None  # those that it speaks of
    lacking: str = "this run lacks the results that it speaks of"  # why a figure may be NaN

    @property
    def choices(self) -> dict[str, float]:
        """The figures that could be had."""
        figures = self.figures if isinstance(self.figures, Mapping) else {"": self.figures}
        return {choice: float(one) for choice, one in figures.items() if not math.isnan(one)}

    @property
    def thresholds(self) -> tuple[float, ...]:
        one = self.threshold
        return (one / LEEWAY, one * LEEWAY) if self.vague else (one,)

    @property
    def verdict(self) -> Verdict:
        outcomes = {met for one in self.choices.values() for met in self._outcomes(one)}
        if len(outcomes) != 1:
            return "depends on our choice" if outcomes else "not evaluated"
        return "holds" if outcomes.pop() else "fails"

    def row(self, solver: str) -> dict[str, object]:
        """Its line in the table. `holds` is empty unless the verdict is one of the plain two."""
        figures = list(self.choices.values()) or [math.nan]
        criterion = " to ".join(f"{one:g}" for one in self.thresholds)
        ends = None if self.bounds is None else self.bounds[["lower", "upper"]]
        return {
            "claim": f"{self.statement} ({self.measure} {self.relation} {criterion})",
            "solver": solver,
            "figure": figures[0],
            "holds": {"holds": True, "fails": False}.get(self.verdict),
            "verdict": self.verdict,
            "section": self.section,
            "least": min(figures),
            "most": max(figures),
            "bounds": None if ends is None else len(ends),
            "with_a_missing_end": None if ends is None else int(ends.isna().any(axis=1).sum()),
            "note": self._note(),
        }

    def _outcomes(self, figure: float) -> set[bool]:
        return {_RELATIONS[self.relation](figure, threshold) for threshold in self.thresholds}

    def _note(self) -> str:
        if not self.choices:
            return self.lacking
        words = []
        for choice, figure in self.choices.items():
            met = self._outcomes(figure)
            outcome = "turns on the threshold" if len(met) > 1 else "holds" if all(met) else "fails"
            words.append(f"{choice}: {figure:.3g}, {outcome}" if choice else outcome)
        return "" if words in (["holds"], ["fails"]) else "; ".join(words)
