"""The paper's search over KIV's penalties, scored by the true curve."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ivbounds._baselines.kiv import LOG_PENALTIES, Kiv
from ivbounds._baselines.triples import shuffled_triples
from ivbounds._sample.sample import Sample
from ivbounds._types import Floats
from ivbounds_workflow._curves import curve_grid


def search_penalties(
    sample: Sample, truth: Callable[[Floats], Floats], unseen: Floats, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The squared error of each (λ, ξ) at the fresh treatments `unseen`, and the curves."""
    treatment, outcome = sample.units.treatment, sample.units.outcome
    grid = curve_grid(sample)
    kiv = Kiv(
        *shuffled_triples(sample, seed), np.concatenate([treatment.standardise(unseen), grid])
    )
    penalties = 10**LOG_PENALTIES
    curves = outcome.restore(np.concatenate([kiv.curves(first, penalties) for first in penalties]))
    errors = np.mean((curves[:, : len(unseen)] - truth(unseen)) ** 2, axis=1)
    scores = {
        "stage1_penalty": np.repeat(penalties, len(penalties)),
        "stage2_penalty": np.tile(penalties, len(penalties)),
        "squared_error": errors,
    }
    x = treatment.restore(grid)
    shown = {
        "x": x,
        "truth": truth(x),
        "tuned": outcome.restore(kiv.tuned().curve[len(unseen) :]),
        "best": curves[errors.argmin(), len(unseen) :],
    }
    return pd.DataFrame(scores), pd.DataFrame(shown)
