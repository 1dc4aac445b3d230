from itertools import count, pairwise

import cvxpy as cp
import numpy as np
import pytest
from helpers import FOOD, assert_contains, bound, covers, is_rejected, limits, simulate, widths
from scipy.stats import norm

import ivbounds
from ivbounds._datasets.designs import DESIGNS
from ivbounds._exact import relaxation, search
from ivbounds._exact.certificate import Dual, Split, proved_limit
from ivbounds._exact.lifted import lift
from ivbounds._exact.relaxation import _relax_dense, relax

PAPER = {"bins": 20, "abs_tol": 0.2, "rel_tol": 0.1}

# From an independent implementation, at x = 4.8, 5.4 and 6.2.
EXPENDITURE = {
    "linear": [(0.16427, 0.32087), (0.15145, 0.26974), (0.06511, 0.23916)],
    "quadratic": [(0.03111, 0.41765), (0.13835, 0.27264), (-0.02277, 0.30524)],
    "cubic": [(-0.0371, 0.49968), (0.10753, 0.30653), (-0.0582, 0.35467)],
}


def colonial(**options):
    roles = {"instrument": "logmort0", "treatment": "risk", "outcome": "loggdp"}
    frame = ivbounds.example("colonial")
    return ivbounds.bound(frame, **roles, basis="linear", bins=5, rel_tol=0.3, at=[5, 8], **options)


def assert_matches(result, expected):
    assert (np.abs(limits(result) - expected) <= 0.01 * np.diff(expected)).all()
    assert (result.table["status"] == "certified").all()


@pytest.mark.parametrize("basis", EXPENDITURE)
def test_expenditure_bounds_match_an_independent_implementation(basis):
    options = {"basis": basis, "bins": 20, "abs_tol": 0.3, "rel_tol": 0.1, "at": [4.8, 5.4, 6.2]}
    result = ivbounds.bound(ivbounds.example("expenditure"), **FOOD, **options)
    assert_matches(result, EXPENDITURE[basis])
    assert result.diagnostics["tsls_slope"][0] == pytest.approx(-0.066754, abs=1e-6)


def test_colonial_bounds_match_an_independent_implementation():
    result = colonial(abs_tol=0.4)
    assert_matches(result, [(6.58561, 7.89875), (8.6921, 10.021)])
    assert result.diagnostics["tsls_slope"][0] == pytest.approx(0.929490, abs=1e-6)


def test_infeasible_result_names_the_smallest_tolerance_that_fits():
    result = colonial(abs_tol=0.2)
    assert (result.table["status"] == "infeasible").all()
    assert result.table[["lower", "upper"]].isna().all(axis=None)
    least = result.diagnostics["fits_at_abs_tol"][0]
    assert f"abs_tol {least:g}" in result.summary()
    assert np.isfinite(limits(colonial(abs_tol=least))).all()
    assert (colonial(abs_tol=0.98 * least).table["status"] == "infeasible").all()


@pytest.mark.parametrize("options", [{}, {"copula": "mixture"}, {"confounding_degree": 2}])
def test_outcomes_simulated_from_a_witness_reproduce_its_moments(options):
    """The bins, the copula and the moments are rebuilt here from their definitions."""
    frame, bins, draws = simulate("nonadditive_strong", 4000), 4, 400_000
    result = bound(frame, at=2, bins=bins, binning="equal", abs_tol=0.1, **options)
    problem, rng = result._analysis.parts[0].problem, np.random.default_rng(1)
    z, x, _ = ((frame - frame.mean()) / frame.std(ddof=0)).to_numpy().T
    labels = np.searchsorted(np.quantile(z, np.arange(1, bins) / bins), z)
    for witness in result.witnesses:
        rank = len(witness.mean)
        for label in range(bins):
            ranks = (rng.integers(1024, size=draws) + 0.5) / 1024
            n, psi = norm.ppf(ranks), problem.family.basis(np.quantile(x[labels == label], ranks))
            coefficients = np.tile(np.append(witness.mean, witness.confounding), (draws, 1))
            size = len(witness.covariance)
            coefficients[:, :size] += rng.multivariate_normal(
                np.zeros(size), witness.covariance, draws
            )
            scores = np.column_stack([n**0, n, (n**2 - 1) / 2**0.5])[
                :, : 1 + len(witness.confounding)
            ]
            y = np.einsum("ij,ijk,ik->i", scores, coefficients.reshape(draws, -1, rank), psi)
            mean_error, variance_error = (
                y.std() / draws**0.5,
                ((y - y.mean()) ** 2).std() / draws**0.5,
            )
            program, point = problem.program, witness._point
            assert y.mean() == pytest.approx(
                program.rows[label] @ point.coefficients, abs=5 * mean_error
            )
            assert y.var() == pytest.approx(program.variances(point)[label], abs=5 * variance_error)
            assert abs(y.mean() - problem.band.mean[label]) <= 0.1 + 5 * mean_error
            assert abs(y.var() - problem.band.variance[label]) <= 0.1 + 5 * variance_error
        assert witness.curve(2) == pytest.approx(witness.value)


@pytest.mark.parametrize(
    "design", ["linear_weak", "linear_strong", "nonadditive_weak", "nonadditive_strong"]
)
def test_truth_lies_inside_wherever_the_basis_can_express_it(design):
    frame = simulate(design, 5000)
    for degree in range(1 if design.startswith("linear") else 2, 4):
        result = bound(frame, basis=f"poly:{degree}", grid="range", points=7, **PAPER)
        assert covers(result, DESIGNS[design].truth)
        assert (result.table["status"] == "certified").all()


def test_linear_basis_is_proved_infeasible_on_the_strong_nonadditive_design():
    result = bound(simulate("nonadditive_strong", 5000), basis="linear", at=0, **PAPER)
    assert result.table["status"].tolist() == ["infeasible"]
    assert result.verify().certificates == 1
    assert result.verify()


@pytest.mark.parametrize(
    ("option", "values"),
    [
        ("rel_tol", [0.05, 0.1, 0.2, 0.3]),
        ("abs_tol", [0.15, 0.2, 0.4]),
        ("basis", ["linear", "quadratic", "cubic", "spline:6"]),
    ],
)
def test_wider_tolerances_and_richer_bases_never_narrow_the_limits(option, values):
    frame = simulate("linear_weak", 5000)
    results = [bound(frame, at=[-4, 0, 3], **(PAPER | {option: value})) for value in values]
    for narrow, wide in pairwise(results):
        assert_contains(wide, narrow)
    assert (widths(results[-1]) > widths(results[0])).all()


def test_limit_agrees_with_a_second_formulation():
    result = bound(simulate("linear_strong"), at=3, bins=6, abs_tol=0.2)
    problem = result._analysis.parts[0].problem
    program = problem.program
    moment = cp.Variable((program.rows.shape[1] + 1,) * 2, PSD=True)
    noise = cp.Variable(program.noise.shape[1:], PSD=True)
    above, below = (
        np.column_stack([-program.lower, program.rows]),
        np.column_stack([program.upper, -program.rows]),
    )
    forms = np.vstack([above, below])
    variances = cp.hstack(
        [
            cp.trace(c @ moment[1:, 1:]) + cp.trace(h @ noise)
            for c, h in zip(program.covariance, program.noise, strict=True)
        ]
    )
    constraints = [
        moment[0, 0] == 1,
        forms @ moment @ forms.T >= 0,
        variances >= program.variance_lower,
        variances <= program.variance_upper,
    ]
    objective = problem.objectives[0] @ moment[0, 1:]
    ends = [
        cp.Problem(sense(objective), constraints).solve(cp.SCS, eps=1e-7)
        for sense in (cp.Minimize, cp.Maximize)
    ]
    assert_matches(result, [problem.scale.restore(np.array(ends))])


def test_branching_closes_a_gap_that_the_relaxation_leaves():
    frame, options = simulate("nonadditive_weak", 500), {"bins": 6, "abs_tol": 0.2, "rel_tol": 0.3}
    rough, tight = bound(frame, node_budget=2, **options), bound(frame, **options)
    assert (rough.table["status"] == "bracketed").any()
    assert (tight.table["status"] == "certified").all()
    ends = [end for one in tight._analysis.parts[0].bounds for end in (one.lower, one.upper)]
    assert any(isinstance(end.certificate, Split) for end in ends)
    assert_contains(rough, tight)
    assert rough.verify()
    assert tight.verify()


def test_no_multipliers_can_prove_a_limit_that_a_witness_passes():
    part = bound(simulate("nonadditive_weak"), at=1, **PAPER)._analysis.parts[0]
    lifted, row, end = lift(part.problem.program), part.problem.objectives[0], part.bounds[0].lower
    dual, rng = end.certificate, np.random.default_rng(0)
    while isinstance(dual, Split):
        dual = dual.below
    own = dual.pairs[:, 1] < len(lifted.forms)
    for size in np.logspace(-6, 0, 200):
        products = dual.products[own] * rng.lognormal(0, size, own.sum())
        variances = dual.variances * rng.lognormal(0, size, len(dual.variances))
        for refutes in (False, True):
            limit = proved_limit(lifted, row, Dual(dual.pairs[own], products, variances, refutes))
            assert limit <= row @ end.witness.coefficients + 1e-7


def test_a_solver_that_stops_early_widens_the_limits_and_refutes_nothing(monkeypatch):
    frame = simulate("linear_strong")
    good = bound(frame, at=1, **PAPER)

    def one_iteration(careful, order):
        settings = relaxation.clarabel.DefaultSettings()
        settings.verbose, settings.max_iter = False, 1
        return settings

    monkeypatch.setattr(relaxation, "_settings", one_iteration)
    rough = bound(frame, at=1, node_budget=3, **PAPER)
    assert rough.table["status"][0] == "bracketed"
    assert_contains(rough, good)


class PanicException(BaseException):
    """Named as Clarabel's is."""


def failing_solver(monkeypatch, error, fails):
    real, calls = relaxation.clarabel.DefaultSolver, count()

    class Solver:
        def __init__(self, *problem):
            self.inner = real(*problem)

        def solve(self):
            if fails(next(calls)):
                raise error
            return self.inner.solve()

    monkeypatch.setattr(relaxation.clarabel, "DefaultSolver", Solver)


@pytest.mark.parametrize("options", [PAPER, {"covariates": "w"}])
@pytest.mark.parametrize(("period", "status"), [(2, "certified"), (1, "bracketed")])
def test_a_panic_of_the_solver_can_only_widen_the_limits(monkeypatch, options, period, status):
    frame = simulate("normal_linear")
    good = bound(frame, basis="linear", at=1, **options)
    failing_solver(monkeypatch, PanicException("Eigval error"), lambda call: call % period == 0)
    rough = bound(frame, basis="linear", at=1, **options)
    assert rough.table["status"][0] == status
    assert_contains(rough, good)
    assert rough.verify()


def test_an_interrupt_is_not_taken_for_a_panic(monkeypatch):
    failing_solver(monkeypatch, KeyboardInterrupt(), lambda call: True)
    with pytest.raises(KeyboardInterrupt):
        bound(simulate("linear_strong"), at=1)


@pytest.mark.parametrize("options", [{}, {"shape": "increasing", "leak": 0.05, "versus": 0}])
def test_the_cone_program_agrees_with_the_semidefinite_one(monkeypatch, options):
    frame, options = simulate("three_slope"), {"covariates": "w", "at": [-1, 2], **options}
    cone = bound(frame, **options)
    monkeypatch.setattr(search, "is_convex", lambda lifted: False)
    assert limits(bound(frame, **options)) == pytest.approx(limits(cone), abs=1e-3)


@pytest.mark.parametrize("design", ["linear_weak", "nonadditive_strong"])
def test_the_dense_method_proves_the_limit_that_clarabel_does(design):
    (part,) = bound(simulate(design), basis="spline:6", points=3, abs_tol=0.2)._analysis.parts
    lifted = lift(part.problem.program)
    lowers = 1 + 2 * np.arange(lifted.program.moment_rows)
    pairs = np.column_stack([lowers, lowers + 1])
    for row in part.problem.objectives:
        given = lifted, lifted.forms, lifted.objective(row), pairs
        dense, clarabel = _relax_dense(*given), relax(*given, careful=True)
        assert dense.limit == pytest.approx(clarabel.limit, abs=1e-4)
        assert given[2].seen[0] @ dense.moment[0] == pytest.approx(dense.limit, abs=1e-4)


def test_clarabel_takes_over_where_no_model_fits_a_large_basis():
    frame = simulate("irrelevant").eval("y = y + 20 * z")
    result = bound(frame, basis="spline:6", points=1, abs_tol=0.05)
    assert is_rejected(result)
    assert result.verify()


def test_a_relaxed_solution_that_passes_a_row_by_rounding_still_yields_a_witness():
    frame = ivbounds.datasets.simulate("skewed_noise", 3000, seed=8)
    result = bound(frame, basis="linear", points=3, match="joint", copula="mixture")
    assert set(result.table["status"]) == {"certified"}
    ends = [end for one in result._analysis.parts[0].bounds for end in (one.lower, one.upper)]
    assert max(end.solves for end in ends) <= 3
