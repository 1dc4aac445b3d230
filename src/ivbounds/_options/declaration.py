"""How an option is declared. The flags, the config keys, the checks and the manual read this."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, dataclass, field, fields
from functools import cache
from numbers import Integral, Real
from types import NoneType
from typing import Any, Literal, get_args, get_origin, get_type_hints

import numpy as np

from ivbounds._errors import InputError


def option(
    default: Any, help: str, metavar: str | tuple[str, ...] | None = None, **more: Any
) -> Any:
    """Make a dataclass's field an option. `more` are further fields of `Option`."""
    return field(default=default, metadata={"help": help, "metavar": metavar, **more})


@dataclass(frozen=True)
class Option:
    """A declared field, with its type taken apart."""

    name: str
    item: Any  # str, int, float, bool or a Literal
    many: bool  # it takes a list of those
    default: Any  # MISSING if it is required, unless there is a formula
    help: str
    metavar: str | tuple[str, ...] | None  # a tuple fixes the number of values
    least: float = -math.inf
    most: float = math.inf
    exact_only: bool = False  # the lagrangian solver takes the default alone
    given_as: Any = None  # the type that users give, where the field stores another

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def choices(self) -> tuple[str, ...]:
        return get_args(self.item)

    @property
    def meaning(self) -> str:
        """The help, with the limits."""
        if self.most < math.inf:
            return f"{self.help} From {self.least:,} to {self.most:,}."
        return self.help + (f" At least {self.least:g}." if self.least > -math.inf else "")

    def check(self, value: Any) -> Any:
        """`value`, with a whole number as an int, if it is among the choices or within limits."""
        if value is self.default and value is not MISSING:
            return value
        if self.item is int and not self.many:
            return check_integer(self.name, value, self.least, self.most)
        for one in value if self.many else [value]:
            if get_origin(self.item) is Literal:
                check_choice(self.name, one, self.choices)
            elif self.item is bool:
                if not isinstance(one, bool | np.bool_):
                    raise InputError(f"{self.name} must be true or false, not {one!r:.40}.")
            elif self.item is int:
                check_integer(self.name, one, self.least, self.most)
            elif self.item is float and not isinstance(self.metavar, tuple):
                check_number(self.name, one, self.least, self.most)
        return value


@cache
def declared(record: type) -> tuple[Option, ...]:
    """The options of a dataclass, in order."""
    hints, found = get_type_hints(record), []
    for one in (one for one in fields(record) if one.metadata):
        kind = one.metadata.get("given_as", hints[one.name])
        kind = get_args(kind)[0] if NoneType in get_args(kind) else kind
        many = get_origin(kind) is tuple
        item = get_args(kind)[0] if many else kind
        found.append(Option(one.name, item, many, one.default, **one.metadata))
    return tuple(found)


def check_fields(record: Any) -> None:
    """Check each option of a new record by itself, and store its whole numbers as ints."""
    for one in declared(record.__class__):
        object.__setattr__(record, one.name, one.check(getattr(record, one.name)))


def pick(record: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """The values that `given` has for a record's options, with every list as a tuple."""
    found = {}
    for one in declared(record):
        value = given.get(one.name, one.default)
        if one.many and value is not one.default:
            value = tuple(map(str, several(value))) if one.item is str else several(value)
        found[one.name] = value
    return found


def several(value: Any) -> tuple[Any, ...]:
    """None, one value or many, as a tuple."""
    if value is None:
        return ()
    if isinstance(value, np.ndarray):
        return tuple(value.ravel().tolist())
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """Raise unless `value` is one of `choices`."""
    if value not in list(choices):
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")


def check_integer(name: str, value: Any, least: float, most: float = math.inf) -> int:
    """`value` as an int, if it is a whole number in [least, most]. R passes 5 as the float 5.0."""
    whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if not whole or not least <= int(value) <= most:
        span = f"from {least} to {most}" if most < math.inf else f"of at least {least}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")
    return int(value)


def check_number(
    name: str, value: object, least: float = -math.inf, most: float = math.inf
) -> None:
    """Raise unless `value` is a finite number in [least, most]."""
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if float(value) < least:
        raise InputError(f"{name} must be at least {least:g}, not {value}.")
    if float(value) > most:
        raise InputError(f"{name} must be at most {most:g}, not {value}.")
