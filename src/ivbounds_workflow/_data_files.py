"""Data files from outside the workflow, which may have any name and any date."""

import hashlib
import re
from functools import cache
from pathlib import Path


def as_input(path: str | None) -> str | list[str]:
    """The file as a rule's input. Snakemake cannot take a name that looks like a pattern."""
    return [] if path is None or re.search(r"[{}]|<\w+>", path) else Path(path).as_posix()


def content_hash(path: str) -> str | None:
    """None if it cannot be read, which is for the job to report."""
    try:
        found = Path(path).stat()
        return _hash(path, found.st_size, found.st_mtime_ns, found.st_ctime_ns)
    except OSError:
        return None


@cache
def _hash(path: str, *version: int) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
