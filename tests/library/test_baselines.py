import tracemalloc

import numpy as np
import pytest
from helpers import bound, simulate
from scipy.spatial.distance import pdist

import ivbounds
from ivbounds import baselines
from ivbounds._baselines.kernel import median_distance
from ivbounds._baselines.kiv import Kiv
from ivbounds._baselines.latent import fit_latent
from ivbounds._baselines.paths import conditional_cdfs, path_weights, sample_paths
from ivbounds._datasets.designs import DESIGNS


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


def from_counts(counts):
    """The rows z, x, y of a table counts[z][x][y]."""
    return np.repeat(np.indices(np.shape(counts)).reshape(3, -1), np.ravel(counts), axis=1)


def test_balke_pearl_reproduces_the_vitamin_a_bounds_in_any_coding():
    z, x, y = from_counts([[[74, 11514], [0, 0]], [[34, 2385], [12, 9663]]])
    found = baselines.balke_pearl(z, x, y)
    assert (found.lower, found.upper) == pytest.approx((-0.194623, 0.005394), abs=1e-6)
    recoded = baselines.balke_pearl(z, 7 - 2 * x, 3 + 10 * y, treated=5, control=7)
    assert (recoded.lower, recoded.upper) == pytest.approx((10 * found.lower, 10 * found.upper))


def test_balke_pearl_finds_no_model_when_the_instrument_flips_the_outcome():
    z, x, y = from_counts([[[9, 0], [1, 0]], [[0, 9], [1, 0]]])
    assert np.isnan(baselines.balke_pearl(z, x, y).lower)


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


def test_kiv_follows_the_truth_in_any_units_and_row_order():
    (z, x, y), at = triples("sigmoid", 5000), np.linspace(0.1, 0.9, 9)
    curve = baselines.kiv(z, x, y, at=at)
    assert np.mean((curve - DESIGNS["sigmoid"].truth(at)) ** 2) < 0.1
    moved = baselines.kiv(z[::-1], 10 * x[::-1] - 3, 1000 + 5 * y[::-1], at=10 * at - 3)
    assert (moved - 1000) / 5 == pytest.approx(curve, abs=1e-3)


def test_tsls_is_the_line_beside_the_bounds():
    frame = simulate("linear_strong").eval("other = z ** 3").eval("y = y + 40")
    found = baselines.tsls(frame[["z", "other"]], frame["x"], frame["y"])
    beside = bound(frame, instrument=["z", "other"], at=0).diagnostics.iloc[0]
    assert [found.slope, found.standard_error] == pytest.approx(
        [beside["tsls_slope"], beside["tsls_standard_error"]]
    )
    assert found([0, 3]) == pytest.approx([40, 43], abs=0.5)


def test_latent_curves_are_in_the_datas_units():
    z, x, y = triples("linear_strong", 2000)
    fits = baselines.latent(z, x + 20, y + 100, at=[16, 24], degree=1, starts=2, steps=300)
    assert fits.curves == pytest.approx(np.tile([96, 104], (2, 1)), abs=3)


def test_path_sampling_gives_a_row_for_each_iteration():
    trace = baselines.path_sampling(*triples("sigmoid", 1000), paths=30, iterations=4)
    assert trace["iteration"].tolist() == [1, 2, 3, 4]
    assert (trace["lower"] < trace["upper"]).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda z, x, y: baselines.kiv(z, x, y[1:], at=0), "same length"),
        (lambda z, x, y: baselines.kiv(z, x, np.where(y > 0, y, np.nan), at=0), "lack a value"),
        (lambda z, x, y: baselines.kiv(z, x, y, at=[np.inf]), "finite"),
        (lambda z, x, y: baselines.tsls(z, 0 * x, y), "constant"),
        (lambda z, x, y: baselines.tsls(z, None, y), "Name the treatment"),
        (lambda z, x, y: baselines.latent(z, x, y, at=0, starts=0), "starts"),
        (lambda z, x, y: baselines.balke_pearl(z > 0, x, y > 0), "values of x"),
        (lambda z, x, y: baselines.balke_pearl(z, x > 0, y), "fewer levels"),
        (lambda z, x, y: baselines.path_sampling(z > 0, x, y), "equal parts"),
    ],
)
def test_a_baseline_refuses_what_it_cannot_use(call, message):
    with pytest.raises(ivbounds.InputError, match=message):
        call(*triples("linear_strong", 200))
