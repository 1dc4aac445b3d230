"""The `ivbounds` command."""

import contextlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import ivbounds
from ivbounds._arguments import parse, parser
from ivbounds._errors import DataWarning, InputError, IVBoundsError, WeakInstrumentWarning


class _OutputError(Exception):
    pass


def main(arguments: Sequence[str] | None = None) -> int:
    """0 for any finding, 1 for a result that does not verify, 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    repeats: list[str] = []
    try:
        status = _run(parse(arguments, repeats))
    except IVBoundsError as error:
        print(f"ivbounds: error: {error}", *repeats, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except MemoryError:
        print("ivbounds: error: There is not enough memory for these data.", file=sys.stderr)
        return 2
    except _OutputError as error:
        # Python would try the unwritten output again on its way out.
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error.__cause__, BrokenPipeError):
            return 141
        print(f"ivbounds: error: Cannot write to standard output: {error}.", file=sys.stderr)
        return 2
    for repeat in repeats:
        print(f"ivbounds: warning: {repeat}", file=sys.stderr)
    return status


def _write(text: str) -> None:
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except OSError as error:
        raise _OutputError(error.strerror or error) from error


def _run(given: dict[str, Any]) -> int:
    command = given.pop("command")
    if given.pop("version"):
        _write(f"ivbounds {ivbounds.__version__}\n")
    elif command in ("bound", "compare"):
        _on_a_table(command, given)
    elif command == "example":
        _write(ivbounds.example_path(given["name"]).read_text(encoding="utf-8"))
    elif command == "verify":
        checked = ivbounds.verify(
            given["result"], given["data"], outcome_file=given["outcome_file"]
        )
        _write(f"{checked}\n")
        return 0 if checked.ok else 1
    else:
        parser().error("name a command: compare, bound, verify or example")
    return 0


def _on_a_table(command: str, given: dict[str, Any]) -> None:
    form = given.pop("format")
    outputs = {name: path for name in ("plot", "report", "save") if (path := given.pop(name))}
    _check_outputs(outputs, [given[name] for name in ("frame", "outcome_file") if name in given])
    with warnings.catch_warnings():
        for repeated in (WeakInstrumentWarning, DataWarning):  # by the notes
            warnings.simplefilter("ignore", repeated)
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        result = getattr(ivbounds, command)(**given)
        for name, path in outputs.items():
            getattr(result, name)(path)
    if form == "table":
        _write(f"{result.summary()}\n")
    else:
        print(result._notes(), file=sys.stderr)
        _write(result.to_csv() if form == "csv" else result.to_json())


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
