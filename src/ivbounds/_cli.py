"""The `ivbounds` command."""

import contextlib
import io
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import ivbounds
from ivbounds._arguments import BIOBANK, TABLE_COMMANDS, parse, parser
from ivbounds._errors import (
    DataWarning,
    InputError,
    IVBoundsError,
    OutcomeWarning,
    WeakInstrumentWarning,
)
from ivbounds._figures.formats import check_suffix, checked_size

_WRITERS = {"csv": "to_csv", "json": "to_json", "grid": "_grid_csv", "methods": "methods"}
_PLOT_OPTIONS = "title", "xlabel", "ylabel", "figsize", "curves"

Answer: TypeAlias = "ivbounds.Result | ivbounds.Comparison | ivbounds.Sensitivity"


class _OutputError(Exception):
    pass


def main(arguments: Sequence[str] | None = None) -> int:
    """0 for any finding, 1 for a result that does not verify, 2 for bad input or lost output."""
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
    elif command in TABLE_COMMANDS:
        return _on_a_table(command, given)
    elif command == "example" and given["name"] == BIOBANK:
        print("These data are simulated. They describe no real people.", file=sys.stderr)
        _write(ivbounds.datasets.biobank().to_csv(index=False, lineterminator="\n"))
    elif command == "example":
        _write(ivbounds.example_path(given["name"]).read_text(encoding="utf-8"))
    elif command == "etable":
        _make_table(given)
    elif command == "verify":
        checked = ivbounds.verify(
            given["result"], given["data"], outcome_file=given["outcome_file"]
        )
        _write(f"{checked}\n")
        return 0 if checked.ok else 1
    else:
        parser().error("name a command: compare, bound, sensitivity, etable, verify or example")
    return 0


def _make_table(given: dict[str, Any]) -> None:
    path, labels = given.pop("output"), dict(given.pop("label"))
    _check_outputs({"output": path} if path else {}, given["results"])
    text = ivbounds.etable(**given, labels=labels, path=path or None)
    if not path:
        _write(text)


def _on_a_table(command: str, given: dict[str, Any]) -> int:
    """The numbers go out before anything is drawn, and no output depends on another."""
    form = given.pop("format")
    outputs = {name: path for name in ("plot", "report", "save") if (path := given.pop(name))}
    looks = {name: given.pop(name) for name in _PLOT_OPTIONS if name in given}
    _check_looks(looks, "plot" in outputs)
    _check_outputs(outputs, [given[name] for name in ("frame", "outcome_file") if name in given])
    with warnings.catch_warnings():
        for repeated in (WeakInstrumentWarning, DataWarning, OutcomeWarning):  # by the notes
            warnings.simplefilter("ignore", repeated)
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        result = getattr(ivbounds, command)(**given)
        written = [_export("save", result.save, outputs.pop("save"))] if "save" in outputs else []
        writers = {"plot": partial(result.plot, **looks), "report": result.report}
        try:
            _print_table(result, form)
        except _OutputError:
            for name, path in outputs.items():
                _export(name, writers[name], path)
            raise
        written += [_export(name, writers[name], path) for name, path in outputs.items()]
    return 0 if all(written) else 2


def _export(name: str, write: Callable[[str], object], path: str) -> bool:
    """Write the file of one flag, or say why that failed. Returns whether it was written."""
    try:
        write(path)
    except IVBoundsError as error:
        problem = str(error)
    except Exception as error:
        detail = str(error).strip().partition("\n")[0].rstrip(".")
        cause = ": ".join(filter(None, [type(error).__name__, detail]))
        problem = f"--{name} could not write {path}, because of {cause}."
    else:
        return True
    print(f"ivbounds: error: {problem} The other outputs are not affected.", file=sys.stderr)
    return False


def _print_table(result: Answer, form: str) -> None:
    if form == "table":
        _write(f"{result.summary()}\n")
    else:
        print(result._notes(), file=sys.stderr)
        _write(getattr(result, _WRITERS[form])())


def _check_looks(looks: dict[str, Any], plotted: bool) -> None:
    if looks and not plotted:
        flag = next(iter(looks)).replace("curves", "no-curves")
        raise InputError(f"--{flag} is about the figure. Add --plot FILE.")
    if "figsize" in looks:
        checked_size(looks["figsize"])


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
        check_suffix(outputs["plot"])
