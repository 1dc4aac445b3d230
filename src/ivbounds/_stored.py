"""The names under which classes and their fields are stored, apart from their names in the code."""

from collections.abc import Callable
from dataclasses import fields
from functools import cache
from typing import Any, TypeVar

Stored = TypeVar("Stored", bound=type)

_CLASSES: dict[type, tuple[str, ...]] = {}
_FIELDS: dict[type, dict[str, str]] = {}


def stored(name: str, *earlier: str, **renamed: str) -> Callable[[Stored], Stored]:
    """Declare a dataclass's name in files, which must never change.

    `earlier` are the names that older formats gave it. `renamed` has the stored name of each field
    that the code calls something else.
    """

    def declare(kind: Stored) -> Stored:
        _CLASSES[kind], _FIELDS[kind] = (name, *earlier), renamed
        return kind

    return declare


def stored_names(kind: type) -> tuple[str, ...]:
    """The name that is written, and then any others that are read.

    A class that declares none is only passed between the steps of one run, under its own name.
    """
    return _CLASSES.get(kind, (kind.__name__,))


@cache
def stored_fields(kind: Any) -> dict[str, str]:
    """For each field of a dataclass, its key in files."""
    renamed = _FIELDS.get(kind, {})
    return {field.name: renamed.get(field.name, field.name) for field in fields(kind)}
