"""Draw one of the bound figures."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from ivbounds._bounds.analysis import Analysis
from ivbounds._figures.bounds import by_group
from ivbounds._figures.style import save_figure
from ivbounds._prose.curvature import curvature_title
from ivbounds._records import load
from ivbounds._sample.sample import Prepared
from ivbounds_workflow._figures.panels import Panel, panel_figure
from ivbounds_workflow._figures.words import worded

TITLE_LENGTH = 47  # characters that fit over a panel


def main(figure: list[Path], panels: tuple[dict[str, Any], ...], columns: int) -> None:
    """The rule's inputs are the files that `panels` name."""
    drawn = [panel for one in panels for panel in _panels(**one)]
    save_figure(panel_figure(drawn, columns), *figure)


def _panels(title: str, words: dict[str, str], files: dict[str, str]) -> Iterator[Panel]:
    """One for each group. `files` are those of `Plan.panel_files`."""
    analysis, samples = load(Analysis, files["result"]), load(Prepared, files["prepared"]).samples
    for number, (sample, ladder) in enumerate(zip(samples, by_group(analysis), strict=True)):
        units = sample.units
        data = units.treatment.restore(sample.treatment), units.outcome.restore(sample.outcome)
        latent = _group(files.get("latent"), number)
        group = "" if sample.group is None else f", {analysis.columns.by} = {sample.group}"
        basis = f"{analysis.options.basis} {'curve' if analysis.options.smooth else 'basis'}"
        long = len(f"{title}{group}{basis}".splitlines()[-1]) > TITLE_LENGTH
        limit = curvature_title(analysis, ladder[0].problem)
        yield Panel(
            title=title + group + ("\n" if long else "; ") + basis + limit,
            analysis=worded(analysis, words),
            ladder=ladder,
            data=None if sample.second else data,
            truth=pd.read_csv(files["truth"]).dropna() if "truth" in files else None,
            kiv=_group(files.get("kiv"), number),
            own={
                key.removeprefix("curve_"): _group(path, number)
                for key, path in files.items()
                if key.startswith("curve_")
            },
            latent=[] if latent is None else [curve for _, curve in latent.groupby("start")],
        )


def _group(path: str | None, number: int) -> pd.DataFrame | None:
    return None if path is None else pd.read_csv(path).query(f"group_number == {number}")
