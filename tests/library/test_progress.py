"""A run names its stages on a terminal, and is silent anywhere else."""

import io
import re
import threading

import pytest
from helpers import simulate

import ivbounds
from ivbounds import _progress

FRAME, FORMULA = simulate("normal_linear", 500), "y ~ w | x ~ z"


class Screen(io.StringIO):
    def __init__(self, terminal):
        super().__init__()
        self.isatty, self.written = lambda: terminal, threading.Event()

    def write(self, text):
        self.written.set()
        return super().write(text)


@pytest.fixture
def screen(monkeypatch):
    def install(terminal=True):
        monkeypatch.setattr("sys.stderr", found := Screen(terminal))
        return found

    monkeypatch.setattr(_progress, "DELAY", 0)
    return install


def test_a_comparison_names_each_stage_from_the_reading_on_and_then_clears_its_line(screen):
    shown, threads = screen(), threading.active_count()
    ivbounds.compare(FRAME, formula=FORMULA)
    stages = [
        "Reading the data",
        "Standardising the columns",
        "paper's moments: Selecting functions of the controls",
        "paper's moments: Ranking the treatment",
        "additive noise: Fitting the regression on the instruments",
        "flexible copula: Fitting the control function of degree 3",
        "75/76 bounds|76/76 bounds",
    ]
    assert re.search(".*".join(f"({one})" for one in stages), shown.getvalue(), re.DOTALL)
    assert not shown.getvalue().rstrip("\r").rpartition("\r")[2].strip()
    assert threading.active_count() == threads


def test_the_line_is_redrawn_while_a_stage_reports_nothing(screen):
    shown = screen()
    with _progress.showing_progress(True):
        _progress.announce("Waiting")
        shown.written.clear()
        assert shown.written.wait(60)


@pytest.mark.parametrize(("terminal", "wanted"), [(False, True), (True, False)])
def test_nothing_is_shown_off_a_terminal_or_when_it_is_not_wanted(terminal, wanted, screen):
    shown = screen(terminal)
    ivbounds.bound(FRAME, formula=FORMULA, at=0, progress=wanted)
    assert not shown.getvalue()
