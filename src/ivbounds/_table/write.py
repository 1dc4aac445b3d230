"""CSV that a spreadsheet opens without running anything."""

import pandas as pd

from ivbounds._files import PathLike, write_text


def csv_text(frame: pd.DataFrame) -> str:
    """Full precision. Text that would pass for a formula gets a leading apostrophe."""
    texts = frame.select_dtypes(exclude=["number", "bool"]).columns
    safe = frame.assign(**{name: frame[name].map(_inert) for name in texts})
    return safe.rename(columns=_inert).to_csv(index=False, lineterminator="\n")


def write_csv(frame: pd.DataFrame, path: PathLike) -> None:
    """Write `csv_text` to a file."""
    write_text(path, csv_text(frame))


def _inert(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        is_number = cell[1:].replace(".", "", 1).isdecimal() and cell[0] == "-"
        return cell if is_number else f"'{cell}"
    return cell
