"""Every bound of the workflow in one table."""

from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import pandas as pd

from ivbounds._bounds.analysis import Analysis
from ivbounds._datasets.designs import find_design, true_curve
from ivbounds._records import load
from ivbounds._table.write import write_csv
from ivbounds._views.tables import bound_table
from ivbounds_workflow._truth import true_values

_FIRST = ["dataset", "basis", "solver", "group", "abs_tol", "rel_tol", "confidence"]


def main(results: list[Path], summary: Path, designs: dict[str, str | None]) -> None:
    """A result's folders name its data set and solver. A design's rows also get the truth."""
    tables = []
    for path in results:
        analysis, dataset = load(Analysis, path), path.parents[2].name
        for part in analysis.parts:
            problem = part.problem
            table = bound_table(replace(analysis, parts=(part,))).assign(
                dataset=dataset,
                basis=analysis.options.basis,
                solver=path.parent.name,
                group=problem.group,
                **asdict(problem.tolerance),
                basis_rank=problem.family.basis.rank,
                binary_outcome=problem.binary_outcome,
                truth=float("nan"),
            )
            if (design := designs[dataset]) and find_design(design).truth:
                table["truth"] = true_values(partial(true_curve, design), problem)
            tables.append(table)
    whole = pd.concat(tables, ignore_index=True)
    write_csv(whole[[*_FIRST, *whole.columns.drop(_FIRST)]], summary)
