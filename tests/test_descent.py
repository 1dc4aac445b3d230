from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
import pytest
from helpers import bound, is_rejected, limits, simulate
from scipy.stats import norm

from ivbounds._analyse import analyse
from ivbounds._bounds.local import Descender
from ivbounds._descent import models
from ivbounds._descent.copula import random_start
from ivbounds._descent.loop import descend
from ivbounds._method import Descent, Method
from ivbounds._options import Columns, Options, Tolerance
from ivbounds._sample.prepare import prepare

OPTIONS = Options(basis="linear", at=(3.0,), bins=5)
TOLERANCE = Tolerance(0.25, 0.1)
MONTE_CARLO = 0.05  # of the width: a 4,096-draw check can pass a model just outside the band


@pytest.fixture(scope="module")
def solved():
    study = prepare(simulate("linear_strong", 3000), Columns(("z",), "x", "y"))
    return study.samples[0], analyse(study, OPTIONS, TOLERANCE, Method(), False).parts[0]


def run(solved, **settings):
    sample, part = solved
    method = Method("lagrangian", descent=Descent(**settings))
    starts = part.bounds if settings.get("start") == "witness" else ()
    return Descender(sample, [part.problem], OPTIONS, method).bounds(0, starts)[0]


def share_of_exact(found, solved):
    """The two ends, on the scale where the exact limits are 0 and 1."""
    exact = solved[1].bounds[0]
    ends = np.array([found.lower.attained, found.upper.attained])
    return (ends - exact.lower.limit) / (exact.upper.limit - exact.lower.limit)


@pytest.mark.parametrize("design", ["linear_weak", "nonadditive_strong"])
def test_results_that_meet_the_constraints_lie_inside_the_exact_limits(design):
    frame, options = (
        simulate(design, 5000),
        {"bins": 20, "abs_tol": 0.2, "rel_tol": 0.2, "points": 5},
    )
    exact, local = bound(frame, **options), bound(frame, solver="lagrangian", **options)
    reached = local.table[["lower", "upper"]].to_numpy()  # a descent may find nothing
    share = (reached - limits(exact)[:, :1]) / np.diff(limits(exact))
    assert np.isfinite(share).sum() >= 5
    assert np.nanmin(share) >= -MONTE_CARLO
    assert np.nanmax(share) <= 1 + MONTE_CARLO
    assert local.verify()
    assert set(local.table["status"]) <= {"local", "failed"}


@pytest.mark.parametrize(
    "settings", [{}, {"pool": 0}, {"constraints": "closed_form"}, {"start": "witness"}]
)
def test_each_way_of_matching_two_moments_nears_the_exact_limits(solved, settings):
    lower, upper = share_of_exact(run(solved, **settings), solved)
    assert -MONTE_CARLO <= lower < 0.2
    assert 0.8 < upper <= 1 + MONTE_CARLO


def test_closed_form_witnesses_meet_the_exact_program(solved):
    found = run(solved, constraints="closed_form")
    for end in (found.lower, found.upper):
        assert solved[1].problem.program.residuals(end.witness).min() > -1e-4


def test_the_returned_round_is_the_last_that_met_the_constraints(solved):
    end = run(solved).upper
    assert end.trace.violation[end.trace.chosen] <= 0
    assert (end.trace.violation[end.trace.chosen + 1 :] > 0).all()
    assert end.attained == end.trace.objective[end.trace.chosen]


@pytest.mark.parametrize(
    ("settings", "constraints"),
    [({"order": 3}, 15), ({"constraints": "quantiles"}, 15), ({"components": 3}, 10)],
)
def test_variants_meet_their_own_constraints_and_surround_the_truth(solved, settings, constraints):
    found = run(solved, start="witness", **settings)
    assert found.lower.attained < 3 < found.upper.attained
    assert len(found.upper.residuals) == constraints
    assert found.upper.residuals.min() >= 0


def test_a_mixture_stays_inside_the_exact_mixture_limits():
    frame, options = (
        simulate("linear_strong"),
        {"basis": "linear", "at": 3, "bins": 5, "abs_tol": 0.25, "copula": "mixture"},
    )
    (exact,), (local,) = (
        limits(bound(frame, **options)),
        limits(bound(frame, solver="lagrangian", **options)),
    )
    slack = MONTE_CARLO * np.ptp(exact)
    assert exact[0] - slack <= local[0] < local[1] <= exact[1] + slack


def test_a_binary_outcome_gives_probabilities_around_the_truth():
    result = bound(
        simulate("binary_outcome", 5000),
        basis="linear",
        at=2,
        bins=5,
        abs_tol=0.2,
        solver="lagrangian",
    )
    ((lower, upper),) = limits(result)
    assert 0 < lower < norm.cdf(1 / 2**0.5) < upper < 1
    assert result.verify()


def test_the_descent_does_not_borrow_a_refutation_of_another_family():
    frame = simulate("binary_outcome", 5000)
    options = {"basis": "linear", "at": 2, "bins": 8, "abs_tol": 0.01}
    assert is_rejected(bound(frame, **options))
    local = bound(frame, solver="lagrangian", **options)
    assert local.table["status"][0] in ("local", "failed")
    assert not local.diagnostics["rejected"][0]
    assert "is rejected" not in local.summary()
    assert local.verify()


def test_a_pooled_batch_gives_the_direct_monte_carlo_estimate():
    rng = np.random.default_rng(0)
    psi, scores = rng.normal(size=(3, 4, 200)), rng.normal(size=200)
    draws, copula = models.random_draws(scores, 3, 2, rng), random_start(3, 2, rng)
    data = models.Data(psi, scores, np.ones((1, 3)), np.ones(1), pool=models.summarise(psi, draws))
    direct = models.CentralMoments(2).on_draws(copula, data, draws[1:], None)
    np.testing.assert_allclose(
        models.PooledMoments().on_batch(copula, data, 1)[1], direct, atol=1e-5, equal_nan=False
    )


def test_the_loop_takes_any_differentiable_constraint():
    @dataclass(frozen=True)
    class Disc:
        def estimate(self, point, data, key, progress):
            return point.sum(), jnp.array([jnp.log1p(point @ point)])

        def check(self, point, data, key):
            return self.estimate(point, data, key, 1)

    edge = np.full((2, 1), np.log(3))
    rounds = descend(
        Disc(), Descent(), None, np.zeros((2, 2)), np.array([1.0, -1.0]), -edge, edge, 0
    )
    np.testing.assert_allclose(rounds.objective[:, -1], [-2, 2], atol=0.01)
