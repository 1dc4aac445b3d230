"""The object that `bound` returns."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ivbounds import _records
from ivbounds._bounds import summary, tables
from ivbounds._bounds.records import Analysis
from ivbounds._bounds.verify import Verification, verify_analysis
from ivbounds._bounds.witness import Witness, witnesses
from ivbounds._errors import InputError
from ivbounds._files import PathLike, write_text
from ivbounds._table.write import csv_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Result:
    """Bounds, with their witnesses, proofs and diagnostics. Get one from `bound` or `load`."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis

    @property
    def table(self) -> pd.DataFrame:
        """x, lower, upper, lower_attained, upper_attained, status and extrapolation."""
        return tables.bound_table(self._analysis)

    @property
    def diagnostics(self) -> pd.DataFrame:
        """2SLS, the first stage and the test of the family, for each group and tolerance."""
        return tables.diagnostic_table(self._analysis)

    @property
    def moments(self) -> pd.DataFrame:
        """The outcome's mean and variance in each bin, and the band that a model must meet."""
        return tables.moment_table(self._analysis)

    @property
    def witnesses(self) -> tuple[Witness, ...]:
        """The models that attain the bounds."""
        return witnesses(self._analysis)

    @property
    def rows_used(self) -> int:
        return self._analysis.rows_used

    @property
    def rows_dropped(self) -> int:
        return self._analysis.rows_dropped

    def summary(self) -> str:
        """What was assumed, what was found and what follows, in plain words."""
        return summary.summary(self._analysis)

    def plot(self, path: PathLike | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the bounds, on `ax` if it is given, and save them to `path` if that is."""
        from ivbounds._figures.bounds import by_group, plot_analysis
        from ivbounds._figures.style import save_figure

        if ax is not None and len(by_group(self._analysis)) > 1:
            raise InputError("Each group needs its own panel. Call plot() without ax.")
        figure = plot_analysis(self._analysis, ax)
        if path is not None:
            save_figure(figure, path)
        return figure

    def report(self, path: PathLike) -> None:
        """Write one self-contained HTML page."""
        from ivbounds._figures.report import render

        write_text(path, render(self._analysis, whole_page=True))

    def to_csv(self) -> str:
        """The table, at full precision."""
        return csv_text(self.table)

    def to_json(self) -> str:
        """The whole result, which `load` reads back. Its key "table" repeats the table's rows."""
        return tables.analysis_json(self._analysis)

    def save(self, path: PathLike) -> None:
        write_text(path, self.to_json())

    def verify(self) -> Verification:
        """Recheck every witness and certificate, without a solver."""
        return verify_analysis(self._analysis)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and json.loads(self.to_json()) == json.loads(
            other.to_json()
        )

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from ivbounds._figures.report import render

        return render(self._analysis, whole_page=False)


def load(path: PathLike) -> Result:
    """Read a result written by `Result.save`, by `--format json`, or by the workflow."""
    return Result(_records.load(Analysis, path))


def verify(path: PathLike) -> Verification:
    """Recheck a saved result's witnesses and certificates, and that its table states them."""
    result = load(path)
    checked = result.verify()
    if checked.ok and not _states(json.loads(Path(path).read_bytes()).get("table"), result):
        return replace(checked, failures=("The table differs from the bounds that are proved.",))
    return checked


def _states(stored: object, result: Result) -> bool:
    rows = _records.encode(tables.bound_rows(result._analysis))
    return (
        isinstance(stored, list)
        and len(stored) == len(rows)
        and all(
            isinstance(old, dict) and old.items() <= new.items()
            for old, new in zip(stored, rows, strict=True)
        )
    )
