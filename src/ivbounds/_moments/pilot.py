"""Pilot fits of the model, at which the standard errors are evaluated.

The error of (data moment − model moment) depends on the true coefficients w, which are only partly
identified. A plausible w stands in for them. Plain least squares would not do: with a weak
instrument it leans toward the confounded slope, leaves too small a residual, and understates the
errors. So it is held to what the instrument says: the outcome's level, and its main trend.
"""

import numpy as np

from ivbounds._moments.cells import Moments
from ivbounds._sample.sample import Sample
from ivbounds._types import Floats


def pilot_fit(sample: Sample, features: Floats, moments: Moments, anchors: Floats) -> Floats:
    """Least squares of y on the features F, (N, d), with anchors·(g w − the bins' means) = 0.

    With two files no row has both, so the bins' means are regressed on the bins' mean features g.
    """
    count, width = anchors.shape[1], features.shape[1]
    g, means = moments.feature_mean[:count, :width], moments.mean[:count]
    if sample.second:
        seen, values, weighted = g, means, g.T * moments.sizes
    else:
        seen, values = features, sample.outcome
        weighted = features.T * sample.rows.weights
    square = (weighted @ seen + np.eye(width)) / len(features)
    return held_least_squares(
        square, weighted @ values / len(features), anchors @ g, anchors @ means
    )


def held_least_squares(square: Floats, right: Floats, held: Floats, targets: Floats) -> Floats:
    """The w that minimises wᵀ square w − 2 right·w, with held·w = targets."""
    system = np.block([[square, held.T], [held, np.zeros((len(held), len(held)))]])
    return np.linalg.lstsq(system, np.concatenate([right, targets]), rcond=1e-12)[0][: len(right)]
