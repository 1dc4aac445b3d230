"""The package's errors and warnings."""

from importlib.util import find_spec


class IVBoundsError(Exception):
    """Base class of every error that ivbounds raises on purpose."""


class InputError(IVBoundsError, ValueError):
    """The data or the options cannot be used. The message names the cause and a remedy."""


class MissingExtraError(IVBoundsError, ImportError):
    """A feature needs an optional package that is not installed."""


class WeakInstrumentWarning(UserWarning):
    """The instrument says little about the treatment."""


def require_extra(module: str, extra: str, feature: str) -> None:
    """Raise unless `module` can be imported, naming the extra that installs it."""
    if find_spec(module) is None:
        raise MissingExtraError(
            f"{feature} needs {module}, which comes with the extra ivbounds[{extra}]. "
            f'In a clone of ivbounds, run: pip install ".[{extra}]"'
        )
