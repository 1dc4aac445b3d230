"""The paper's latent-variable models: variational autoencoders of the IV graph.

Every tensor has a first axis for the random starts. Their losses are summed, and Adam works
element by element, so training them together equals training each alone.
"""

import math
from collections.abc import Iterator

import torch
from torch import Tensor, nn

from ivbounds._adam import Adam
from ivbounds._baselines.triples import LatentFits
from ivbounds._types import Floats

LATENT = 3
HIDDEN = 32
BATCH = 128
LEARNING_RATE = 0.01
CURVE_DRAWS = 1000
ELBO_ROWS = 20_000


class _Layer(nn.Module):
    def __init__(self, starts: int, inputs: int, outputs: int, rng: torch.Generator) -> None:
        super().__init__()
        reach = inputs**-0.5
        self.weight = nn.Parameter(
            torch.empty(starts, inputs, outputs).uniform_(-reach, reach, generator=rng)
        )
        self.bias = nn.Parameter(
            torch.empty(starts, 1, outputs).uniform_(-reach, reach, generator=rng)
        )

    def forward(self, values: Tensor) -> Tensor:
        return torch.baddbmm(self.bias, values, self.weight)


class _Models(nn.Module):
    """q(U | z, x, y), E[X | z, U] and E[Y | x, U]. With no degree, the last is a network too."""

    def __init__(self, starts: int, degree: int | None, rng: torch.Generator) -> None:
        super().__init__()

        def network(inputs: int, outputs: int) -> nn.Module:
            first, last = _Layer(starts, inputs, HIDDEN, rng), _Layer(starts, HIDDEN, outputs, rng)
            return nn.Sequential(first, nn.ReLU(), last)

        self.degree, self.rng = degree, rng
        self.encoder = network(3, 2 * LATENT)
        self.treatment = network(1 + LATENT, 1)
        self.response = (
            network(1 + LATENT, 1) if degree is None else _Layer(starts, LATENT, degree + 1, rng)
        )
        self.log_noise = nn.Parameter(torch.full((starts, 1, 2), -2.0))  # variances of x and y

    def outcome(self, x: Tensor, u: Tensor) -> Tensor:
        if self.degree is None:
            return self.response(torch.cat([x, u], dim=-1))
        return (self.response(u) * x ** torch.arange(self.degree + 1)).sum(dim=-1, keepdim=True)

    def elbo(self, rows: Tensor) -> Tensor:
        """For each start, the mean over its rows (z, x, y)."""
        mean, log_variance = self.encoder(rows).split(LATENT, dim=-1)
        u = mean + (log_variance / 2).exp() * torch.randn(mean.shape, generator=self.rng)
        z, x, _ = rows.split(1, dim=-1)
        decoded = torch.cat([self.treatment(torch.cat([z, u], dim=-1)), self.outcome(x, u)], dim=-1)
        misfit = (rows[..., 1:] - decoded) ** 2 * (-self.log_noise).exp() + self.log_noise
        divergence = mean**2 + log_variance.exp() - 1 - log_variance
        loss = (misfit.sum(dim=-1) + divergence.sum(dim=-1)).mean(dim=1)
        return -loss / 2 - math.log(2 * math.pi)


def _annealed_rates(steps: int) -> Iterator[float]:
    """Half a cosine from LEARNING_RATE towards zero, rounded as by torch's CosineAnnealingLR."""
    rate = LEARNING_RATE
    for step in range(steps):
        yield rate
        now, then = (1 + math.cos(math.pi * at / steps) for at in (step, step + 1))
        rate *= then / now


def fit_latent(
    triples: tuple[Floats, Floats, Floats],
    at: Floats,
    degree: int | None,
    starts: int,
    steps: int,
    seed: int,
) -> LatentFits:
    """Maximise each start's ELBO, then average its decoder E[Y | x, U] over the prior of U."""
    rng = torch.Generator().manual_seed(seed)
    rows = torch.stack([torch.tensor(column, dtype=torch.float32) for column in triples], dim=1)
    models = _Models(starts, degree, rng)
    optimiser = Adam(models.parameters())
    for learning_rate in _annealed_rates(steps):
        batches = rows[torch.randint(len(rows), (starts, BATCH), generator=rng)]
        optimiser.step(-models.elbo(batches).sum(), learning_rate)
    with torch.no_grad():
        u = torch.randn((starts, CURVE_DRAWS, LATENT), generator=rng)
        curves = [models.outcome(torch.full_like(u[..., :1], x), u).mean(dim=(1, 2)) for x in at]
        elbo = models.elbo(rows[:ELBO_ROWS].expand(starts, -1, -1))
    return LatentFits(torch.stack(curves, dim=1).double().numpy(), elbo.double().numpy())
