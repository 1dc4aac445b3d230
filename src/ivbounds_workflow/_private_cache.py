"""A cache that only the user can write, for entries that are run as code.

Nothing depends on it: where it is missing, unsafe, full or damaged, it holds nothing.
"""

import hashlib
import logging
import os
import re
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

log = logging.getLogger(__name__)

MAX_BYTES = 200_000_000  # homes on clusters have quotas, and each node has entries of its own
_OURS = re.compile(r"[0-9a-f]{64}(\.[0-9a-f]{16})?")  # an entry, or one that is being written
_DIGEST_BYTES = hashlib.sha256().digest_size


def fetch(key: str) -> bytes | None:
    """What was kept under `key`, if it is intact and nobody else could have written it."""
    name = _name(key)
    with suppress(OSError), _folder() as folder, _open(folder, name, "rb") as file:
        _require_private(os.fstat(file.fileno()), name)
        digest, content = file.read(_DIGEST_BYTES), file.read()
        if digest == _digest(name, content):
            return content
    return None


def keep(key: str, content: bytes) -> None:
    """Store `content` under `key`, or say in the job's log why that cannot be done."""
    name = _name(key)
    scratch = f"{name}.{secrets.token_hex(8)}"
    try:
        with _folder() as folder:
            _make_room(folder, len(content) + _DIGEST_BYTES)
            try:
                with _open(folder, scratch, "xb") as file:
                    file.write(_digest(name, content) + content)
                os.replace(scratch, name, src_dir_fd=folder, dst_dir_fd=folder)
            finally:
                with suppress(FileNotFoundError):
                    os.unlink(scratch, dir_fd=folder)
    except OSError as error:
        log.info(
            "The compiled code was not kept (%s), so each job compiles its own. To keep it, set "
            "XDG_CACHE_HOME to a folder of your own.",
            error,
        )


@contextmanager
def _folder() -> Iterator[int]:
    """The folder's descriptor, so that the one that was checked is the one that is used."""
    if os.name != "posix":
        raise OSError("this system has no POSIX permissions to check")
    base = Path(os.environ.get("XDG_CACHE_HOME", ""))
    if not base.is_absolute():  # a relative path would lead into the project's folder
        base = Path(os.path.expanduser("~"), ".cache")  # noqa: PTH111 (Path.home may raise)
    if not base.is_absolute():
        raise OSError("there is no home folder")
    path = base / "ivbounds"
    for one in (base, path):  # but never a missing home
        one.mkdir(mode=0o700, exist_ok=True)
    folder = os.open(path, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        _require_private(os.fstat(folder), str(path))
        yield folder
    finally:
        os.close(folder)


def _require_private(status: os.stat_result, name: str) -> None:
    if status.st_uid != os.geteuid():
        raise PermissionError(f"{name} belongs to another user")
    if status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        raise PermissionError(f"others can write to {name}")


def _open(folder: int, name: str, mode: str) -> IO[bytes]:
    def opener(path: str, flags: int) -> int:
        return os.open(path, flags | os.O_NOFOLLOW, 0o600, dir_fd=folder)

    return open(name, mode, opener=opener)


def _make_room(folder: int, needed: int) -> None:
    """Delete the oldest entries, until the rest and the new one fit. Other jobs may do so too."""
    entries = []
    for name in filter(_OURS.fullmatch, os.listdir(folder)):
        with suppress(FileNotFoundError):
            status = os.stat(name, dir_fd=folder)
            entries.append((status.st_mtime, status.st_size, name))
    for _, size, name in sorted(entries, reverse=True):
        needed += size
        if needed > MAX_BYTES:
            with suppress(FileNotFoundError):
                os.unlink(name, dir_fd=folder)


def _name(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def _digest(name: str, content: bytes) -> bytes:
    """Damaged machine code may load all the same, and then crash or give wrong numbers."""
    return hashlib.sha256(name.encode() + content).digest()
