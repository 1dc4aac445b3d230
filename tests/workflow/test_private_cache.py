import errno
import logging
import os
import stat

import pytest

from ivbounds_workflow import _private_cache
from ivbounds_workflow._private_cache import fetch, keep


@pytest.fixture
def folder(tmp_path, monkeypatch, caplog):
    """The cache of a home in `tmp_path`, which is also the working directory."""
    caplog.set_level(logging.INFO)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("XDG_CACHE_HOME")
    monkeypatch.setenv("HOME", str(tmp_path))
    return tmp_path / ".cache/ivbounds"


@pytest.fixture
def entry(folder):
    keep("key", b"code")
    assert fetch("key") == b"code"
    (path,) = folder.iterdir()
    return path


def test_only_the_user_can_reach_an_entry_whatever_the_umask(folder):
    before = os.umask(0)
    try:
        keep("key", b"code")
    finally:
        os.umask(before)
    modes = [stat.S_IMODE(one.stat().st_mode) for one in (folder.parent, folder, *folder.iterdir())]
    assert modes == [0o700, 0o700, 0o600]
    assert (fetch("key"), fetch("other")) == (b"code", None)


@pytest.mark.parametrize("mode", [0o770, 0o707])
def test_a_folder_that_others_can_write_is_neither_read_nor_written(folder, entry, mode, caplog):
    folder.chmod(mode)
    assert fetch("key") is None
    keep("other", b"code")
    assert list(folder.iterdir()) == [entry]
    assert f"others can write to {folder}" in caplog.text


def test_another_users_folder_is_neither_read_nor_written(folder, entry, monkeypatch, caplog):
    monkeypatch.setattr(os, "geteuid", lambda: folder.stat().st_uid + 1)
    assert fetch("key") is None
    keep("other", b"code")
    assert list(folder.iterdir()) == [entry]
    assert "belongs to another user" in caplog.text


def test_an_entry_that_others_can_write_is_replaced(entry):
    entry.chmod(0o666)
    assert fetch("key") is None
    keep("key", b"new")
    assert fetch("key") == b"new"


@pytest.mark.parametrize("linked", ["folder", "entry"])
def test_a_link_into_the_results_is_not_followed(folder, entry, tmp_path, linked):
    path = folder if linked == "folder" else entry
    path.symlink_to(path.rename(tmp_path / "results"))
    assert entry.read_bytes().endswith(b"code")
    assert fetch("key") is None


def test_an_entry_with_any_one_bit_changed_is_not_returned(entry):
    intact = entry.read_bytes()
    for at, byte in enumerate(intact):
        entry.write_bytes(intact[:at] + bytes([byte ^ 1]) + intact[at + 1 :])
        assert fetch("key") is None


@pytest.mark.parametrize("absolute", [True, False])
def test_a_missing_home_is_not_made(folder, tmp_path, monkeypatch, caplog, absolute):
    monkeypatch.setenv("HOME", str(tmp_path / "absent") if absolute else ".")
    keep("key", b"code")
    assert fetch("key") is None
    assert list(tmp_path.iterdir()) == []
    assert "set XDG_CACHE_HOME" in caplog.text


def test_a_relative_cache_home_is_ignored(folder, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", "results")
    keep("key", b"code")
    assert list(tmp_path.iterdir()) == [folder.parent]


@pytest.mark.parametrize(("step", "code"), [("mkdir", errno.EROFS), ("replace", errno.EDQUOT)])
def test_a_read_only_or_full_home_keeps_nothing(folder, monkeypatch, caplog, step, code):
    def refuse(*arguments, **options):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, step, refuse)
    keep("key", b"code")
    assert fetch("key") is None
    assert list(folder.glob("*")) == []
    assert os.strerror(code) in caplog.text


def test_the_oldest_entries_and_nothing_else_make_room(folder, entry, monkeypatch):
    monkeypatch.setattr(_private_cache, "MAX_BYTES", 2 * entry.stat().st_size)
    (folder / "notes.txt").write_text("The user's own.")
    for path in folder.iterdir():
        os.utime(path, (0, 0))
    keep("second", b"code")
    keep("third", b"code")
    assert [fetch(key) for key in ("key", "second", "third")] == [None, b"code", b"code"]
    assert (folder / "notes.txt").exists()
