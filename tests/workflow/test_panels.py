from dataclasses import replace

import pytest
from helpers import bound, simulate

from ivbounds_workflow._figures.panels import Panel, panel_figure
from ivbounds_workflow._figures.words import worded


@pytest.mark.parametrize(("wider", "seen"), [(0.5, True), (0.201, False)])
def test_a_title_speaks_of_fainter_lines_only_if_they_can_be_seen(wider, seen):
    frame = simulate("linear_strong")
    loose, tight = (bound(frame, points=3, abs_tol=one)._analysis for one in (wider, 0.2))
    analysis = worded(replace(tight, parts=loose.parts + tight.parts), {"x": "the dose"})
    figure = panel_figure([Panel("", analysis, analysis.parts, None, None, None, {}, [])], 1)
    assert ("fainter lines" in figure.get_suptitle()) == seen
    assert figure.axes[0].get_xlabel() == "treatment: the dose"
