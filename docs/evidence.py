"""Fill evidence.jinja with the figures of the coverage study.

evidence.csv is that study's `results/coverage.csv`. After a new run, copy it here, run `make docs`,
and check that the page's sentences still suit its figures.
"""

from collections.abc import Callable
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

DOCS = Path(__file__).parent


def read_study() -> pd.DataFrame:
    return pd.read_csv(DOCS / "evidence.csv")


def cells(study: pd.DataFrame, column: str, cases: str) -> list[Any]:
    """`cases` are patterns, as in "rule_*@5000 linear_weak". A size may follow the @."""
    found = []
    for pattern in cases.split():
        case, _, rows = pattern.partition("@")
        chosen = study[[fnmatchcase(name, case) for name in study["case"]]]
        if (chosen := chosen[chosen["rows"] == int(rows)] if rows else chosen).empty:
            raise KeyError(f"The coverage study has no cell {pattern}.")
        found += chosen[column].tolist()
    return found


def width_ratios(study: pd.DataFrame, wide: str, narrow: str) -> list[float]:
    widths = (cells(study, "median_width", cases) for cases in (wide, narrow))
    return [one / other for one, other in zip(*widths, strict=True)]


def shown(column: str, value: float) -> str:
    """A width to three digits, or a share in per cent."""
    if pd.isna(value):
        return "–"
    if column == "median_width":
        return f"{value:.3g}".replace("inf", "∞")
    return f"{round(100 * value + 1e-9, 1):g}"


def evidence_page(study: pd.DataFrame) -> str:
    def each(column: str, cases: str) -> str:
        return " / ".join(shown(column, one) for one in cells(study, column, cases))

    def extreme(pick: Callable[..., float], column: str, cases: str) -> str:
        return shown(column, pick(one for one in cells(study, column, cases) if pd.notna(one)))

    def span(column: str, cases: str) -> str:
        return " to ".join(dict.fromkeys(extreme(pick, column, cases) for pick in (min, max)))

    def wider(wide: str, narrow: str) -> str:
        ratios = width_ratios(study, wide, narrow)
        return " to ".join(dict.fromkeys(f"{pick(ratios):.2g}" for pick in (min, max)))

    template = jinja2.Template(
        (DOCS / "evidence.jinja").read_text(encoding="utf-8"),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
    )
    return template.render(
        each=each,
        span=span,
        wider=wider,
        least=partial(extreme, min),
        most=partial(extreme, max),
        cover=partial(each, "coverage"),
        reject=partial(each, "rejected"),
        width=partial(each, "median_width"),
    )
