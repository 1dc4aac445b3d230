"""Every bound of the workflow in one table."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path

import pandas as pd

from ivbounds._bounds.records import Analysis
from ivbounds._bounds.tables import bound_table
from ivbounds._datasets.designs import DESIGNS
from ivbounds._jobs.runner import run
from ivbounds._records import load
from ivbounds._table.write import write_csv

_FIRST = ["dataset", "basis", "solver", "group", "abs_tol", "rel_tol", "confidence"]


@dataclass(frozen=True)
class Run:
    dataset: str
    solver: str
    design: str | None


def main(results: list[Path], summary: Path, runs: tuple[Run, ...]) -> None:
    tables = []
    for path, one in zip(results, runs, strict=True):
        analysis = load(Analysis, path)
        for part in analysis.parts:
            problem = part.problem
            table = bound_table(replace(analysis, parts=(part,))).assign(
                dataset=one.dataset,
                basis=analysis.options.basis,
                solver=one.solver,
                group=problem.group,
                **asdict(problem.tolerance),
                basis_rank=problem.family.basis.rank,
                binary_outcome=problem.binary_outcome,
                truth=float("nan"),
            )
            if one.design is not None:
                truth = DESIGNS[one.design].truth
                base = 0 if problem.versus is None else truth(problem.points * 0 + problem.versus)
                table["truth"] = truth(problem.points) - base
            tables.append(table)
    whole = pd.concat(tables, ignore_index=True)
    write_csv(whole[[*_FIRST, *whole.columns.drop(_FIRST)]], summary)


if __name__ == "__main__":
    run(main)
