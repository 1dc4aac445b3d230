import numpy as np
import pytest

from ivbounds._descent.ends import Batch, run_batch
from ivbounds._descent.law import Law, random_start
from ivbounds._descent.models import Sampled
from ivbounds._descent.nodes import Nodes
from ivbounds._descent.responses import Linear
from ivbounds._descent.statistics import CentralMoments
from ivbounds._options.method import Descent
from ivbounds_workflow import _compiled

MODEL, SETTINGS = Sampled(Linear(), CentralMoments()), Descent(rounds=3, steps=2)


def batch(seed):
    rng = np.random.default_rng(seed)
    nodes = Nodes(rng.normal(size=(2, 3, 8)), rng.normal(size=8), np.ones((1, 2)), np.ones(1))
    start = Law(*(part[None] for part in random_start(2, 1, rng)))
    return Batch(nodes, start, np.ones(1), -np.ones((1, 6)), np.ones((1, 6)), seed)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return tmp_path / "ivbounds"


def is_right(seed):
    found = _compiled.run_kept(MODEL, SETTINGS, batch(seed))
    return (found[2] == run_batch(MODEL, SETTINGS, batch(seed))[2]).all()


def test_kept_code_serves_other_data_but_no_other_settings_and_is_mended(folder, monkeypatch):
    assert is_right(0)
    (kept,) = folder.iterdir()
    with monkeypatch.context() as patch:
        patch.setattr(_compiled, "run_batch", None)
        assert is_right(1)
        with pytest.raises(AttributeError, match="lower"):
            _compiled.run_kept(MODEL, Descent(rounds=3, steps=3), batch(1))
    kept.write_bytes(kept.read_bytes()[:100])
    assert is_right(1)
    assert kept.stat().st_size > 100


def test_the_descent_runs_where_no_cache_can_be_made(folder):
    folder.write_text("A file is in the way.")
    assert is_right(0)


def test_the_descent_runs_if_jax_cannot_load_an_intact_entry(folder, monkeypatch):
    monkeypatch.setattr(_compiled, "fetch", lambda key: b"no machine code")
    assert is_right(0)
