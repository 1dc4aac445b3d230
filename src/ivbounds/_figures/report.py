"""One self-contained HTML page, and the fragment that a notebook shows."""

import base64
import io

import jinja2
from matplotlib.figure import Figure

from ivbounds._bounds.analysis import Analysis
from ivbounds._bounds.ladder import Ladder
from ivbounds._figures.bounds import plot_analysis
from ivbounds._figures.comparison import plot_ladder
from ivbounds._prose import comparison, words
from ivbounds._prose.cautions import cautions
from ivbounds._prose.conclusions import conclusions
from ivbounds._prose.diagnostics import diagnostics
from ivbounds._prose.summary import rounded_table
from ivbounds._table.account import doubt_lines
from ivbounds._views.tables import cell_table


def render(analysis: Analysis, whole_page: bool) -> str:
    """The HTML, with the plot inside it and the users' text escaped."""
    parts = [
        {
            "heading": words.heading(analysis, part),
            "conclusions": conclusions(analysis, part),
            "cautions": cautions(analysis, part),
            "diagnostics": diagnostics(analysis, part),
            "table": rounded_table(analysis, part),
            "cells": cell_table(analysis, part).map(
                lambda cell: f"{cell:.5g}" if isinstance(cell, float) else cell
            ),
        }
        for part in analysis.parts
    ]
    return _page(
        "bounds",
        f"Bounds on {words.estimand(analysis)}",
        plot_analysis(analysis),
        whole_page=whole_page,
        assumptions=words.assumptions(analysis),
        data=words.data_lines(analysis),
        doubts=doubt_lines(analysis.accounts),
        parts=parts,
    )


def render_ladder(ladder: Ladder, whole_page: bool) -> str:
    """The same for a comparison."""
    groups = [
        {
            "heading": comparison.group_heading(ladder, at),
            "table": comparison.short_table(ladder, at),
            "notes": comparison.group_notes(ladder, at),
            "verdicts": comparison.verdicts(ladder, at),
        }
        for at in range(len(ladder.lines))
    ]
    return _page(
        "comparison",
        comparison.title(ladder),
        plot_ladder(ladder),
        whole_page=whole_page,
        shared=comparison.shared(ladder),
        doubts=doubt_lines(ladder.accounts),
        groups=groups,
    )


def _page(template: str, title: str, figure: Figure, **content: object) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    return environment.get_template(f"report.{template}.jinja").render(
        title=title, image=base64.b64encode(image.getvalue()).decode(), **content
    )
