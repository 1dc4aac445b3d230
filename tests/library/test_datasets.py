import numpy as np
import pytest

from ivbounds import InputError, datasets

# The instrument leaks, or moves the treatment of units with other responses differently.
VARYING = (
    "leaky",
    "squared_confounder",
    "binary_outcome",
    "changing_spread",
    "lognormal_treatment",
    "selection_on_gains",
)


def doubling(rng, rows):
    z, confounder = rng.standard_normal((2, rows))
    return z, z + confounder, 2 * z + confounder


@pytest.mark.parametrize("name", [name for name in datasets.DESIGNS if name not in VARYING])
def test_the_instrument_is_uncorrelated_with_what_the_true_curve_leaves(name):
    frame = datasets.simulate(name, rows=200_000, seed=1)
    assert list(frame) == ["z", "x", "y"]
    assert frame.equals(datasets.simulate(name, rows=200_000, seed=1))
    assert not frame.equals(datasets.simulate(name, rows=200_000, seed=2))
    rest = frame["y"] - datasets.true_curve(name, frame["x"])
    assert abs(np.corrcoef(rest, frame["z"])[0, 1]) < 0.01


def test_a_design_of_ones_own_is_given_as_an_object_or_by_name():
    design = datasets.Design(doubling, truth=lambda x: 2 * x)
    assert datasets.simulate(design, 50).equals(datasets.simulate("test_datasets:doubling", 50))
    assert datasets.true_curve(design, [1, 2]).tolist() == [2, 4]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: datasets.simulate("linear"), "one of linear_weak"),
        (lambda: datasets.simulate("sigmoid", rows=2.5), "rows"),
        (lambda: datasets.simulate("sigmoid", seed=-1), "seed"),
        (lambda: datasets.simulate("absent:draw"), "No module named 'absent'"),
        (lambda: datasets.simulate(datasets.Design(lambda rng, rows: [1, 2])), "must give"),
        (lambda: datasets.true_curve("test_datasets:doubling", 1), "no true curve"),
    ],
)
def test_a_bad_design_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
