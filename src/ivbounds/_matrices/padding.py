"""Small matrices, extended by zeros."""

import numpy as np

from ivbounds._types import Floats


def padded(values: Floats, *sizes: int) -> Floats:
    """With zeros after the last axes, up to these sizes. It takes a tenth of the time of np.pad."""
    whole = np.zeros((*values.shape[: values.ndim - len(sizes)], *sizes))
    whole[tuple(map(slice, values.shape))] = values
    return whole
