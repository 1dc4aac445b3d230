"""mlp:K, the paper's neural basis: the last hidden layer of a 64-64-K regression of y on x."""

from itertools import pairwise

import numpy as np

from ivbounds._basis.functions import Network
from ivbounds._errors import require_extra
from ivbounds._forking import one_torch_thread
from ivbounds._options.basis import BasisKind
from ivbounds._types import Floats

WIDTH = 64
EPOCHS = 100
BATCH = 256
LEARNING_RATE = 0.001
MAX_ROWS = 20_000  # a larger sample is thinned: the basis needs only the regression's shape


def fit(treatment: Floats, outcome: Floats, units: int, seed: int) -> Network:
    """Train the regression by Adam, and keep all but its output layer."""
    require_extra("torch", "mlp", "The mlp basis")
    with one_torch_thread():
        return _train(treatment, outcome, units, seed)


def _train(treatment: Floats, outcome: Floats, units: int, seed: int) -> Network:
    import torch

    from ivbounds._adam import Adam

    rng = np.random.default_rng(seed)
    rows = rng.permutation(len(treatment))[:MAX_ROWS]
    x, y = torch.tensor(treatment[rows, None]), torch.tensor(outcome[rows, None])
    weights, biases = [], []
    for inputs, outputs in pairwise([1, WIDTH, WIDTH, units, 1]):
        reach = inputs**-0.5
        weights.append(torch.tensor(rng.uniform(-reach, reach, (inputs, outputs))))
        biases.append(torch.tensor(rng.uniform(-reach, reach, outputs)))
    parameters = [parameter.requires_grad_() for parameter in (*weights, *biases)]
    optimiser = Adam(parameters)
    for _ in range(EPOCHS):
        for batch in torch.tensor(rng.permutation(len(x))).split(BATCH):
            layer = x[batch]
            for weight, bias in zip(weights[:-1], biases[:-1], strict=True):
                layer = torch.relu(layer @ weight + bias)
            loss = ((layer @ weights[-1] + biases[-1] - y[batch]) ** 2).mean()
            optimiser.step(loss, LEARNING_RATE)
    return Network(
        tuple(weight.detach().numpy() for weight in weights[:-1]),
        tuple(bias.detach().numpy() for bias in biases[:-1]),
    )


KIND = BasisKind(
    fit,
    learned=True,
    recognises=lambda one, units: isinstance(one, Network) and len(one.biases[-1]) == units,
)
