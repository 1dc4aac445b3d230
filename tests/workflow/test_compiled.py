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


def test_kept_code_serves_other_data_but_no_other_settings_and_is_mended(tmp_path, monkeypatch):
    _compiled.run_kept(tmp_path, MODEL, SETTINGS, batch(0))
    (kept,) = tmp_path.glob("*/*")
    expected = run_batch(MODEL, SETTINGS, batch(1))[2]
    with monkeypatch.context() as patch:
        patch.setattr(_compiled, "run_batch", None)
        assert (_compiled.run_kept(tmp_path, MODEL, SETTINGS, batch(1))[2] == expected).all()
        with pytest.raises(AttributeError, match="lower"):
            _compiled.run_kept(tmp_path, MODEL, Descent(rounds=3, steps=3), batch(1))
    kept.write_bytes(kept.read_bytes()[:100])
    assert (_compiled.run_kept(tmp_path, MODEL, SETTINGS, batch(1))[2] == expected).all()
    assert kept.stat().st_size > 100
