import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from helpers import ROOT, command

from ivbounds._arguments import parser
from ivbounds._workflow.config import parse_config
from ivbounds._workflow.plan import Plan

PAGES = [ROOT / "README.md", ROOT / "results/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("name", ["README.md", "docs/example.md"])
def test_the_examples_run(name, tmp_path):
    scripts = [block for block in blocks(ROOT / name, "sh") if block.startswith("ivbounds")]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    programs = (
        ["bash", "-ec", "".join(scripts)],
        [sys.executable, "-c", "".join(blocks(ROOT / name, "python"))],
    )
    for program in programs:
        run = subprocess.run(
            program,
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
            check=False,
        )
        assert run.returncode == 0, run.stderr
        assert "certified" in run.stdout


def test_the_config_examples_are_valid():
    own, originals = map(yaml.safe_load, blocks(ROOT / "docs/config.md", "yaml"))
    assert "results/figures/exact/mine.png" in Plan(parse_config(own)).all_targets()
    default = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    for name, keys in originals["datasets"].items():
        default["datasets"][name] |= keys
    assert parse_config(default).datasets["expenditure"].survey.married.values == ("1",)


def test_every_flag_is_documented(capsys):
    with pytest.raises(SystemExit):
        parser().parse_args(["bound", "--help"])
    flags = set(re.findall(r"--[a-z-]+", capsys.readouterr().out)) - {"--help"}
    assert flags == set(re.findall(r"--[a-z][a-z-]+", (ROOT / "docs/options.md").read_text()))


def test_the_citation_file_has_the_packages_version():
    assert (
        command("--version").out.split()[1]
        == yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"]
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
