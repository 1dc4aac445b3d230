"""A hash of the code behind each job, so that editing a module reruns just the jobs that use it."""

import ast
import hashlib
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from ivbounds._options.basis import BasisSpec
from ivbounds._own import is_reference

# Where a top-level function or class begins, after a blank line.
_DEFINITION = re.compile(rb"\n\n(?=def |class |@)")


def job_hash(job: str, settings: Mapping[str, Any]) -> str:
    """Of a job's module, and of the basis, designs and baseline that its settings name."""
    named = [
        settings.get("design"),
        settings.get("function"),
        *settings.get("designs", {}).values(),
    ]
    modules = {one.partition(":")[0] for one in named if is_reference(one)}
    for key in settings.keys() & {"options", "chosen"}:
        modules.add(BasisSpec.parse(settings[key]["basis"]).module)
    return source_hash(f"ivbounds_workflow._jobs.{job}", *sorted(modules))


@cache
def source_hash(*modules: str) -> str:
    """Of the modules, all that they import in turn, and their templates. Nothing is run.

    Imports are followed within the two packages, the working directory, and the packages that
    `modules` belong to. Libraries are left out: the pins speak for those.
    """
    packages = frozenset({"ivbounds", *(name.partition(".")[0] for name in modules)})
    found: dict[str, Path] = {}
    waiting = list(modules)
    while waiting:
        if (name := waiting.pop()) not in found and (path := _file(name, packages)):
            found[name] = path
            waiting += imported(name, path)
    digest = hashlib.sha256()
    for _, path in sorted(found.items()):
        digest.update(_with_templates(path))
    return digest.hexdigest()[:16]


@cache
def imported(module: str, path: Path) -> list[str]:
    """The dotted names that a module imports anywhere. Some may be of functions, not modules."""
    try:
        tree = _parsed_imports(path.read_bytes())
    except SyntaxError:  # the job will report it
        return []
    package = module.split(".") + ["__init__"] * (path.stem == "__init__")
    names = []
    for node in _statements(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = ".".join(filter(None, [*package[: -node.level], node.module]))
            names += [base, *(f"{base}.{alias.name}" for alias in node.names)]
    return names


def _parsed_imports(source: bytes) -> ast.Module:
    """The module's tree, without the definitions after its last import, which are slow to parse."""
    if cut := _DEFINITION.search(source, source.rfind(b"import")):
        with suppress(SyntaxError):  # the cut may fall inside a string
            return ast.parse(source[: cut.start()])
    return ast.parse(source)


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """At any depth. Most of a tree is expressions, which hold none and are not entered."""
    for block in ("body", "handlers", "cases", "orelse", "finalbody"):
        for statement in getattr(node, block, ()):
            yield statement
            yield from _statements(statement)


@cache
def _with_templates(path: Path) -> bytes:
    files = path, *path.parent.glob(f"{path.stem}.*.jinja")
    return b"".join(file.read_bytes() for file in files)


@cache
def _file(module: str, packages: frozenset[str]) -> Path | None:
    places = _places(module, installed=module.partition(".")[0] in packages)
    files = (one for place in places for one in (place / "__init__.py", Path(f"{place}.py")))
    return next(filter(Path.is_file, files), None)


def _places(module: str, installed: bool) -> list[Path]:
    """Where a module may be, without its suffix. The working directory comes first."""
    package, _, name = module.rpartition(".")
    return [folder / name for folder in _folders(package, installed)]


@cache
def _folders(package: str, installed: bool) -> list[Path]:
    if not package:
        return [Path(root) for root in (".", *(sys.path if installed else ()))]
    return [place for place in _places(package, installed) if place.is_dir()]
