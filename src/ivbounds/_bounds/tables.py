"""An analysis as tables, in the user's units."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ivbounds._bounds.records import Analysis, Part
from ivbounds._records import dumps


def bound_rows(analysis: Analysis) -> list[dict[str, Any]]:
    ladder = len({part.problem.tolerance for part in analysis.parts}) > 1
    rows = []
    for part in analysis.parts:
        for bound in part.bounds:
            row: dict[str, Any] = {} if bound.group is None else {"group": bound.group}
            row |= {
                "x": bound.x,
                "lower": bound.lower.limit,
                "upper": bound.upper.limit,
                "lower_attained": bound.lower.attained,
                "upper_attained": bound.upper.attained,
                "status": bound.status,
                "extrapolation": part.problem.is_outside(bound.x),
            }
            if analysis.options.versus is not None:
                row["breakdown_leak"] = bound.breakdown.limit if bound.breakdown else np.nan
            if ladder:
                row |= {"abs_tol": bound.tolerance.abs_tol, "rel_tol": bound.tolerance.rel_tol}
            rows.append(row)
    return rows


def bound_table(analysis: Analysis) -> pd.DataFrame:
    return pd.DataFrame(bound_rows(analysis))


def analysis_json(analysis: Analysis) -> str:
    return dumps(analysis, table=bound_rows(analysis))


def diagnostic_table(analysis: Analysis) -> pd.DataFrame:
    return pd.DataFrame(
        {
            **_identity(part),
            "bins": int(part.problem.cells.bins.max()) + 1,
            "basis_rank": part.problem.family.basis.rank,
            "first_stage_f": part.problem.two_stage.first_stage_f,
            "tsls_slope": part.problem.two_stage.slope,
            "tsls_standard_error": part.problem.two_stage.standard_error,
            "rejected": part.fit.refuted,
            "p_value": part.fit.p_value,
            "fits_at_abs_tol": part.fit.fits_at and part.fit.fits_at.abs_tol,
            "fits_at_confidence": part.fit.fits_at and part.fit.fits_at.confidence,
        }
        for part in analysis.parts
    )


def moment_table(analysis: Analysis) -> pd.DataFrame:
    tables = [cell_table(part).assign(**_identity(part)) for part in analysis.parts]
    return pd.concat(tables, ignore_index=True)


def _identity(part: Part) -> dict[str, Any]:
    return {"group": part.problem.group, **asdict(part.problem.tolerance)}


def cell_table(part: Part) -> pd.DataFrame:
    """Each cell's moments and their band, and the closest model's where the family is rejected."""
    problem, scale = part.problem, part.problem.units.outcome
    cells, program, square = problem.cells, problem.program, scale.spread * scale.spread
    count = len(cells.bins)
    columns = {
        "bin": cells.bins + 1,
        "slice": np.where(cells.levels < 0, "all", (cells.levels + 1).astype(str)),
        "rows": cells.sizes,
        "mean": scale.restore(cells.mean),
        "variance": cells.variance * square,
    }
    if program.cells:
        columns |= {
            "mean_lower": scale.restore(program.lower[:count]),
            "mean_upper": scale.restore(program.upper[:count]),
            "variance_lower": np.maximum(program.variance_lower, 0) * square,
            "variance_upper": program.variance_upper * square,
        }
    if (closest := part.fit.closest) is not None:
        columns |= {
            "closest_mean": scale.restore(program.rows[:count] @ closest.coefficients),
            "closest_variance": program.variances(closest) * square,
        }
    return pd.DataFrame(columns)
