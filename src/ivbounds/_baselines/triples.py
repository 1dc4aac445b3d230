"""A sample as the (z, x, y) triples that KIV and the latent models expect."""

import numpy as np

from ivbounds._moments.bins import OWN_BINS
from ivbounds._moments.index import instrument_index
from ivbounds._sample.sample import Sample
from ivbounds._types import Floats

CURVE_POINTS = 200


def shuffled_triples(sample: Sample, seed: int) -> tuple[Floats, Floats, Floats]:
    """Standardised, with the controls regressed out and several instruments as one index."""
    order = np.random.default_rng(seed).permutation(len(sample.treatment))
    x, y = sample.unexplained_treatment, sample.unexplained(sample.outcome)
    return instrument_index(sample, OWN_BINS).fine[order], x[order], y[order]


def curve_grid(sample: Sample) -> Floats:
    return np.linspace(sample.treatment[0], sample.treatment[-1], CURVE_POINTS)
