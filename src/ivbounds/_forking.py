"""Libraries with a thread pool that does not survive a fork.

A forked child inherits the pool but none of its threads, so work that it hands over never ends.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from ivbounds._errors import IVBoundsError

_OWNERS: dict[str, int] = {}  # the process that started each library's pool


def claim_threads(library: str, feature: str) -> None:
    """Note that this process starts the library's pool, or raise if an ancestor has done so."""
    if _OWNERS.setdefault(library, os.getpid()) != os.getpid():
        raise IVBoundsError(
            f"{feature} cannot run in this process, which was forked after its parent had started "
            f"the threads of {library}. Start the workers with "
            'multiprocessing.get_context("spawn"), or before the first such call in the parent.'
        )


@contextmanager
def one_torch_thread() -> Iterator[None]:
    """Keep PyTorch from using its pool, and restore the user's setting afterwards."""
    import torch

    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
