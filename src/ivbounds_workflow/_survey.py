"""The paper's sample restrictions, for a household-level file of the Family Expenditure Survey."""

import numpy as np
import pandas as pd

from ivbounds._options.file_format import FileFormat
from ivbounds._table.read import Table, naming_file, read_table
from ivbounds._table.source import Source
from ivbounds._types import Flags
from ivbounds_workflow._config.survey import Codes, Survey

YOUNGEST, OLDEST = 20, 55
MOST_CHILDREN = 2


def restrict(
    source: Source, columns: Survey, file_format: FileFormat
) -> tuple[pd.DataFrame, dict[str, int]]:
    """The sample, named as the shipped extract, and the rows that each restriction removed."""
    money = [columns.earnings, columns.expenditure, columns.food]
    coded = [one.column for one in (columns.married, columns.unemployed, columns.together) if one]
    numbers = [columns.age, columns.children, *money]
    with naming_file(source):
        table = read_table(source, [*numbers, *coded], file_format, coded)
        frame = table.frame(numbers).assign(**{name: table.labels(name) for name in coded})
    earnings, expenditure, food = (frame[name] for name in money)
    restrictions = {
        "complete": frame.notna().all(axis=1),
        "married couple": _is(table, columns.married),
        **({"living together": _is(table, columns.together)} if columns.together else {}),
        f"head aged {YOUNGEST} to {OLDEST}": frame[columns.age].between(YOUNGEST, OLDEST),
        f"at most {MOST_CHILDREN} children": frame[columns.children] <= MOST_CHILDREN,
        "head not unemployed": ~_is(table, columns.unemployed),
        "positive earnings and expenditure": (earnings > 0) & (expenditure > 0),
    }
    keep, removed = np.ones(len(frame), dtype=bool), {}
    for name, met in restrictions.items():
        removed[name] = int((keep & ~np.asarray(met)).sum())
        keep &= np.asarray(met)
    sample = {
        "logwages": np.log(earnings[keep]),
        "logexp": np.log(expenditure[keep]),
        "food": food[keep] / expenditure[keep],
    }
    return pd.DataFrame(sample), removed


def _is(table: Table, coded: Codes) -> Flags:
    return np.any([*map(table.variables[coded.column].equals, coded.values)], axis=0)
