"""One self-contained HTML page, and the fragment that a notebook shows."""

import base64
import io
from importlib.resources import files

import jinja2

from ivbounds._bounds.analysis import Analysis
from ivbounds._figures.bounds import plot_analysis
from ivbounds._prose import words
from ivbounds._prose.cautions import cautions
from ivbounds._prose.diagnostics import diagnostics
from ivbounds._prose.summary import rounded_table
from ivbounds._views.tables import cell_table


def render(analysis: Analysis, whole_page: bool) -> str:
    """The HTML, with the plot inside it and the users' text escaped."""
    image = io.BytesIO()
    plot_analysis(analysis).savefig(image, format="png", dpi=130)
    parts = [
        {
            "heading": words.heading(analysis, part),
            "conclusions": words.conclusions(analysis, part),
            "cautions": cautions(analysis, part),
            "diagnostics": diagnostics(analysis, part),
            "table": rounded_table(analysis, part),
            "cells": cell_table(analysis, part).map(
                lambda cell: f"{cell:.5g}" if isinstance(cell, float) else cell
            ),
        }
        for part in analysis.parts
    ]
    source = (files(__package__) / "report.html.jinja").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    return environment.from_string(source).render(
        whole_page=whole_page,
        estimand=words.estimand(analysis),
        image=base64.b64encode(image.getvalue()).decode(),
        assumptions=words.assumptions(analysis),
        data=words.data_lines(analysis),
        parts=parts,
    )
