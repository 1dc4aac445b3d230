"""Weights that depend on the outcome must not carry it into the ranks."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, ndtri

import ivbounds
from ivbounds._first_stage.own_weight import without_own_weight
from ivbounds._first_stage.ranks import rank_within

ROWS = 200


def middle_scores(x, index, weights):
    """Before and after the correction."""
    ranks = rank_within(x, weights, [np.arange(len(x))], index)
    own, _ = without_own_weight(ranks, weights, np.zeros(len(x)))
    return [ndtri((one.low + one.high) / 2) for one in (ranks, own)]


@pytest.mark.parametrize("row", [0, 3, 150, ROWS - 1])
@pytest.mark.parametrize("decimals", [0, 8])
def test_a_rows_score_does_not_move_with_its_own_weight(row, decimals):
    rng = np.random.default_rng(0)
    x, index = np.sort(rng.standard_normal(ROWS)).round(decimals), np.zeros(ROWS)
    light = rng.choice([1.0, 4.0], ROWS)
    heavy = np.where(np.arange(ROWS) == row, 10 * light, light)
    moved = np.subtract(middle_scores(x, index, light), middle_scores(x, index, heavy))
    plain, corrected = moved[:, row]
    assert abs(plain) > 1e-3
    assert abs(corrected) < 1e-9


def test_weights_that_change_with_the_treatment_keep_their_tails():
    x = np.linspace(-3, 3, ROWS)
    plain, corrected = middle_scores(x, np.zeros(ROWS), np.exp(-np.abs(x)))
    assert corrected == pytest.approx(plain, abs=0.04)


def test_negligible_weights_give_ordered_ranks():
    rng = np.random.default_rng(0)
    x, weights = rng.standard_normal(ROWS), 10.0 ** rng.uniform(-20, 0, ROWS)
    ranks = rank_within(x, weights, [np.arange(1), np.arange(1, ROWS)], np.zeros(ROWS))
    own, typical = without_own_weight(ranks, weights, np.ones(ROWS))
    assert ((own.low >= 0) & (own.low <= own.high + 1e-12) & (own.high <= 1)).all()
    assert (typical > 0).all()


def test_a_case_control_sample_does_not_make_a_straight_line_look_bent():
    def bends(seed):
        rng = np.random.default_rng(seed)
        z, confounder, noise, w = rng.standard_normal((4, 5000))
        x = 0.5 * z + 0.2 * w + 0.68 * (confounder + noise)
        y = 1.0 * (rng.random(len(x)) < expit(-1.5 + 0.3 * x + 0.5 * (confounder + w)))
        frame = pd.DataFrame({"z": z, "x": x, "y": y, "w": w, "p": np.where(y, 1.0, 4.0)})
        sampled = frame[rng.random(len(x)) * frame["p"] < 1]
        found = ivbounds.bound(sampled, formula="y ~ w | x ~ z", weights="p", link="logit", at=0)
        return found.diagnostics["linearity_p"].item() < 0.05

    # At a true rate of 5 %, more than 6 of 30 has a chance of 0.0006.
    assert sum(map(bends, range(30))) <= 6


def test_weights_that_are_unrelated_to_the_outcome_keep_their_bounds(request):
    rng = np.random.default_rng(0)
    z, confounder, noise = rng.standard_normal((3, 5000))
    x = z + confounder
    y = x + (x / 2 - 1) * confounder + noise
    frame = pd.DataFrame({"z": z, "x": x, "y": y, "p": rng.uniform(0.4, 2, len(x))})

    def limits():
        options = {"weights": "p", "match": "conditional", "at": [-1, 0, 1]}
        found = ivbounds.bound(frame, formula="y ~ 1 | x ~ z", **options)
        return found.table[["lower", "upper"]].to_numpy()

    corrected = limits()
    request.getfixturevalue("own_weights_in_ranks")
    plain = limits()
    assert 0 < (np.abs(corrected - plain) / np.diff(plain)).max() < 0.05
    assert np.diff(corrected) == pytest.approx(np.diff(plain), rel=0.02)
