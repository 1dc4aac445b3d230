"""The user's own functions: how they are named, found and called. None is ever stored."""

import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from ivbounds._errors import InputError

REFERENCE = r"[^\W\d]\w*(?:\.\w+)*:[^\W\d]\w*"  # module:function


@dataclass(frozen=True)
class Response:
    """A response function f(θ, x) for the `lagrangian` solver, in place of a basis.

    Each unit has its own θ, which is Gaussian and tied to the treatment by the copula. The bounds
    are on the mean of f(θ, x) over units.

    Attributes:
        function: Maps θ, (K,), and one treatment value to one outcome, in the data's units. It
            must be written with `jax.numpy`, which computes in single precision.
        start: A θ that describes the data roughly, and at which each parameter has an effect of
            its own. The search starts there.
    """

    function: Callable[[Any, Any], Any]
    start: Sequence[float]


@dataclass(frozen=True)
class OwnCode:
    """What `bound` was handed that a record can only name."""

    basis: Callable[[Any], Any] | None = None
    response: Response | None = None
    statistics: Mapping[str, Callable[[Any], Any]] | None = None


NO_CODE = OwnCode()


def is_reference(text: object) -> bool:
    """Whether `text` has the form module:function."""
    return isinstance(text, str) and re.fullmatch(REFERENCE, text) is not None


def name_of(function: object) -> str:
    """A plain word for a function, to show in a summary."""
    name = getattr(function, "__name__", type(function).__name__)
    return "_".join(re.findall(r"[^\W\d]\w*", str(name))) or "unnamed"


def resolve(reference: str) -> Any:
    """Import module:function, from the installed packages or else the working directory."""
    module, _, name = reference.partition(":")
    before = sys.path
    sys.path = [*before, str(Path.cwd())]
    try:
        with blaming(f"Importing {reference}"):
            return getattr(import_module(module), name)
    finally:
        sys.path = before


@contextmanager
def blaming(what: str) -> Iterator[None]:
    """Turn what the user's code raises into an input error of one line, with it as the cause."""
    try:
        yield
    except Exception as error:
        detail = str(error).strip().partition("\n")[0].rstrip(".")
        raise InputError(f"{what} failed with {type(error).__name__}: {detail}.") from error
