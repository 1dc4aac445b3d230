"""The formats of figures. The command checks a name here, before it needs matplotlib."""

from pathlib import Path

from ivbounds._errors import InputError
from ivbounds._files import PathLike

# Without dates, the same figure is the same file.
METADATA: dict[str, dict[str, str | None]] = {
    ".png": {},
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
}


def check_suffix(path: PathLike) -> None:
    """Refuse a format that cannot be drawn."""
    if Path(path).suffix.lower() not in METADATA:
        raise InputError(f"Cannot draw {path}: end the name in .png, .pdf or .svg.")
