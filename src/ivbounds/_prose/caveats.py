"""What must go with a result into a paper: each rejection, warning and qualification, whole."""

from collections.abc import Iterable, Iterator

from ivbounds._bounds.analysis import Analysis
from ivbounds._bounds.ladder import Ladder
from ivbounds._bounds.sweep import Sweep
from ivbounds._notes import COLLINEAR_CONTROLS
from ivbounds._prose.cautions import WARNING, binary_outcome_notes, extrapolation_note, part_notes
from ivbounds._prose.comparison_conclusion import doubt_lines, verdict_lines
from ivbounds._prose.comparison_notes import grid_notes, with_names
from ivbounds._prose.comparison_warnings import contradiction_lines
from ivbounds._prose.diagnostics import UNCLUSTERED_F
from ivbounds._prose.lists import quoted
from ivbounds._prose.placebos import placebo_failures
from ivbounds._prose.sweep import sweep_rejections, sweep_warnings
from ivbounds._prose.words import LEARNED_NOTE
from ivbounds._table import account
from ivbounds._views.fallback import falls_back
from ivbounds._views.grid import grid_cells, grid_methods, shows_basis
from ivbounds._views.verdict import has_conflict


def solver_caveats(analysis: Analysis) -> list[str]:
    """Those that hold for all the groups and tolerances."""
    if analysis.method.solver == "exact":
        return []
    return [
        "The values were found by a local numerical search (gradient descent) and are not proved, "
        "so the true bounds may be wider."
    ]


def part_caveats(analysis: Analysis, at: int) -> list[str]:
    """Those of one group, at one tolerance."""
    rejected = analysis.parts[at].fit.refuted
    return ["The data reject these assumptions, so there are no bounds."] * rejected + _of_part(
        analysis, at
    )


def sweep_caveats(sweep: Sweep, at: int) -> list[str]:
    """Those of one group, at all the values."""
    found = *sweep_rejections(sweep, at), *_of_part(sweep.analysis, at), *sweep_warnings(sweep, at)
    return list(dict.fromkeys(found))


def comparison_caveats(ladder: Ladder, at: int) -> list[str]:
    """Those of group `at`. One that belongs to only some of the cells begins with their names."""
    cells = grid_cells(ladder, at)
    standing = [cell for cell in cells if not cell["rejected"]]
    effects = {cell["name"]: cell["analyses"][0] for cell in cells if cell["analyses"]}
    notes = [*contradiction_lines(ladder, standing), *grid_notes(ladder, at, cells)]
    return [
        *doubt_lines(ladder, at),
        *verdict_lines(cells, has_conflict(ladder, at)),
        *_warnings([*notes, *account.doubt_lines(ladder.accounts)]),
        *with_names({name: _qualifications(one, at) for name, one in effects.items()}),
        *_rows_not_run(ladder, {*grid_methods(cells)}),
    ]


def _of_part(analysis: Analysis, at: int) -> list[str]:
    part = analysis.parts[at]
    return [
        *placebo_failures(analysis, part.problem),
        *_warnings(part_notes(analysis, part)),
        *_qualifications(analysis, at),
    ]


def _warnings(notes: Iterable[str]) -> list[str]:
    """In a comparison, the names of its rows may precede a warning."""
    kept = (note for note in notes if WARNING in note or note == LEARNED_NOTE)
    return list(dict.fromkeys(note.replace(WARNING, "", 1) for note in kept))


def _qualifications(analysis: Analysis, at: int) -> Iterator[str]:
    """The notes that are no warnings, but without which a table would mislead."""
    part = analysis.parts[at]
    problem = part.problem
    yield from (one for one in (*analysis.notes, *problem.notes) if one.code == COLLINEAR_CONTROLS)
    if problem.linear and problem.linear.robust_set is None:
        yield UNCLUSTERED_F
    if problem.evidence and (count := sum(falls_back(analysis, at))):
        where = f" at {count} of the treatment values" * (count < len(part.bounds))
        yield (
            f"The control function says too little{where}, so the outcome's moments in bins of the "
            "instrument set the bounds."
        )
    yield from extrapolation_note(part)
    if problem.clip:
        yield from (one for one in binary_outcome_notes(analysis, part) if WARNING not in one)


def _rows_not_run(ladder: Ladder, shown: set[str]) -> list[str]:
    refused: list[str] = [cell.row for cell in ladder.cells if cell.refusal]
    refused += [rung.name for rung in ladder.rungs if rung.refusal and shows_basis(ladder)]
    absent = [name for name in dict.fromkeys(refused) if name not in shown]
    return [f"These data or options do not allow {quoted(absent)}."] if absent else []
