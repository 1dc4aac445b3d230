"""What a user may ask of any plot: its axes or its size, its title and its labels."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from ivbounds._errors import InputError
from ivbounds._figures.formats import checked_size
from ivbounds._figures.style import inches, legend_entries, literal, save_figure, shared_legend
from ivbounds._files import PathLike

NARROW = 6.0  # in inches. A narrower figure has its panels under each other, and not side by side
PRINT_DPI = 300  # of a PNG whose size was chosen
LETTER = 0.56  # the mean width of a letter of the default font, as a share of the font's size


@dataclass(frozen=True)
class PlotRequest:
    """None keeps the plot's own choice, and an empty text leaves that text out."""

    ax: Axes | None = None
    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    figsize: Sequence[float] | None = None  # the width and the height, in inches

    def __post_init__(self) -> None:
        if not isinstance(self.ax, Axes | None):
            raise InputError(f"ax must be one matplotlib Axes, not a {type(self.ax).__name__}.")
        for name in ("title", "xlabel", "ylabel"):
            if not isinstance(text := getattr(self, name), str | None):
                raise InputError(f"{name} must be text, not {text!r:.40}.")
        if self.figsize is not None:
            if self.ax is not None:
                raise InputError("The figure that holds ax has a size already. Drop figsize.")
            object.__setattr__(self, "figsize", checked_size(self.figsize))

    @property
    def narrow(self) -> bool:
        """Whether there is no room for panels side by side."""
        return self.figsize is not None and self.figsize[0] < NARROW

    def own_axes(self, groups: int) -> tuple[Figure, list[Axes]]:
        """`ax` and the whole figure that holds it, if one panel is enough."""
        assert self.ax is not None
        if groups > 1:
            raise InputError("Each group needs its own panel. Call plot() without ax.")
        # From a subfigure too, this is the whole figure. get_figure(root=True) needs version 3.10.
        return self.ax.figure.figure, [self.ax]

    def resize(self, figure: Figure) -> None:
        """Give a new figure the size that was asked for, before any text is fitted to it."""
        if self.figsize is not None:
            figure.set_size_inches(self.figsize[0], self.figsize[1])

    def finish(self, figure: Figure, panels: Sequence[Axes], legend: bool = True) -> Figure:
        """Put the user's texts on the main `panels`, and add any legend."""
        alone = self.ax is not None or len(figure.axes) == 1
        for axes in panels:
            texts = [(axes.xaxis.label, self.xlabel), (axes.yaxis.label, self.ylabel)]
            for artist, text in texts + [(axes.title, self.title)] * alone:
                if text is not None:
                    artist.set_text(literal(text))
        if self.title is not None and not alone:
            fit_text(figure.suptitle(literal(self.title), fontsize=10), figure.get_figwidth())
        if self != PLAIN:
            for axes in figure.axes if self.ax is None else panels:
                width, height = inches(axes)
                fit_text(axes.title, width)
                fit_text(axes.xaxis.label, width)
                fit_text(axes.yaxis.label, height)
        if legend and self.ax is None:
            shared_legend(figure)
        elif legend and self.ax and (entries := legend_entries([self.ax])):
            self.ax.legend([*entries.values()], [*entries], fontsize=7.5, edgecolor="white")
        return figure

    def saved(self, figure: Figure, path: PathLike | None) -> Figure:
        """The same figure, once it is written to any `path`."""
        if path is not None:
            with rc_context({"pdf.fonttype": 42}):  # journals refuse matplotlib's Type 3 fonts
                save_figure(figure, path, **({"dpi": PRINT_DPI} if self.figsize else {}))
        return figure


PLAIN = PlotRequest()


def fit_text(artist: Text, room: float) -> None:
    """Break any of its lines that is longer than `room` inches."""
    letters = max(int(72 * room / (LETTER * float(artist.get_fontsize()))), 12)
    lines = artist.get_text().split("\n")
    artist.set_text("\n".join(textwrap.fill(one, letters, break_long_words=False) for one in lines))
