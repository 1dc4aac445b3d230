"""Recheck an analysis from its own numbers, with linear algebra and no solver."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ivbounds._bounds.problem import Problem
from ivbounds._bounds.records import Analysis, Bound, End, Part, proved_status
from ivbounds._exact.certificate import Certificate, proved_limit
from ivbounds._exact.lifted import lift
from ivbounds._program.program import Program
from ivbounds._sample.sample import Scale
from ivbounds._types import Floats

AGREEMENT = 1e-7  # between a stored number and its recomputation: relative, standardised

Check = tuple[str, str, bool]  # the kind of evidence, what is wrong if it fails, and the outcome


@dataclass(frozen=True)
class Verification:
    """The outcome of `verify`. It is true if nothing failed."""

    certificates: int
    witnesses: int
    unproved: int  # bounds that claim no proof: `local` and `failed`
    failures: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if self.failures:
            return "\n".join(
                [f"NOT verified: {len(self.failures)} check(s) failed.", *self.failures]
            )
        rest = f" {self.unproved} bound(s) claim no proof." if self.unproved else ""
        return (
            f"Verified {self.certificates} certificate(s) and {self.witnesses} witness(es).{rest}"
        )


def verify_analysis(analysis: Analysis) -> Verification:
    kinds, failures, unproved = [], [], 0
    for part in analysis.parts:
        for bound in part.bounds:
            unproved += bound.status in ("local", "failed")
            place = f"x = {bound.x:g}" + (f", group {bound.group}" if bound.group else "")
            try:
                with np.errstate(all="ignore"):
                    checks = list(
                        _check_bound(
                            part,
                            bound,
                        )
                    )
            except (ValueError, IndexError, AssertionError):
                checks = [("record", "the stored arrays do not fit together", False)]
            kinds += [kind for kind, _, _ in checks]
            failures += [f"At {place}: {fault}." for _, fault, passed in checks if not passed]
    return Verification(
        kinds.count("certificate"), kinds.count("witness"), unproved, tuple(failures)
    )


def _check_bound(part: Part, bound: Bound) -> Iterator[Check]:
    problem, program = part.problem, part.problem.program
    row = problem.objectives[bound.index]
    yield "record", "the objective is not the one for this x", _same_objective(problem, bound)
    if bound.status in ("infeasible", "failed"):
        yield (
            "record",
            "it has numbers",
            bool(np.isnan([bound.lower.limit, bound.upper.limit]).all()),
        )
        if bound.status == "infeasible":
            proof = part.fit.refutation or bound.lower.certificate
            yield (
                "certificate",
                "infeasibility is not proved",
                _limit(program, row, proof) == np.inf,
            )
        return
    if bound.status == "local":
        yield from _check_local(problem, bound)
        return
    yield from _check_end("lower", bound.lower, program, row, problem.scale, 1)
    yield from _check_end("upper", bound.upper, program, row, problem.scale, -1)
    earned = proved_status(bound.lower, bound.upper, problem.scale.spread)
    yield "record", f"the status should be {earned}", bound.status == earned
    if bound.breakdown is not None and bound.breakdown.limit > 0:
        unsettled = problem.unsettled(bound.index, 1 if bound.lower.limit > 0 else -1)
        yield from _check_end("leak", bound.breakdown, *unsettled, problem.leak_scale, 1)


def _check_end(
    name: str, end: End, program: Program, row: Floats, scale: Scale, sign: int
) -> Iterator[Check]:
    if sign * end.limit == -np.inf:
        return  # claims nothing
    proved = _limit(program, sign * row, end.certificate)
    claimed = sign * scale.standardise(end.limit)
    holds = claimed <= proved or _agree(claimed, proved, scale)
    yield "certificate", f"the {name} limit is not proved", holds
    if end.witness is None:
        yield "record", f"the attained {name} value has no witness", bool(np.isnan(end.attained))
        return
    yield "witness", f"the {name} witness breaks a constraint", program.admits(end.witness)
    attains = _agree(scale.standardise(end.attained), float(row @ end.witness.coefficients), scale)
    yield "record", f"the {name} witness does not attain its value", attains


def _check_local(problem: Problem, bound: Bound) -> Iterator[Check]:
    """A descent meets its constraints on a random sample only, so just the values are checked."""
    for end in (bound.lower, bound.upper):
        if end.witness is not None and not problem.binary_outcome:
            value = problem.objectives[bound.index] @ end.witness.coefficients
            stated = problem.scale.standardise(np.array([end.limit, end.attained]))
            close = np.allclose(stated, value, rtol=1e-3, atol=1e-3)  # single precision
            yield "record", "a witness does not attain its value", close


def _same_objective(problem: Problem, bound: Bound) -> bool:
    asked = np.array([bound.x] if problem.versus is None else [bound.x, problem.versus])
    curve = problem.family.curve(problem.units.treatment.standardise(asked))
    row = curve[0] - curve[1:].sum(axis=0)
    return np.allclose(
        row, problem.objectives[bound.index], rtol=0, atol=1e-5 * np.abs(curve).max()
    )


def _limit(program: Program, row: Floats, certificate: Certificate | None) -> float:
    return -np.inf if certificate is None else proved_limit(lift(program), row, certificate)


def _agree(stored: float, computed: float, scale: Scale) -> bool:
    rounding = 1e-15 * abs(scale.centre / scale.spread)  # of a number stored in the user's units
    return bool(np.isclose(stored, computed, rtol=AGREEMENT, atol=AGREEMENT + rounding))
