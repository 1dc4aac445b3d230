import numpy as np
import pytest
from scipy.special import ndtr

from ivbounds._options.question import Options
from ivbounds_workflow._jobs.discretisation import bounds_by_levels
from ivbounds_workflow._studies.coverage import replicate, summarise


@pytest.mark.parametrize(
    ("design", "basis"),
    [
        ("linear_weak", "linear"),
        ("nonadditive_strong", "quadratic"),
        ("integer_treatment", "linear"),
    ],
)
def test_the_band_covers_the_whole_curve(design, basis):
    found = summarise(replicate(design, 500, Options(basis, points=3), 0.95, 40, seed=0))
    assert found["coverage"] >= 0.9
    assert np.isfinite(found["median_width"])


def test_a_linear_basis_is_rejected_on_the_strong_nonadditive_design():
    options = Options("linear", points=1)
    runs = replicate("nonadditive_strong", 500, options, 0.95, 40, seed=0, judge_tsls=False)
    assert summarise(runs)["rejected"] >= 0.95


@pytest.mark.parametrize(
    "design", ["clusters_12", "assigned_clusters_50", "two_way", "absorbed", "many_weak", "judges"]
)
def test_a_contrast_covers_in_specifications_as_people_write_them(design):
    options = Options("linear", at=(1.0,), versus=0.0)
    found = summarise(replicate(design, 1500, options, 0.95, 40, seed=0))
    assert found["coverage"] >= 0.9
    assert found["median_width"] < 2


def test_every_number_of_levels_bounds_the_same_effect():
    z, x, noise = np.random.default_rng(0).standard_normal((3, 20_000))
    x = 3 * z + x
    table = bounds_by_levels(z, x, np.sign(x) + 1.5 * noise, 7)
    truth = 2 * ndtr(1 / 1.5) - 1
    assert table["response_types"].tolist() == [k**2 * 2**k for k in (2, 4, 6)]
    assert ((table["lower"] < truth) & (truth < table["upper"])).all()
    # With no instrument, a level's outcome is seen in one unit of k, and all the rest are free.
    assert table["width_without_instrument"].tolist() == pytest.approx([1, 1.5, 5 / 3], abs=1e-3)
    assert table["width"].is_monotonic_increasing
