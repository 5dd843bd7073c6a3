"""Rows of panels at fixed margins.

A layout engine measures every label several times, which takes longer than drawing the figure.
"""

from collections.abc import Container, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

DPI = 100
# Margins, in inches.
_HEADING, _ABOVE, _BELOW, _AXIS, _BESIDE, _BAR = 0.36, 0.3, 0.52, 0.62, 0.1, 0.66
_SMALL = 9  # points


class Sheet:
    """A figure that is filled row by row. `heights` are the rows', with their labels, in inches."""

    def __init__(self, heights: Sequence[float], title: str = "", width: float = 12.0) -> None:
        self.figure = Figure((width, sum(heights) + _HEADING * bool(title)), DPI)
        self._heights, self._top = list(heights), sum(heights)
        if title:
            self._heading(title, self._top + _HEADING, "black")

    def heading(self, text: str, colour: str = "black") -> None:
        """Fill the next row with a line of text."""
        self._heading(text, self._top, colour)
        self._top -= self._heights.pop(0)

    def row(
        self, *widths: float, own_y: Container[int] = (), bars: Container[int] = ()
    ) -> list[Axes]:
        """The next row's panels, at these relative widths.

        Each shares its left neighbour's vertical axis unless its index is in `own_y`. Those in
        `bars` have room for a `colour_bar`.
        """
        top, self._top = self._top - _ABOVE, self._top - self._heights.pop(0)
        bottom, size = self._top + _BELOW, self.figure.get_size_inches()
        own = [k == 0 or k in own_y for k in range(len(widths))]
        after = [_BESIDE + _BAR * (k in bars) for k in range(len(widths))]
        free = size[0] - sum(own) * _AXIS - sum(after) - (len(widths) + 1) * _BESIDE
        panels: list[Axes] = []
        left = 0.0
        for share, has_axis, gap in zip(widths, own, after, strict=True):
            left += _BESIDE + _AXIS * has_axis
            width, height = free * share / sum(widths), top - bottom
            place = left / size[0], bottom / size[1], width / size[0], height / size[1]
            axes = _Panel(self.figure, place, sharey=None if has_axis else panels[-1])
            axes.xaxis.set_label_coords(0.5, -0.26 / height)
            axes.yaxis.set_label_coords(-0.52 / width, 0.5)
            axes.yaxis.set_visible(has_axis)
            axes.tick_params(labelsize=_SMALL, pad=2)
            axes.ticklabel_format(axis="y", scilimits=(-3, 5))
            axes.locator_params(axis="x", nbins=min(max(round(1.8 * width), 2), 9))
            axes.locator_params(axis="y", nbins=min(max(round(2.5 * height), 4), 8))
            panels.append(self.figure.add_axes(axes))
            left += width + gap
        return panels

    def _heading(self, text: str, top: float, colour: str) -> None:
        place = 0.5, (top - 0.1) / self.figure.get_figheight()
        self.figure.text(
            *place, printable(text), ha="center", va="top", size=12, color=colour, parse_math=False
        )


def colour_bar(image: ScalarMappable, axes: Axes, label: str = "") -> Colorbar:
    """To the right of a panel that has room for it."""
    figure, box = axes.figure, axes.get_position(original=True)
    inch = DPI / figure.bbox.width
    strip = _Panel(figure, (box.x1 + 0.07 * inch, box.y0, 0.11 * inch, box.height))
    figure.add_axes(strip)
    bar = figure.colorbar(image, cax=strip, ticks=MaxNLocator(6, steps=[1, 2, 5, 10]))
    bar.formatter.set_powerlimits((-3, 5))  # type: ignore[attr-defined]
    bar.set_label(label, size=_SMALL, labelpad=2)
    strip.tick_params(labelsize=_SMALL, pad=1, length=2)
    strip.yaxis.get_offset_text().set(size=_SMALL, ha="left")
    return bar


def printable(text: str) -> str:
    """A file's name may hold bytes that are no characters."""
    return text.encode(errors="replace").decode()


class _Panel(Axes):
    """Its title has a fixed place, and is never read as TeX, since it may hold a user's text."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.set_title("")

    def set_title(self, label: str, *arguments: Any, **keywords: Any) -> Text:
        style: dict[str, Any] = {"y": 1.0, "pad": 5, "fontsize": 10.5, "parse_math": False}
        return super().set_title(printable(label), *arguments, **(style | keywords))
