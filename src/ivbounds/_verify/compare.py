"""Whether a stored record equals one that was computed again, up to rounding."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

AGREEMENT = 1e-7  # between a stored number and its recomputation: relative, standardised
ROUNDING = 1e-9  # of numbers near 1, which standardised ones are


def differences(
    name: str, stored: Any, fresh: Any, precision: float, unit: float = 1.0, shared: float = 0.0
) -> Iterator[str]:
    """The dotted names of the fields that differ.

    `precision` is relative. `unit` is the usual size of numbers that are not standardised. An entry
    of an array may also differ by the share `shared` of that array's largest finite entry.
    """
    if is_dataclass(fresh) and type(stored) is type(fresh):
        for field in fields(fresh):
            pair = getattr(stored, field.name), getattr(fresh, field.name)
            yield from differences(f"{name}.{field.name}", *pair, precision, unit, shared)
    elif isinstance(fresh, tuple) and isinstance(stored, tuple) and len(stored) == len(fresh):
        for pair in zip(stored, fresh, strict=True):
            yield from differences(name, *pair, precision, unit, shared)
    elif isinstance(fresh, dict) and isinstance(stored, dict):
        yield from (f"{name}.{key}" for key in sorted(stored.keys() ^ fresh.keys()))
        for key in sorted(stored.keys() & fresh.keys()):
            yield from differences(
                f"{name}.{key}", stored[key], fresh[key], precision, unit, shared
            )
    elif not _same(stored, fresh, precision, ROUNDING * min(unit, 1), shared):
        yield name


def _same(stored: Any, fresh: Any, precision: float, floor: float, shared: float) -> bool:
    if not (isinstance(fresh, np.ndarray | float) and isinstance(stored, np.ndarray | float)):
        return type(stored) is type(fresh) and bool(stored == fresh)
    if np.shape(stored) != np.shape(fresh):
        return False
    if np.array_equal(stored, fresh):  # the usual case, which is far quicker to test
        return True
    floor = max(floor, shared * np.abs(fresh).max(initial=0, where=np.isfinite(fresh)))
    return np.allclose(stored, fresh, rtol=precision, atol=floor, equal_nan=True)


def some(names: list[str]) -> str:
    """The first three distinct names, and a count of the rest."""
    names = list(dict.fromkeys(names))
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
