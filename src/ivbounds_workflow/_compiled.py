"""The descent's compiled loop, kept on disk: tracing it takes longer than running it."""

import os
import platform
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields

import jax
import jaxlib.version
import numpy as np
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from ivbounds._descent.ends import Batch, Run, run_batch
from ivbounds._descent.models import Sampled
from ivbounds._descent.nodes import Array
from ivbounds._options.method import Descent
from ivbounds_workflow._private_cache import fetch, keep
from ivbounds_workflow._sources import source_hash


def run_kept(model: Sampled, settings: Descent, batch: Batch) -> Sequence[Array]:
    """`run_batch`, by the machine code that an earlier job of this user and host has kept."""
    leaves, arguments = jax.tree.flatten(((batch,), {}))
    shapes = [(np.shape(leaf), np.result_type(leaf).name) for leaf in leaves]
    key = _key(model, settings, arguments, shapes)
    results = jax.tree.structure((0,) * len(fields(Run)))
    if (kept := fetch(key)) is not None:
        with suppress(Exception):  # whatever JAX has against the code, it is made again
            return deserialize_and_load(kept, arguments, results)(batch)
    compiled = run_batch.lower(model, settings, batch).compile()
    keep(key, serialize(compiled)[0])
    return compiled(batch)


def _key(*call: object) -> str:
    """The call, and all else that the machine code depends on."""
    flags = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    processor = platform.machine(), np.show_config(mode="dicts").get("SIMD Extensions")
    parts = (
        call,
        source_hash(Batch.__module__),
        flags,
        platform.node(),
        processor,
        np.__version__,
        jax.__version__,
        jaxlib.version.__version__,
    )
    return repr(parts)
