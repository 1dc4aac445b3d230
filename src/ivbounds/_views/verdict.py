"""What the data say of the assumptions in each row of a comparison."""

from typing import Literal

import numpy as np

from ivbounds._bounds.analysis import Analysis
from ivbounds._bounds.ladder import Ladder
from ivbounds._views.degree import degree_verdict

RowVerdict = Literal["rejected", "doubted", "not rejected", "untested"]


def own_verdict(analyses: list[Analysis], at: int) -> RowVerdict:
    """By the tests of this row's own model, in group `at`.

    The overidentification test is one of them only if the model has one slope for all units.
    """
    parts = [one.parts[at] for one in analyses]
    problem, options = parts[0].problem, analyses[0].options
    linear, method = problem.linear, analyses[0].identification
    assert linear is not None
    one_slope = not method.allows_differing_slopes and problem.family.is_straight
    if any(part.fit.refuted for part in parts) or (one_slope and linear.conflict):
        return "rejected"
    degree = degree_verdict(options, problem)
    if degree and (degree.doubted or degree.basis_doubted):
        return "doubted"
    assert problem.evidence is not None
    several = one_slope and not np.isnan(linear.overidentification_p)
    tested = several or (problem.band is not None and method.is_testable(problem.evidence))
    return "not rejected" if tested else "untested"


def row_verdict(analyses: list[Analysis], at: int) -> RowVerdict:
    """`own_verdict`, but no better than "doubted" if the instruments conflict.

    Valid instruments can give different slopes where the curve bends or units' slopes differ, so
    the conflict does not reject such a row. But the row sees one index of the instruments, and
    its tests cannot tell that explanation from an invalid instrument.
    """
    own, linear = own_verdict(analyses, at), analyses[0].parts[at].problem.linear
    assert linear is not None
    return "doubted" if linear.conflict and own != "rejected" else own


def two_stage_verdict(ladder: Ladder, at: int) -> RowVerdict:
    """That of additive noise with straight lines or, if that was not run, of the conflict alone."""
    if straight := ladder.rungs[0].straight:
        return row_verdict([straight], at)
    return "rejected" if has_conflict(ladder, at) else "untested"


def has_conflict(ladder: Ladder, at: int) -> bool:
    """Whether the overidentification test fails in group `at`, at the comparison's level."""
    tests = (analysis.parts[at].problem.linear for _, analysis in ladder.analyses)
    return any(one and one.conflict for one in tests)
