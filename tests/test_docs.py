import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pandas as pd
import pytest
import yaml
from helpers import FOOD, ROOT, blocks, command
from pages import IMAGE, PAGES, run_page
from pictures import PICTURES
from redraw import FROM_WORKFLOW, drawn_by
from running import ALL_LIBRARIES, warm_python

import ivbounds
from ivbounds._arguments import parser
from ivbounds._prose.references import REFERENCES
from ivbounds_workflow._config.config import parse_config
from ivbounds_workflow._plan import Plan

NUMBER = re.compile(r"-?\d+\.\d+")
# Every page with an example that prints, or that draws a figure.
RUN = [page for page in PAGES if re.search(r"^```(python|sh)\n", page.read_text(), re.M)]
IN_R = ROOT / "docs/r-and-stata.md"
# Their blocks of text are a listing and signatures, and no output.
NO_OUTPUT = {"architecture.md", "api.md"}


def shows(shown, printed):
    """Whether each stretch between two … is in the output. The search stops within 1 %."""

    def same(one, other):
        numbers = (list(map(float, NUMBER.findall(word))) for word in (one, other))
        alike = NUMBER.sub("", one) == NUMBER.sub("", other)
        return alike and next(numbers) == pytest.approx(next(numbers), rel=0.03)

    words = printed.split()
    return all(
        any(all(map(same, part, words[at:])) for at in range(len(words) - len(part) + 1))
        for part in map(str.split, shown.split("…"))
    )


def test_an_output_is_told_from_another():
    assert shows("a 1.00 … c", "a 1.01 b c")
    assert not any(shows(shown, "a 1.01 b c") for shown in ("a 1.1", "a 1.01 c", "c d", "a -1.01"))


def page_name(page):
    return str(page.relative_to(ROOT))


def prelude():
    """Shell code that makes the command start quickly."""
    script = Path(sys.executable).parent / "ivbounds"
    installed = shlex.join([str(warm_python(ALL_LIBRARIES)), "-P", str(script)])
    return f'ivbounds() {{ {installed} "$@"; }}\n'


def has_reticulate():
    check = ["Rscript", "-e", "library(reticulate)"]
    return shutil.which("Rscript") and not subprocess.run(check, check=False).returncode


@pytest.mark.parametrize("page", RUN, ids=page_name)
def test_a_page_runs_from_the_top_prints_what_it_shows_and_draws_its_figures(
    page, tmp_path, monkeypatch
):
    if page == IN_R and not has_reticulate():
        pytest.skip("It needs R and reticulate.")
    monkeypatch.chdir(tmp_path)
    outputs = list(run_page(page, prelude()))
    assert len(outputs) == len(blocks(page, "text"))
    for shown, printed in outputs:
        assert shows(shown, printed), printed
    assert drawn_by(page) <= {path.name for path in tmp_path.iterdir()}


def test_no_page_shows_an_output_without_its_example():
    assert {page.name for page in PAGES if blocks(page, "text") and page not in RUN} == NO_OUTPUT


def test_every_figure_is_shown_and_has_a_source():
    shown = {name for page in PAGES for name in IMAGE.findall(page.read_text())}
    assert shown == {path.name for path in (ROOT / "docs/figures").iterdir()}
    unrun = {name for page in PAGES if page not in RUN for name in IMAGE.findall(page.read_text())}
    assert unrun <= {*PICTURES, *FROM_WORKFLOW}
    targets = Plan(parse_config(yaml.safe_load((ROOT / "config/config.yaml").read_text())))
    assert set(FROM_WORKFLOW.values()) <= set(targets.all_targets())


def test_the_picture_of_the_intervals_shows_what_its_page_says():
    holds, fails = (
        [
            [one[:, 0] if len(one) else None for one in size.get_segments()]
            for size in axes.collections
        ]
        for axes in PICTURES["kinds.png"]().axes
    )  # for each sample size, each method's interval
    assert all(low < 1 < high for low, high in (*holds[-1], *fails[-1][2:]))
    assert [high - low < 0.05 for low, high in holds[-1]] == [True, True, False, False]
    assert fails[-1][0] == pytest.approx([4 / 3] * 2, abs=0.02)
    assert [size[1] is None or size[1][0] > 1 for size in fails] == [True] * 3
    assert [size[1] is None for size in fails] == [False, False, True]


def test_the_shell_lines_for_stata_read_a_dta_file_and_write_what_it_imports(tmp_path):
    ivbounds.example("expenditure").to_stata(tmp_path / "analysis.dta", write_index=False)
    lines = blocks(IN_R, "stata")[0].replace("///\n", "").splitlines()
    calls = [line.removeprefix("shell ") for line in lines if line.startswith("shell ")]
    subprocess.run(["bash", "-ec", prelude() + "\n".join(calls)], cwd=tmp_path, check=True)
    imported, saved = pd.read_csv(tmp_path / "bounds.csv"), ivbounds.load(tmp_path / "bounds.json")
    pd.testing.assert_frame_equal(imported[["x", "lower", "upper"]], saved.table.iloc[:, :3])
    assert (tmp_path / "table.tex").read_text() == ivbounds.etable(saved)
    assert "1,655 observations" in (tmp_path / "notes.txt").read_text()


def test_the_notebook_runs_in_a_kernel_and_shows_what_its_page_does(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path))  # a user's own kernel is another Python
    notebook = nbformat.read(ROOT / "docs/card.ipynb", as_version=4)
    nbformat.validate(notebook)
    notebook = nbclient.execute(notebook, cwd=tmp_path)
    outputs = [one for cell in notebook.cells for one in cell.get("outputs", ())]
    printed = "".join(one["text"] for one in outputs if one.get("name") == "stdout")
    assert all(shows(shown, printed) for shown in blocks(ROOT / "docs/card.md", "text"))
    assert sum("image/png" in one.get("data", ()) for one in outputs) == 2
    assert [one["text"] for one in outputs if one.get("name") == "stderr"] == []


def test_the_readme_and_the_help_name_the_same_first_command():
    first = re.search(r"^ivbounds (?!example)(\w+)", (ROOT / "README.md").read_text(), re.M)[1]
    assert f"Start with: ivbounds {first} " in parser().format_help()


def test_the_bibliography_has_every_work_that_is_cited():
    listed = (ROOT / "docs/bibliography.md").read_text().replace("*", "")
    assert [one.entry for one in REFERENCES if one.entry not in listed] == []
    works = set(re.findall(r"^- (\w+), .*?\((\d{4})\)", listed, re.M))
    name = r"[A-Z][a-zá]+"
    citation = re.compile(rf"({name})(?:, {name})*(?: and (?:{name}|others))? \(?((?:19|20)\d\d)\b")
    texts = (" ".join(page.read_text().split()) for page in PAGES if page.stem != "bibliography")
    cited = {one for text in texts for one in citation.findall(text)}
    assert ("Armstrong", "2018") in cited
    assert cited - works == set()


def test_the_comparison_in_python_is_what_the_command_prints():
    names = {}
    exec(blocks(ROOT / "docs/compare.md", "python")[0], names)
    flags = [word for role, name in FOOD.items() for word in (f"--{role}", name)]
    printed = command("compare", ivbounds.example_path("expenditure"), *flags).out
    assert names["found"].summary() + "\n" == printed


def test_the_config_examples_are_valid():
    (card,) = map(yaml.safe_load, blocks(ROOT / "docs/formulas.md", "yaml"))
    assert parse_config(card).datasets["card"].columns().where
    own, originals = map(yaml.safe_load, blocks(ROOT / "docs/config.md", "yaml"))
    figures = {"results/figures/exact/mine.png", "results/figures/compare/mine.png"}
    assert figures <= set(Plan(parse_config(own)).all_targets())
    default = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    for name, keys in originals["datasets"].items():
        default["datasets"][name] |= keys
    assert parse_config(default).datasets["expenditure"].survey.married.values == ("1",)


def test_the_generated_files_follow_from_the_source():
    generated = runpy.run_path(str(ROOT / "docs/generate.py"))["generated"]()
    assert len(generated) == 8
    assert [path.name for path, text in generated.items() if path.read_text() != text] == [], (
        "run: make docs"
    )


def test_every_flag_is_documented(capsys):
    with pytest.raises(SystemExit):
        parser().parse_args(["bound", "--help"])
    flags = set(re.findall(r"--[a-z-]+", capsys.readouterr().out)) - {"--help"}
    flags.add("--vary")  # which the synopsis of `sensitivity` needs
    assert flags == set(re.findall(r"--[a-z][a-z-]+", (ROOT / "docs/options.md").read_text()))


def test_the_citation_file_has_the_packages_version():
    assert (
        command("--version").out.split()[1]
        == yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"]
    )


def build_site(source, folder):
    """With the flags of `make site`."""
    recipe = re.search(r"sphinx-build (.*) \. site$", (ROOT / "Makefile").read_text(), re.M)[1]
    call = [sys.executable, "-m", "sphinx", *recipe.split(), source, folder]
    return subprocess.run(call, cwd=ROOT, capture_output=True, text=True, check=False)


def test_the_site_builds_with_every_page_a_search_index_and_typeset_formulas(tmp_path):
    built = build_site(ROOT, tmp_path)
    assert built.returncode == 0, built.stderr
    pages = [tmp_path / page.relative_to(ROOT).with_suffix(".html") for page in PAGES]
    texts = [page.read_text() for page in [tmp_path / "index.html", *pages]]
    assert not any(
        "$$" in text or re.search(r'(src|rel="stylesheet".*href)="http', text) for text in texts
    )
    assert "<msqrt>" in (tmp_path / "docs/sensitivity.html").read_text()
    assert "endogen" in (tmp_path / "searchindex.js").read_text()


def test_a_broken_link_or_a_page_that_is_not_listed_fails_the_site(tmp_path):
    pages = {
        "README.md": "# A\n\n## Manual\n\n### B\n\n[one](docs/one.md)\n",
        "docs/one.md": "# C\n\n[a](gone.md) [b](../README.md#lost) ![c](figures/none.png)\n",
        "docs/unlisted.md": "# D\n",
    }
    (tmp_path / "docs").mkdir()
    for name, text in pages.items():
        (tmp_path / name).write_text(text)
    built = build_site(tmp_path, tmp_path / "site")
    assert built.returncode == 1
    assert all(fault in built.stderr for fault in ("gone", "lost", "none.png", "unlisted"))
