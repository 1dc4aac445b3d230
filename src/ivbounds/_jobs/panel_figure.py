"""Draw one of the bound figures."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ivbounds._bounds.records import Analysis
from ivbounds._figures.bounds import by_group
from ivbounds._figures.panels import Panel, panel_figure
from ivbounds._figures.style import save_figure
from ivbounds._jobs.runner import run
from ivbounds._records import load
from ivbounds._sample.sample import Study


@dataclass(frozen=True)
class PanelFiles:
    title: str
    result: str
    study: str
    truth: str | None = None
    kiv: str | None = None
    latent: str | None = None


def main(figure: list[Path], panels: tuple[PanelFiles, ...], columns: int) -> None:
    drawn = [panel for files in panels for panel in _panels(files)]
    save_figure(panel_figure(drawn, columns), *figure)


def _panels(files: PanelFiles) -> Iterator[Panel]:
    analysis, samples = load(Analysis, files.result), load(Study, files.study).samples
    for number, (sample, ladder) in enumerate(zip(samples, by_group(analysis), strict=True)):
        units = sample.units
        data = units.treatment.restore(sample.treatment), units.outcome.restore(sample.outcome)
        latent = _group(files.latent, number)
        group = "" if sample.group is None else f", {analysis.columns.by} = {sample.group}"
        yield Panel(
            title=f"{files.title}{group}: {analysis.options.basis}",
            analysis=analysis,
            ladder=ladder,
            data=None if sample.second else data,
            truth=pd.read_csv(files.truth) if files.truth else None,
            kiv=_group(files.kiv, number),
            latent=[] if latent is None else [curve for _, curve in latent.groupby("start")],
        )


def _group(path: str | None, number: int) -> pd.DataFrame | None:
    return None if path is None else pd.read_csv(path).query(f"group_number == {number}")


if __name__ == "__main__":
    run(main)
