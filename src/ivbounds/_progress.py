"""A line on the terminal that names the stage that a long run is in, and counts its bounds."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event, Thread
from typing import Any

DELAY = 1.0  # seconds; a shorter run shows nothing
REFRESH = 0.25  # seconds
_STAGE = "{elapsed} {desc}"
_COUNTED = "{elapsed} {desc} |{bar:12}| {n}/{total} bounds"


class _Line:
    """A thread of its own redraws it, so that the clock runs during a long stage."""

    def __init__(self, bar: Any) -> None:
        self.bar, self.subjects = bar, list[str]()
        self._done = Event()
        self._thread = Thread(target=self._redraw, daemon=True)
        self._thread.start()

    def _redraw(self) -> None:
        while not self._done.wait(REFRESH):
            self.bar.update(0)

    def close(self) -> None:
        self._done.set()
        self._thread.join()
        self.bar.close()


_LINE: ContextVar[_Line | None] = ContextVar("line", default=None)


@contextmanager
def showing_progress(wanted: bool) -> Iterator[None]:
    """Show the stages that are announced inside, if standard error is a terminal."""
    if not (wanted and sys.stderr and sys.stderr.isatty()):
        yield
        return
    from tqdm import tqdm  # the workflow's jobs never need it

    class Bar(tqdm):  # type: ignore[misc]
        monitor_interval = 0  # or tqdm leaves a thread of its own running

    every_update = {"miniters": 0, "mininterval": 0}
    line = _Line(
        Bar(delay=DELAY, leave=False, dynamic_ncols=True, bar_format=_STAGE, **every_update)
    )
    token = _LINE.set(line)
    try:
        yield
    finally:
        _LINE.reset(token)
        line.close()


def announce(stage: str) -> None:
    """Say what is being done now."""
    if line := _LINE.get():
        line.bar.set_description_str(": ".join([*line.subjects, stage]), refresh=False)
        line.bar.update(0)


@contextmanager
def concerning(subject: str) -> Iterator[None]:
    """Put `subject` before each stage that is announced inside."""
    subjects = line.subjects if (line := _LINE.get()) else []
    subjects.append(subject)
    try:
        yield
    finally:
        subjects.pop()


def expect_bounds(total: int) -> None:
    """From now on, count the bounds."""
    if line := _LINE.get():
        line.bar.total = total
        line.bar.bar_format = _COUNTED


def count_bound(count: int = 1) -> None:
    """So many more are solved."""
    if line := _LINE.get():
        line.bar.update(count)


@contextmanager
def line_cleared() -> Iterator[None]:
    """Let other text be printed, which would otherwise start in the middle of the line."""
    if (line := _LINE.get()) is None:
        yield
        return
    with line.bar.get_lock():
        line.bar.clear(nolock=True)
        yield
