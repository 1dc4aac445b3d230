"""Opening and rechecking what was saved."""

from dataclasses import replace
from pathlib import Path

from ivbounds._bounds.analysis import Analysis
from ivbounds._bounds.ladder import Ladder
from ivbounds._bounds.sweep import Sweep
from ivbounds._comparison import Comparison
from ivbounds._errors import InputError
from ivbounds._files import PathLike
from ivbounds._records import load_any
from ivbounds._result import Result
from ivbounds._sensitivity import Sensitivity
from ivbounds._table.source import Data, as_source
from ivbounds._verify.comparison import verify_ladder
from ivbounds._verify.file import file_faults
from ivbounds._verify.sweep import verify_sweep
from ivbounds._verify.verification import Verification, verify_analysis

_RECORDS = Analysis, Ladder, Sweep


def load(path: PathLike) -> Result | Comparison | Sensitivity:
    """Read what was written by `save`, by `--format json`, or by the workflow."""
    stored = load_any(_RECORDS, path)
    if isinstance(stored, Sweep):
        return Sensitivity(stored)
    return Comparison(stored) if isinstance(stored, Ladder) else Result(stored)


def verify(
    path: PathLike, data: Data | None = None, *, outcome_file: Data | None = None
) -> Verification:
    """Recheck any saved file without a solver. `unchecked` says what was left out.

    The program is rebuilt from the stored settings and moments, and every certificate and witness
    is tested against it. With `data`, as `bound` took them, the moments are recomputed too.
    """
    whole: Analysis | Ladder | Sweep = load_any(_RECORDS, path)
    stored = whole.analysis if isinstance(whole, Sweep) else whole  # all that the data decide
    given = (data is not None, outcome_file is not None)
    if any(given) and given != (True, stored.two_samples):
        needed = "both the data and the outcome_file" if stored.two_samples else "the data alone"
        raise InputError(f"To recompute the moments of {path}, give {needed}.")
    if isinstance(whole, Sweep):
        checked = verify_sweep(whole, with_data=data is not None)
    elif isinstance(stored, Ladder):
        checked = verify_ladder(stored, with_data=data is not None)
    else:
        checked = verify_analysis(stored, with_data=data is not None)
    faults = list(checked.failures) or file_faults(Path(path).read_bytes(), whole)
    if data is not None and not faults:
        from ivbounds._verify.data import data_faults

        second = None if outcome_file is None else as_source(outcome_file)
        faults = list(data_faults(stored, as_source(data), second))
    return replace(checked, failures=tuple(faults))
