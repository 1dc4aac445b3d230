"""What the tests of the control function found: of the confounding degree, and of the basis."""

from dataclasses import dataclass

from ivbounds._bounds.problem import Problem
from ivbounds._options.question import Options
from ivbounds._program.degree import degree_passes
from ivbounds._program.intervals import SHARES, checks_p_value


@dataclass(frozen=True)
class DegreeVerdict:
    """On the degree that was asked for. A p-value is NaN if the data cannot tell degrees apart."""

    p_value: float  # that a higher degree leaves the estimates where they are
    overall_p: float  # that a higher degree fits no better
    rejected: bool  # by the first, or by a clear failure of the second that may move the estimates
    doubted: bool  # by the second
    fitting: int | None  # the least degree, from this one up, that passes both
    basis_p: float
    basis_doubted: bool


def degree_verdict(options: Options, problem: Problem) -> DegreeVerdict | None:
    """None without the control function, or if the instrument may be irrelevant."""
    evidence, level = problem.evidence, problem.tolerance.confidence
    if not (evidence and evidence.degree_tests and problem.band and level):
        return None
    options = problem.assumed(options)
    tests, given = evidence.degree_tests, (options, problem.outcome_scale)
    p_value, limit = checks_p_value(tests[0].checks, *given), SHARES["checks"] * (1 - level)
    passing = (
        test.degree for test in tests if degree_passes(test, problem.units, options, 1 - level)
    )
    overall, basis = tests[0].p_values(options.sorting or 0.0)
    misfit = checks_p_value(tests[0].misfit, *given) < SHARES["misfit"] * (1 - level)
    return DegreeVerdict(
        p_value=p_value,
        overall_p=overall,
        rejected=p_value < limit or misfit,
        doubted=overall < limit,
        fitting=next(passing, None),
        basis_p=basis,
        basis_doubted=basis < limit,
    )
