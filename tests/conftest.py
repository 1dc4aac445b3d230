"""The tests, and the programs that they start, keep their caches out of the user's home."""

import tempfile

import pytest


def pytest_configure(config):
    folder, patch = tempfile.TemporaryDirectory(prefix="ivbounds-cache-"), pytest.MonkeyPatch()
    patch.setenv("XDG_CACHE_HOME", folder.name)
    config.add_cleanup(folder.cleanup)
    config.add_cleanup(patch.undo)
