"""Recheck a comparison: each of its analyses, and that each stands in the right row."""

from collections.abc import Iterator
from typing import get_args

from ivbounds._bounds.ladder import Ladder, RungName, rung_options
from ivbounds._options.tolerance import Tolerance
from ivbounds._prose.comparison import comparison_summary
from ivbounds._records import MALFORMED, encode
from ivbounds._verify.verification import Verification, verify_analysis


def verify_ladder(ladder: Ladder, with_data: bool = False) -> Verification:
    """`with_data` says that the caller also recomputes the moments."""
    found = {name: verify_analysis(one, with_data) for name, one in ladder.analyses}
    failures = [f"{name}. {fault}" for name, one in found.items() for fault in one.failures]
    try:
        failures += [f"The comparison is inconsistent: {fault}." for fault in _faults(ladder)]
    except MALFORMED:
        failures.append("The comparison is damaged: its parts do not fit together.")
    return Verification(
        certificates=sum(one.certificates for one in found.values()),
        witnesses=sum(one.witnesses for one in found.values()),
        unproved=sum(one.unproved for one in found.values()),
        failures=tuple(failures),
        unchecked=tuple(dict.fromkeys(what for one in found.values() for what in one.unchecked)),
        recomputed=with_data,
    )


def _faults(ladder: Ladder) -> Iterator[str]:
    if tuple(rung.name for rung in ladder.rungs) != get_args(RungName):
        yield "a row is missing"
    for rung in ladder.rungs:
        stored = tuple(
            one.options if one else None for one in (rung.effect, rung.curve, rung.straight)
        )
        expected = rung_options(rung.name, ladder.chosen, ladder.points)
        if stored != ((None,) * 3 if rung.refusal else expected):
            yield f"the row {rung.name} has other assumptions or another question"
    tolerance = Tolerance(confidence=ladder.chosen.confidence)
    lines = encode([(line.group, tolerance, line.two_stage) for line in ladder.lines])
    for name, analysis in ladder.analyses:
        problems = [part.problem for part in analysis.parts]
        stated = encode([(one.group, one.tolerance, one.two_stage) for one in problems])
        if (analysis.columns, analysis.rows_used, stated) != (
            ladder.columns,
            ladder.rows_used,
            lines,
        ):
            yield f"{name} is of other data, or at another level"
    if not comparison_summary(ladder):
        yield "it has nothing to show"
