"""The paper's search over KIV's penalties, scored by a design's true curve."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ivbounds._baselines.kiv import LOG_PENALTIES, Kiv
from ivbounds._baselines.triples import shuffled_triples
from ivbounds._datasets.designs import simulate, true_curve
from ivbounds._records import load
from ivbounds._sample.sample import Prepared, Sample
from ivbounds._table.write import write_csv
from ivbounds._types import Floats
from ivbounds_workflow._curves import curve_grid

UNSEEN_ROWS = 1000


def main(prepared: Path, scores: Path, curves: Path, design: str, seed: int) -> None:
    """The errors are taken at fresh draws of the treatment."""
    unseen = simulate(design, UNSEEN_ROWS, [seed, 1])["x"].to_numpy()
    sample = load(Prepared, prepared).samples[0]
    tables = search_penalties(sample, partial(true_curve, design), unseen, seed)
    write_csv(tables[0], scores)
    write_csv(tables[1], curves)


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
