"""What earlier format versions wrote must keep opening. Never regenerate these files."""

import json

import numpy as np
import pytest
import yaml
from helpers import ROOT
from snakemake.utils import update_config

import ivbounds
from ivbounds._basis.functions import FittedBases
from ivbounds._records import load
from ivbounds._workflow.config import parse_config

STORED = ROOT / "tests/stored"


@pytest.mark.parametrize("name", ["result-v1.json"])
def test_a_stored_result_opens_and_verifies(name):
    result = ivbounds.load(STORED / name)
    assert ivbounds.verify(STORED / name)
    assert result.table.to_dict("records") == json.loads((STORED / name).read_text())["table"]
    assert "Bounds on" in result.summary()


def test_stored_bases_evaluate_as_they_did():
    values = [basis(np.array([0.5])) for basis in load(FittedBases, STORED / "bases-v1.npz").groups]
    np.testing.assert_allclose(np.vstack(values), [[1, 0.5], [0.75, 0.25], [1, 0.5]])


def test_a_stored_config_is_still_valid():
    config = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    update_config(config, yaml.safe_load((STORED / "config-v1.yaml").read_text()))
    assert parse_config(config).datasets["tiny"].rows == 400
