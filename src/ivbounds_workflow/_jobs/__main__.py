"""Runs the `main` of one job.

    python -P __main__.py NAME SETTINGS --log FILE --PATH_ARGUMENT FILE ...

Arguments of `main` that are paths come from flags. The rest come from SETTINGS, a JSON object.
It runs the source that stands beside it, so a job's conda environment needs the libraries alone.
"""

import argparse
import gc
import json
import logging
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import get_type_hints

if __name__ == "__main__":  # last, so that an environment's own libraries come first
    sys.path.append(str(Path(__file__).parents[2]))

from ivbounds._errors import IVBoundsError
from ivbounds._records import decode

log = logging.getLogger("ivbounds_workflow")

_ARITY = {Path: None, Path | None: "?", list[Path]: "*"}


def run(job: str, words: list[str]) -> None:
    """Call the job, and write its notes, any error and what it cost to its log."""
    gc.disable()  # imports make many objects and no garbage
    main = import_module(f"ivbounds_workflow._jobs.{job}").main
    gc.freeze()
    gc.enable()
    kinds = get_type_hints(main)
    parser = argparse.ArgumentParser(prog=job)
    parser.add_argument("settings", type=json.loads)
    parser.add_argument("--log", type=Path, required=True)
    for name, kind in kinds.items():
        if kind in _ARITY:
            parser.add_argument(f"--{name}", type=Path, nargs=_ARITY[kind], required=True)
    arguments = vars(parser.parse_args(words))
    log.addHandler(logging.FileHandler(arguments.pop("log"), "w", encoding="utf-8"))
    log.setLevel(logging.INFO)
    settings = {
        name: decode(kinds[name], value) for name, value in arguments.pop("settings").items()
    }
    try:
        main(**arguments, **settings)
    except IVBoundsError as error:
        log.error("%s", error, exc_info=error.__cause__)
        print(f"ivbounds: error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
    except Exception:
        log.exception("The job failed.")
        raise
    log.info("Used %.2f s of CPU%s.", time.process_time(), _peak_memory())
    gc.freeze()  # collecting the libraries' objects at exit would take a tenth of a short job


def _peak_memory() -> str:
    try:
        import resource
    except ImportError:  # on Windows
        return ""
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return f" and {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit:.0f} MB"


run(sys.argv[1], sys.argv[2:])
