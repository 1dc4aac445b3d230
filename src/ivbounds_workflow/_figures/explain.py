"""How one panel's bounds come about: moments, basis, a witness's responses, and the descent."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ivbounds._bounds.analysis import Analysis, Part
from ivbounds._bounds.bound import Bound
from ivbounds._figures.bounds import by_group
from ivbounds._figures.style import BLUE, GREY, ORANGE, label, literal, new_figure, role_names
from ivbounds._views.tables import cell_table
from ivbounds._views.witness import witnesses

_COLOURS = {"lower": BLUE, "upper": ORANGE}


def explain_figure(exact: Analysis, descent: Analysis | None) -> Figure:
    """For the first group, at the tightest tolerance that fits and the middle treatment value."""
    ladder = by_group(exact)[0]
    rung = max((at for at, part in enumerate(ladder) if not part.fit.refuted), default=0)
    part = ladder[rung]
    bound = part.bounds[len(part.bounds) // 2]
    figure, axes = new_figure(2, 3)
    _draw_moments(axes[0], axes[1], exact, part, bound)
    x = np.linspace(part.problem.extent[0], part.problem.extent[1], 200)
    basis = part.problem.family.basis
    axes[2].plot(x, basis(part.problem.units.treatment.standardise(x)), linewidth=1)
    names = role_names(exact.columns)
    label(
        axes[2], names[0], "value of each function", f"the basis, orthonormal (rank {basis.rank})"
    )

    found = {
        one.side: one for one in witnesses(replace(exact, parts=(replace(part, bounds=(bound,)),)))
    }
    for one, side in zip(axes[3:5], ("lower", "upper"), strict=True):
        label(one, *names, f"responses under the {side} witness")
        if side not in found:
            _say(one, f"no witness: the bound is {bound.status}")
            continue
        one.plot(x, found[side].responses(x, 30).T, color=GREY, linewidth=0.5, alpha=0.6)
        one.plot(x, found[side].curve(x), color=_COLOURS[side], linewidth=2, label="their mean")
        one.axvline(bound.x, color="black", linewidth=0.6, linestyle=":")
        one.legend(fontsize=8, frameon=False)
    local = by_group(descent)[0][rung].bounds[bound.index] if descent else None
    _draw_trace(axes[5], f"mean {exact.columns.outcome} at {bound.x:.4g}", bound, local)
    figure.suptitle(
        literal(f"{exact.options.basis} basis, {part.problem.tolerance}, x = {bound.x:.4g}"),
        fontsize=10,
    )
    return figure


def _draw_moments(
    means: Axes, variances: Axes, analysis: Analysis, part: Part, bound: Bound
) -> None:
    cells = cell_table(analysis, part).query("slice == 'all'")
    program, scale = part.problem.program, part.problem.units.outcome
    for axes, moment in ((means, "mean"), (variances, "variance")):
        axes.plot(cells["bin"], cells[moment], "o", color="black", markersize=3, label="data")
        if program.cells:
            band = cells[f"{moment}_lower"], cells[f"{moment}_upper"]
            axes.fill_between(
                cells["bin"], *band, color=GREY, alpha=0.2, linewidth=0, label="tolerance"
            )
        label(
            axes, "bin of the instrument", f"{moment} of {analysis.columns.outcome}", f"{moment}s"
        )
        axes.locator_params(axis="x", integer=True)
    for side, end in (("lower", bound.lower), ("upper", bound.upper)):
        if end.witness is not None and program.cells:
            mean = scale.restore(program.rows[: len(cells)] @ end.witness.coefficients)
            variance = program.variances(end.witness)[: len(cells)] * scale.spread**2
            means.plot(cells["bin"], mean, color=_COLOURS[side], label=f"{side} witness")
            variances.plot(cells["bin"], variance, color=_COLOURS[side])
    means.legend(fontsize=8, frameon=False)


def _draw_trace(axes: Axes, outcome: str, exact: Bound, descent: Bound | None) -> None:
    label(axes, "round", outcome, "the descent (dots: constraints met)")
    if descent is None:
        _say(axes, "the lagrangian solver is not run for this panel")
        return
    for side in _COLOURS:
        limit, end = getattr(exact, side).limit, getattr(descent, side)
        if end.trace is not None:
            rounds, met = np.arange(1, len(end.trace.objective) + 1), end.trace.violation <= 0
            axes.plot(rounds, end.trace.objective, color=_COLOURS[side], linewidth=1)
            axes.plot(
                rounds[met], end.trace.objective[met], "o", color=_COLOURS[side], markersize=3
            )
            if end.trace.chosen is not None:
                name = "its answer" if side == "upper" else None
                axes.plot(end.trace.chosen + 1, end.attained, "x", color="black", label=name)
        axes.axhline(
            limit, color=_COLOURS[side], linestyle="--", linewidth=0.8, label=f"exact {side} limit"
        )
    axes.legend(fontsize=8, frameon=False)


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", fontsize=8)
