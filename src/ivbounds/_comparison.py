"""The object that `compare` returns."""

from typing import TYPE_CHECKING

import pandas as pd

from ivbounds._bounds.ladder import Ladder
from ivbounds._files import PathLike, write_text
from ivbounds._prose.comparison import comparison_notes, comparison_summary
from ivbounds._records import content_of
from ivbounds._result import Result
from ivbounds._table.write import csv_text
from ivbounds._verify.comparison import verify_ladder
from ivbounds._verify.verification import Verification
from ivbounds._views.comparison import curve_rows, effect_table, ladder_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison:
    """One effect and its curve under six sets of assumptions. Get one from `compare` or `load`."""

    def __init__(self, ladder: Ladder) -> None:
        self._ladder = ladder

    @property
    def table(self) -> pd.DataFrame:
        """A row for each method, from the strongest assumptions to the weakest.

        lower, upper and estimate are of the effect per unit from versus to at. curve_lower and
        curve_upper bound the curve at the median treatment. docs/compare.md has the other columns.
        """
        return effect_table(self._ladder)

    @property
    def curves(self) -> pd.DataFrame:
        """method, x, lower, upper, estimate, status and falls_back, at seven treatment values."""
        return pd.DataFrame(curve_rows(self._ladder))

    @property
    def effect_results(self) -> dict[str, Result]:
        """The contrast behind each row but 2SLS, by method, as `bound` would return it."""
        return {rung.name: Result(rung.effect) for rung in self._ladder.rungs if rung.effect}

    @property
    def curve_results(self) -> dict[str, Result]:
        """The same for the curves."""
        return {rung.name: Result(rung.curve) for rung in self._ladder.rungs if rung.curve}

    def summary(self) -> str:
        """The table, and what follows from it, in plain words."""
        return comparison_summary(self._ladder)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the effects and the curves, and save them to `path` if it is given."""
        from ivbounds._figures.comparison import plot_ladder
        from ivbounds._figures.style import save_figure

        figure = plot_ladder(self._ladder)
        save_figure(figure, *[] if path is None else [path])
        return figure

    def report(self, path: PathLike) -> None:
        """Write one self-contained HTML page."""
        write_text(path, self._html(whole_page=True))

    def to_csv(self) -> str:
        """The table, at full precision."""
        return csv_text(self.table)

    def to_json(self) -> str:
        """All of it, which `load` reads back. Its keys "table" and "curves" repeat those rows."""
        return ladder_json(self._ladder)

    def save(self, path: PathLike) -> None:
        """Write `to_json` to a file, which `verify` can check."""
        write_text(path, self.to_json())

    def verify(self) -> Verification:
        """Recheck every row's witnesses and certificates without a solver."""
        return verify_ladder(self._ladder)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Comparison) and content_of(self._ladder) == content_of(
            other._ladder
        )

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return self._html(whole_page=False)

    def _notes(self) -> str:
        return comparison_notes(self._ladder)

    def _html(self, whole_page: bool) -> str:
        from ivbounds._figures.report import render_ladder

        return render_ladder(self._ladder, whole_page)
