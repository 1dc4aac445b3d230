import tracemalloc

import numpy as np
import pytest
from helpers import simulate
from linearmodels.iv import IV2SLS
from scipy.spatial.distance import pdist

from ivbounds._baselines.balke_pearl import balke_pearl
from ivbounds._baselines.kernel import median_distance
from ivbounds._baselines.kiv import Kiv
from ivbounds._baselines.latent import fit_latent
from ivbounds._baselines.paths import conditional_cdfs, path_weights, sample_paths
from ivbounds._datasets.designs import DESIGNS
from ivbounds._moments.linear_iv import two_stage
from ivbounds._options import Columns
from ivbounds._sample.prepare import prepare
from ivbounds._studies.discretisation import bounds_by_levels


def triples(design, rows, seed=0):
    return tuple(simulate(design, rows, seed).to_numpy().T)


def kernel(rows, columns, sample):
    return np.exp(-((np.subtract.outer(rows, columns) / median_distance(sample)) ** 2) / 2)


@pytest.mark.parametrize("values", [np.random.default_rng(0).normal(size=202), np.arange(50) % 2.0])
def test_bandwidth_is_the_median_of_the_nonzero_distances(values):
    distances = pdist(values[:, None])
    assert median_distance(values) == pytest.approx(np.median(distances[distances > 0]))


def test_low_rank_kiv_equals_the_dense_formulas():
    z, x, y = triples("sigmoid", 300)
    at, (z1, z2), (x1, x2) = np.linspace(0, 1, 9), np.split(z, 2), np.split(x, 2)
    fit = Kiv(z, x, y, at).tuned()
    gram = kernel(x1, x1, x)

    def gamma(penalty):
        return np.linalg.solve(kernel(z1, z1, z) + penalty * np.eye(150), kernel(z1, z2, z))

    def first_loss(penalty):
        g = gamma(penalty)
        return np.trace(kernel(x2, x2, x) - 2 * kernel(x2, x1, x) @ g + g.T @ gram @ g)

    def alpha(penalty):
        w = gram @ gamma(fit.stage1_penalty)
        return np.linalg.lstsq(w @ w.T + 150 * penalty * gram, w @ y[150:], rcond=1e-15)[0]

    def second_loss(penalty):
        return np.sum((gram @ alpha(penalty) - y[:150]) ** 2)

    np.testing.assert_allclose(
        fit.curve, kernel(at, x1, x) @ alpha(fit.stage2_penalty), atol=1e-4, equal_nan=False
    )
    for loss, best in ((first_loss, fit.stage1_penalty), (second_loss, fit.stage2_penalty)):
        assert loss(best) <= min(loss(best / 2), loss(best * 2))


@pytest.mark.parametrize(("rows", "published"), [(1000, 0.060), (5000, 0.029)])
def test_kiv_has_about_the_published_error_on_the_sigmoid_design(rows, published):
    at = np.linspace(0, 1, 1000)
    curves = np.array(
        [Kiv(*triples("sigmoid", rows, seed), at).tuned().curve for seed in range(40)]
    )
    error = np.median(np.mean((curves - DESIGNS["sigmoid"].truth(at)) ** 2, axis=1))
    assert published / 2 < error < published * 2


def test_kiv_memory_grows_linearly():
    def peak(rows):
        data = triples("sigmoid", rows)
        tracemalloc.start()
        Kiv(*data, np.zeros(1)).tuned()
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(20_000) < 12 * peak(2000)


@pytest.mark.parametrize(
    "extras", [{}, {"weights": "w"}, {"cluster": "g"}, {"weights": "w", "cluster": "g"}]
)
def test_two_stage_least_squares_agrees_with_linearmodels(extras):
    rng = np.random.default_rng(1)
    frame = simulate("nonadditive_weak", 800).assign(
        one=1.0,
        z2=rng.normal(size=800),
        c=rng.normal(size=800),
        w=rng.uniform(0.2, 3, 800),
        g=np.arange(800) % 40,
    )
    ours = two_stage(prepare(frame, Columns(("z", "z2"), "x", "y", ("c",), **extras)).samples[0])
    model = IV2SLS(
        frame["y"],
        frame[["one", "c"]],
        frame["x"],
        frame[["z", "z2"]],
        weights=frame.get(extras.get("weights")),
    )
    theirs = (
        model.fit(cov_type="clustered", clusters=frame["g"]) if "cluster" in extras else model.fit()
    )
    assert ours.slope == pytest.approx(theirs.params["x"])
    assert ours.standard_error == pytest.approx(theirs.std_errors["x"])
    assert 2 * ours.first_stage_f == pytest.approx(theirs.first_stage.diagnostics["f.stat"]["x"])


def test_balke_pearl_reproduces_the_vitamin_a_bounds():
    found = balke_pearl(np.array([[[74, 11514], [0, 0]], [[34, 2385], [12, 9663]]]))
    assert (found.lower, found.upper) == pytest.approx((-0.194623, 0.005394), abs=1e-6)


def test_balke_pearl_finds_no_model_when_the_instrument_flips_the_outcome():
    assert np.isnan(balke_pearl(np.array([[[9, 0], [0, 0]], [[0, 9], [0, 0]]])).lower)


def test_more_levels_give_wider_bounds_and_larger_programs():
    table = bounds_by_levels(*triples("linear_strong", 5000), 6)
    assert table["width"].is_monotonic_increasing
    assert table["response_types"].tolist() == [k**2 * 2**k for k in range(2, 7)]


@pytest.mark.parametrize("degree", [1, 2, None])
def test_latent_models_train_and_keep_the_decoders_form(degree):
    frame = simulate("linear_strong")
    data, at = tuple(((frame - frame.mean()) / frame.std()).to_numpy().T), np.linspace(-1, 1, 9)
    untrained, trained = (fit_latent(data, at, degree, 3, steps, 0) for steps in (1, 300))
    assert trained.elbo.min() > untrained.elbo.max()
    assert (trained.curves[:, -1] > trained.curves[:, 0]).all()
    assert len(np.unique(trained.elbo)) == 3
    is_polynomial = np.abs(np.diff(trained.curves, (degree or 2) + 1)).max() < 1e-4
    assert is_polynomial == (degree is not None)


def test_path_weights_recover_a_known_mixture():
    implied, weights = np.random.default_rng(0).random((30, 5)), np.array([0.5, 0.3, 0.2, 0, 0])
    np.testing.assert_allclose(
        path_weights(implied, implied @ weights, np.ones(5), 1e5), weights, atol=1e-3
    )


def test_a_larger_penalty_fits_the_cdfs_better_and_narrows_the_path_bounds():
    cdfs = conditional_cdfs(*triples("sigmoid", 2000))
    loose, tight = (
        [sample_paths(cdfs, 0.5, penalty, sign, 60, 10, 0) for sign in (1, -1)]
        for penalty in (10, 10_000)
    )
    assert tight[1].distance[-1] < loose[1].distance[-1]
    assert tight[1].value[-1] - tight[0].value[-1] < loose[1].value[-1] - loose[0].value[-1]
