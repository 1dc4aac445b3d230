"""The library `within`, on a single thread that belongs to this process.

`within` keeps one thread pool for the life of its compiled module, and has no way to restart it.
A forked child would wait for ever on its parent's pool, and on a pool of several threads the sums
vary in the last digit between runs. So each process loads a copy of the compiled module, which has
a pool of its own. Whatever else uses `within` in the process is left as it was.
"""

import os
import sys
from contextlib import suppress
from functools import lru_cache
from importlib import import_module
from importlib.machinery import ExtensionFileLoader, ModuleSpec
from importlib.util import module_from_spec
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType

import numpy as np

from ivbounds._forking import claim_threads

_COPIES = count(1)  # a forked child goes on from its parent's count


def own_within() -> ModuleType:
    """A module with the classes of `within`, whose thread is running in this process."""
    return _started(os.getpid())


@lru_cache(maxsize=1)
def _started(process: int) -> ModuleType:
    """The process's id is the key, because R and others fork without running Python's hooks."""
    within = _copy_or_original()
    before = os.environ.get("RAYON_NUM_THREADS")
    os.environ["RAYON_NUM_THREADS"] = "1"
    try:
        within.solve_batch(np.zeros((2, 1), np.uint32, order="F"), np.eye(2, order="F"))
    finally:
        os.environ.pop("RAYON_NUM_THREADS", None)
        os.environ.update({} if before is None else {"RAYON_NUM_THREADS": before})
    return within


def _copy_or_original() -> ModuleType:
    """The original serves where nothing forks, and where the system forbids loading a copy."""
    original = import_module("within")
    if hasattr(os, "fork"):
        with suppress(OSError, ImportError):
            return _copy(Path(str(import_module("within._within").__file__)))
    claim_threads("within", "absorb")
    return original


def _copy(compiled: Path) -> ModuleType:
    """Load the file again. Linux does so from memory, since its /tmp often forbids running code."""
    if sys.platform == "linux" and hasattr(os, "memfd_create"):
        with os.fdopen(os.memfd_create("within"), "wb") as memory:
            memory.write(compiled.read_bytes())
            memory.flush()
            # The loader would answer a path that it has seen with the copy that it has already.
            return _load(f"/proc/self/fd/{'./' * next(_COPIES)}{memory.fileno()}")
    with TemporaryDirectory() as folder:
        path = Path(folder, compiled.name)
        path.write_bytes(compiled.read_bytes())
        return _load(str(path))


def _load(path: str) -> ModuleType:
    name = f"{__name__}._within"  # the last part names the function that starts the module
    loader = ExtensionFileLoader(name, path)
    module = module_from_spec(ModuleSpec(name, loader, origin=path))
    loader.exec_module(module)
    return module
