"""The `ivbounds` command."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import ivbounds
from ivbounds._arguments import parse, parser
from ivbounds._errors import InputError, IVBoundsError, WeakInstrumentWarning


def main(arguments: Sequence[str] | None = None) -> int:
    """0 for any finding, 1 for a result that does not verify, 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    repeats: list[str] = []
    try:
        status = _run(parse(arguments, repeats))
        sys.stdout.flush()
    except IVBoundsError as error:
        print(f"ivbounds: error: {error}", *repeats, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    for repeat in repeats:
        print(f"ivbounds: warning: {repeat}", file=sys.stderr)
    return status


def _run(given: dict[str, Any]) -> int:
    command = given.pop("command")
    if given.pop("version"):
        print(f"ivbounds {ivbounds.__version__}")
    elif command in ("bound", "compare"):
        _on_a_table(command, given)
    elif command == "example":
        sys.stdout.write(ivbounds.example_path(given["name"]).read_text(encoding="utf-8"))
    elif command == "verify":
        checked = ivbounds.verify(
            given["result"], given["data"], outcome_file=given["outcome_file"]
        )
        print(checked)
        return 0 if checked.ok else 1
    else:
        parser().error("name a command: compare, bound, verify or example")
    return 0


def _on_a_table(command: str, given: dict[str, Any]) -> None:
    form = given.pop("format")
    outputs = {name: path for name in ("plot", "report", "save") if (path := given.pop(name))}
    _check_outputs(outputs, [given[name] for name in ("frame", "outcome_file") if name in given])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", WeakInstrumentWarning)  # the notes repeat it
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        result = getattr(ivbounds, command)(**given)
        for name, path in outputs.items():
            getattr(result, name)(path)
    if form == "table":
        print(result.summary())
    else:
        print(result._notes(), file=sys.stderr)
        sys.stdout.write(result.to_csv() if form == "csv" else result.to_json())


def _check_outputs(outputs: dict[str, str], inputs: list[str]) -> None:
    """Refuse before any work, so that an error leaves no partial output and loses no file."""
    taken = {Path(path).resolve() for path in inputs}
    for name, path in outputs.items():
        target = Path(path).resolve()
        if target in taken:
            raise InputError(f"--{name} would overwrite {path}. Give it a name of its own.")
        if target.is_dir() or not (target.parent.is_dir() and os.access(target.parent, os.W_OK)):
            raise InputError(f"--{name} cannot write {path}. Name a file in a folder that exists.")
        taken.add(target)
    if "plot" in outputs:
        from ivbounds._figures.style import check_suffix

        check_suffix(outputs["plot"])
