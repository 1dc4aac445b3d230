"""Write the files that follow from the source: `make docs`.

They are the config's schema, the conda file, the API reference, the tables of options, the
notebook and the page of evidence.
"""

import inspect
import json
import re
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import MISSING
from pathlib import Path
from typing import Any

import yaml
from evidence import evidence_page, read_study
from pages import BLOCK, IMAGE, ROOT

import ivbounds
from ivbounds._options.columns import Columns
from ivbounds._options.comparing import Comparing
from ivbounds._options.declaration import Option, declared
from ivbounds._options.sweeping import Sweeping
from ivbounds._options.together import GROUPS
from ivbounds_workflow._config.config import schema

START, END = "<!-- `make docs` writes from here -->", "<!-- to here -->"


def generated() -> dict[Path, str]:
    """Each file's text, as it should be."""
    return {
        ROOT / "workflow/schemas/config.schema.json": schema(),
        ROOT / "envs/ivbounds.yaml": conda_file(),
        ROOT / "docs/api.md": "\n\n".join(reference()) + "\n",
        ROOT / "docs/card.ipynb": notebook(ROOT / "docs/card.md"),
        ROOT / "docs/evidence.md": evidence_page(read_study()),
        **filled("options.md", option_tables()),
        **filled("compare.md", [table(list(declared(Comparing)), flags=True)]),
        **filled("sensitivity.md", [table(list(declared(Sweeping)), flags=True)]),
    }


def conda_file() -> str:
    """Snakemake builds from a copy of this file, and rebuilds only if its own text changes.

    So it names no path, and holds the pins themselves.
    """
    lines = (ROOT / "envs/requirements.txt").read_text(encoding="utf-8").splitlines()
    pins = [line for line in lines if line and not line.startswith("#")]
    content = {
        "channels": ["conda-forge", "nodefaults"],
        "dependencies": ["python=3.11", "pip", {"pip": pins}],
    }
    head = "# For `snakemake --sdm conda`. `make docs` writes it from requirements.txt.\n"
    return head + yaml.safe_dump(content)


def notebook(page: Path) -> str:
    """A page's text and Python. Its outputs and figures are left to the cells that make them."""
    text = page.read_text(encoding="utf-8").replace(" It is also [a notebook](card.ipynb).", "")
    pieces, cells = BLOCK.split(IMAGE.sub("", text)), []  # text, language, code, text, …
    for words, language, code in zip(
        pieces[::3], [*pieces[1::3], ""], [*pieces[2::3], ""], strict=True
    ):
        if words.strip():  # the manual's other pages may not be beside it
            cells.append(_cell("markdown", re.sub(r"\[([^]]+)\]\(\w+\.md[^)]*\)", r"\1", words)))
        if language == "python":
            cells.append(_cell("code", code) | {"execution_count": None, "outputs": []})
    content = {
        "cells": [{"id": f"cell-{at}", **cell} for at, cell in enumerate(cells)],
        "metadata": {
            "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"}
        },
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    return json.dumps(content, indent=1, ensure_ascii=False) + "\n"


def _cell(kind: str, text: str) -> dict[str, Any]:
    return {"cell_type": kind, "metadata": {}, "source": text.strip().splitlines(keepends=True)}


def filled(name: str, blocks: Iterable[str]) -> dict[Path, str]:
    page = ROOT / "docs" / name
    head, rest = page.read_text(encoding="utf-8").split(START)
    return {page: "\n\n".join([head + START, *blocks, END + rest.partition(END)[2]])}


def option_tables() -> Iterator[str]:
    for heading, records in GROUPS.items():
        yield f"## {heading.capitalize()}"
        yield table([one for record in records for one in declared(record)], flags=True)


def table(options: list[Option], flags: bool) -> str:
    rows = ["| option | default | meaning |", "|---|---|---|"]
    for one in options:
        values = one.metavar or "|".join(one.choices)
        values = " ".join(values) if isinstance(values, tuple) else values + " …" * one.many
        name = (
            f"{one.flag} {values}".strip()
            if flags
            else f"{one.name}: {values}"
            if values
            else one.name
        )
        required = "required" + ", or a formula" * (one in declared(Columns))
        default = {MISSING: required, None: "", (): ""}.get(one.default, f"`{one.default}`")
        cells = (
            f"`{name}`",
            default * (one.item is not bool),
            one.meaning + " Exact solver only." * one.exact_only,
        )
        rows.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    return "\n".join(rows)


def reference() -> Iterator[str]:
    yield "# API reference"
    yield "<!-- `make docs` writes this page from the docstrings. -->"
    seen = []
    for module in (ivbounds, ivbounds.datasets, ivbounds.baselines):
        yield f"## `{module.__name__}`"
        yield prose(module)
        members = [(name, getattr(module, name)) for name in module.__all__]
        for name, member in sorted(members, key=lambda pair: rank(pair[1])):
            if member in seen:
                yield f"`{name}` is `ivbounds.{name}`."
            elif callable(member):
                seen.append(member)
                yield from entry(name, member)


def rank(member: Any) -> int:
    """Functions, then classes, then errors."""
    return inspect.isclass(member) and 1 + issubclass(member, Exception)


def entry(name: str, member: Any) -> Iterator[str]:
    yield f"### `{name}`"
    if not inspect.isclass(member) or name in ("Descent", "Design", "Response"):
        call = textwrap.fill(name + parameters(member), 100, subsequent_indent="    ")
        yield f"```text\n{call}\n```"
    yield prose(member)
    if member is ivbounds.Descent:
        yield table(list(declared(member)), flags=False)
    methods = [
        f"- `{key}{parameters(one) if callable(one) else ''}`: {' '.join(prose(one).split())}"
        for key, one in (vars(member).items() if inspect.isclass(member) else ())
        if not key.startswith("_") and (inspect.isfunction(one) or isinstance(one, property))
    ]
    yield from ["\n".join(methods)] * bool(methods)


def parameters(function: Any) -> str:
    """The signature, without types."""
    found = inspect.signature(function).parameters.values()
    bare = [one.replace(annotation=one.empty) for one in found if one.name != "self"]
    return str(inspect.Signature(bare))


def prose(member: Any) -> str:
    """A docstring as Markdown: the entries under Args, Attributes and the like become a list."""
    text = re.sub(r"^    (\w+): ", r"- `\1`: ", inspect.getdoc(member), flags=re.MULTILINE)
    return re.sub(r"docs/(\w+\.md)", r"[\1](\1)", text).replace("\n        ", "\n  ")


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
