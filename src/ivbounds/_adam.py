"""Adam (Kingma and Ba 2015), by torch's fused kernel and with torch's default settings.

The class `torch.optim.Adam` takes the same steps, but it imports torch's compiler, which takes
longer than training a small network does.
"""

from collections.abc import Iterable

import torch
from torch.optim.adam import adam


class Adam:
    """Holds the running moments of the gradients of `parameters`."""

    def __init__(self, parameters: Iterable[torch.Tensor]) -> None:
        self._parameters = list(parameters)
        self._means = [torch.zeros_like(one) for one in self._parameters]
        self._squares = [torch.zeros_like(one) for one in self._parameters]
        self._steps = [torch.zeros((), dtype=torch.float32) for _ in self._parameters]

    def step(self, loss: torch.Tensor, learning_rate: float) -> None:
        """Move the parameters, in place, to lower the loss."""
        gradients = torch.autograd.grad(loss, self._parameters)
        with torch.no_grad():
            adam(
                self._parameters,
                [one.contiguous() for one in gradients],  # the kernel ignores strides
                self._means,
                self._squares,
                [],
                self._steps,
                fused=True,
                amsgrad=False,
                beta1=0.9,
                beta2=0.999,
                lr=learning_rate,
                weight_decay=0,
                eps=1e-8,
                maximize=False,
            )
