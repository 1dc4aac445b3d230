"""Runs the `main` of one job.

    python -m ivbounds_workflow._jobs NAME SETTINGS --log FILE --PATH_ARGUMENT FILE ...

Arguments of `main` that are paths come from flags. The rest come from SETTINGS, a JSON object.
"""

import argparse
import gc
import json
import logging
import resource
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import get_type_hints

from ivbounds._errors import IVBoundsError
from ivbounds._records import decode

log = logging.getLogger("ivbounds_workflow")

_ARITY = {Path: None, Path | None: "?", list[Path]: "*"}


def run(job: str, words: list[str]) -> None:
    """Call the job, and write its notes, any error and what it cost to its log."""
    main = import_module(f"ivbounds_workflow._jobs.{job}").main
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
    unit = 2**20 if sys.platform == "darwin" else 2**10
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
    log.info("Used %.2f s of CPU and %.0f MB.", time.process_time(), peak)
    gc.freeze()  # collecting the libraries' objects at exit would take a tenth of a short job


run(sys.argv[1], sys.argv[2:])
