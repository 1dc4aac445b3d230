"""Where conditional matching falls back on the bins' moments, and so adds nothing to them."""

import numpy as np

from ivbounds._bounds.analysis import Analysis
from ivbounds._bounds.bound import Bound

BINDING = 0.02  # of a constraint's width: twice the gap that a certified witness may leave


def falls_back(analysis: Analysis, at: int) -> list[bool]:
    """For each bound of group `at`, whether the bins' moments set it and the regression does not.

    Either the regression gives no finite interval there, or its intervals are so wide that the
    models at both ends lie well inside them all.
    """
    part = analysis.parts[at]
    problem, program = part.problem, part.problem.program
    if analysis.options.match != "conditional" or problem.band is None or part.fit.refuted:
        return [False] * len(part.bounds)
    assert problem.estimates is not None
    aimed = slice(program.moment_rows, program.moment_rows + program.aimed_rows)
    near = BINDING * (program.upper - program.lower)[aimed]

    def is_slack(bound: Bound) -> bool:
        rooms = bound.lower.residuals, bound.upper.residuals
        return all(room is not None and (room[aimed] > near).all() for room in rooms)

    return [
        bound.status != "unbounded" and (np.isnan(estimate).item() or is_slack(bound))
        for bound, estimate in zip(part.bounds, problem.estimates, strict=True)
    ]
