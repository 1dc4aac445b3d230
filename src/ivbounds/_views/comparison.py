"""A comparison as tables, in the user's units."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from ivbounds._bounds.analysis import Analysis, Part
from ivbounds._bounds.bound import End
from ivbounds._bounds.ladder import Ladder, Line, Rung
from ivbounds._moments.anderson_rubin import wald_interval
from ivbounds._records import dumps, sealed
from ivbounds._views.degree import degree_verdict
from ivbounds._views.tables import estimate, per_unit

Entry = dict[str, Any]
TWO_STAGE = "2SLS"
IF_STRAIGHT = "… if straight"

_COLUMNS = (
    *("assumption", "lower", "upper", "estimate", "status", "rejected", "verdict"),
    *("curve_lower", "curve_upper", "breakdown_leak", "breakdown_heterogeneity"),
    *("straight_lower", "straight_upper", "straight_breakdown_heterogeneity"),
)
_ASSUMED = {
    TWO_STAGE: "one straight line for all",
    "additive noise": "one curve for all",
    "Gaussian copula": "curves vary linearly with rank",
    "flexible copula": "curves vary smoothly with rank",
    "paper's moments": "as Gaussian, from bins alone",
    "no copula": "slopes vary by at most {:g}",
}


def effect_rows(ladder: Ladder) -> list[Entry]:
    """One row for each group and set of assumptions, from the strongest to the weakest."""
    return [row for at in range(len(ladder.lines)) for row in _group_effects(ladder, at)]


def curve_rows(ladder: Ladder) -> list[Entry]:
    """One row for each group, set of assumptions and treatment value."""
    return [row for at in range(len(ladder.lines)) for row in _group_curves(ladder, at)]


def shown_rows(ladder: Ladder, at: int) -> list[Entry]:
    """One group's rows. One that sets no limit is followed by its bounds for straight lines."""
    rows, straights = [], {rung.name: rung.straight for rung in ladder.rungs}
    for row in _group_effects(ladder, at):
        rows.append(row)
        if row["status"] == "unbounded" and (straight := straights[row["method"]]):
            found: Entry = dict.fromkeys(_COLUMNS, np.nan) | _effect([straight], at)
            found |= {"method": IF_STRAIGHT, "assumption": "the same, with straight lines"}
            if found["status"] != "unbounded":
                rows.append(found | {"rejected": found["verdict"] == "rejected"})
    return rows


def effect_table(ladder: Ladder) -> pd.DataFrame:
    """`effect_rows` as a frame."""
    return pd.DataFrame(effect_rows(ladder))


def ladder_json(ladder: Ladder) -> str:
    """A saved comparison: every analysis, the rows of both tables, and a digest of it all."""
    return sealed(dumps(ladder, table=effect_rows(ladder), curves=curve_rows(ladder)))


def _group_effects(ladder: Ladder, at: int) -> Iterator[Entry]:
    middle = {row["method"]: row for row in _group_curves(ladder, at) if row["x"] == ladder.median}
    found = {TWO_STAGE: _line_effect(ladder, at)}
    found |= {rung.name: _rung_effect(rung, at) for rung in ladder.rungs}
    for name, effect in found.items():
        stated = effect | {f"curve_{key}": value for key, value in middle.get(name, {}).items()}
        stated["assumption"] = _ASSUMED[name].format(ladder.chosen.heterogeneity)
        stated["rejected"] = effect["verdict"] == "rejected"
        yield _place(ladder.lines[at], name) | {key: stated.get(key, np.nan) for key in _COLUMNS}


def _group_curves(ladder: Ladder, at: int) -> Iterator[Entry]:
    line = ladder.lines[at]
    yield from (_place(line, TWO_STAGE) | one for one in _line_curve(ladder, line))
    for rung in ladder.rungs:
        if rung.curve is not None:
            yield from (_place(line, rung.name) | one for one in _curve(rung.curve.parts[at]))


def _place(line: Line, name: str) -> Entry:
    return ({} if line.group is None else {"group": line.group}) | {"method": name}


def _line_effect(ladder: Ladder, at: int) -> Entry:
    line, straight = ladder.lines[at].two_stage, ladder.rungs[0].straight
    lower, upper = wald_interval(line.slope, line.standard_error, ladder.chosen.confidence)
    verdict = "untested" if straight is None else _verdict([straight], at)
    found = {"lower": lower, "upper": upper, "estimate": line.slope}
    return found | {"status": "estimated", "verdict": verdict}


def _rung_effect(rung: Rung, at: int) -> Entry:
    if rung.effect is None or rung.curve is None:
        return {"status": "not run", "verdict": "untested"}
    straight = _effect([rung.straight], at) if rung.straight else {}
    beside = {f"straight_{key}": value for key, value in straight.items()}
    return _effect([rung.effect, rung.curve], at) | beside


def _effect(analyses: list[Analysis], at: int) -> Entry:
    """That of the first analysis, with the verdict of all."""
    part = analyses[0].parts[at]
    (bound,), versus = part.reported, part.problem.versus
    assert versus is not None
    return {
        **dict(zip(("lower", "upper"), per_unit(bound, versus), strict=True)),
        "estimate": estimate(part.problem, bound) / (bound.x - versus),
        "status": bound.status,
        "verdict": _verdict(analyses, at),
        "breakdown_leak": (bound.breakdown or End()).limit,
        "breakdown_heterogeneity": (bound.breakdown_heterogeneity or End()).limit,
    }


def _verdict(analyses: list[Analysis], at: int) -> str:
    """Instruments that disagree reject one slope for all, besides what the programs reject."""
    parts = [one.parts[at] for one in analyses]
    problem, options = parts[0].problem, analyses[0].options
    linear = problem.linear
    assert linear is not None
    one_slope = options.heterogeneity == 0 and problem.family.basis.rank == 2
    if any(part.fit.refuted for part in parts) or (one_slope and linear.conflict):
        return "rejected"
    degree = degree_verdict(options, problem)
    if degree and (degree.doubted or degree.basis_doubted):
        return "doubted"
    assert problem.evidence is not None
    checked = any(one.purpose == "checks" and len(one.rows) for one in problem.evidence.aims)
    several = one_slope and not np.isnan(linear.overidentification_p)
    tested = several or (problem.band is not None and (problem.family.degree or checked))
    return "not rejected" if tested else "untested"


def _line_curve(ladder: Ladder, line: Line) -> Iterator[Entry]:
    """Scheffé's band, which holds the whole line at once."""
    heights = line.two_stage(ladder.points)
    reach = np.sqrt(chdtri(2, 1 - ladder.chosen.confidence)) * line.errors
    for x, height, room in zip(ladder.points, heights.tolist(), reach.tolist(), strict=True):
        ends = {"lower": height - room, "upper": height + room}
        yield {"x": x, **ends, "estimate": height, "status": "estimated"}


def _curve(part: Part) -> Iterator[Entry]:
    for bound in part.reported:
        ends = {"lower": bound.lower.limit, "upper": bound.upper.limit}
        yield {
            "x": bound.x,
            **ends,
            "estimate": estimate(part.problem, bound),
            "status": bound.status,
        }
