"""The descent's compiled loop, kept on disk: tracing it takes longer than running it."""

import hashlib
import os
import platform
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import jax
import jaxlib.version
import numpy as np
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from ivbounds._descent.ends import Batch, Run, run_batch
from ivbounds._descent.models import Sampled
from ivbounds._descent.nodes import Array
from ivbounds._files import replacing
from ivbounds._options.method import Descent
from ivbounds_workflow._sources import source_hash


def run_kept(folder: Path, model: Sampled, settings: Descent, batch: Batch) -> Sequence[Array]:
    """`run_batch`, by the machine code in `folder` if an earlier job on this host has left it."""
    leaves, arguments = jax.tree.flatten(((batch,), {}))
    shapes = [(np.shape(leaf), np.result_type(leaf).name) for leaf in leaves]
    path = folder / platform.node() / _key(model, settings, arguments, shapes)
    results = jax.tree.structure((0,) * len(fields(Run)))
    with suppress(Exception):  # whatever is wrong with the file, it is made again
        return deserialize_and_load(path.read_bytes(), arguments, results)(batch)
    compiled = run_batch.lower(model, settings, batch).compile()
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch:
        scratch.write_bytes(serialize(compiled)[0])
    return compiled(batch)


def _key(*call: object) -> str:
    """Of the call, and of all else that the machine code depends on."""
    flags = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    processor = platform.machine(), np.show_config(mode="dicts").get("SIMD Extensions")
    parts = (
        call,
        source_hash(Batch.__module__),
        flags,
        processor,
        jax.__version__,
        jaxlib.version.__version__,
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()
