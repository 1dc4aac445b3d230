"""The names of bases. Each built-in kind is one module of `_basis/kinds`, found by its name."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from ivbounds._errors import InputError
from ivbounds._options.declaration import check_integer
from ivbounds._own import is_reference
from ivbounds._types import Floats

MAX_FUNCTIONS = 16  # besides the constant
KINDS = sorted(path.stem for path in Path(__file__).parents[1].glob("_basis/kinds/[!_]*.py"))
_DEGREES = {"linear": 1, "quadratic": 2, "cubic": 3}
SMOOTH = "smooth"  # no basis holds the mean curve, and units depart from it by straight lines
BASIS_NAMES = ", ".join(
    [SMOOTH, *_DEGREES, *(f"{kind}:SIZE" for kind in KINDS), "or MODULE:FUNCTION"]
)


@dataclass(frozen=True)
class BasisKind:
    """What a module of `_basis/kinds` calls KIND. Heavy libraries are imported inside `fit`."""

    # From standardised x and y, the size and a seed, to a function from x, (N,), to ψ(x), (N, K).
    fit: Callable[[Floats, Floats, int, int], Callable[[Floats], Floats]]
    least: int = 1
    most: int = MAX_FUNCTIONS
    constant: bool = True  # whether the constant comes on top of the size
    learned: bool = False  # whether `fit` looks at the outcome or the seed
    # If `fit` gives one of the stored `Functions`: whether one is such a fit, for `verify`.
    # Without this, the fit may be any function, and is tabulated.
    recognises: Callable[[Any, int], bool] | None = None


@dataclass(frozen=True)
class BasisSpec:
    """A basis's name taken apart. The user's own function has no name, kind or size."""

    name: str | None
    size: int
    module: str  # whose code makes it

    @classmethod
    def parse(cls, text: str) -> "BasisSpec":
        """This never imports the user's code, so a stored name is safe to read."""
        if str(text) in _DEGREES:
            return cls.parse(f"poly:{_DEGREES[text]}")
        if str(text) == SMOOTH:
            return replace(cls.parse("linear"), name=SMOOTH)
        name, _, size = str(text).partition(":")
        if name in KINDS and re.fullmatch(r"\d{1,9}", size):
            spec = cls(name, int(size), f"ivbounds._basis.kinds.{name}")
            check_integer(f"The size of basis {name}", spec.size, spec.kind.least, spec.kind.most)
            return spec
        if is_reference(text):
            return cls(None, 0, name)
        raise InputError(f"Unknown basis {text!r}. Use {BASIS_NAMES}.")

    @property
    def own(self) -> bool:
        return self.name is None

    @property
    def kind(self) -> BasisKind:
        assert not self.own
        return import_module(self.module).KIND

    @property
    def functions(self) -> int:
        return 1 if self.own else self.size + self.kind.constant

    @property
    def learned(self) -> bool:
        return not self.own and self.kind.learned

    @property
    def tabulated(self) -> bool:
        return self.own or self.kind.recognises is None
