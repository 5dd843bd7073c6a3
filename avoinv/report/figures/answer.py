"""The figures that open a report: sections with their anomalies marked, and a map of those."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avoinv.arrays import Array
from avoinv.report.figures.elastic import LABELS, draw_property
from avoinv.report.figures.stages import StageSection
from avoinv.report.layout import Sheet, colour_bar
from avoinv.report.panels import CURVES, draw_section

_SIGNED = {
    "stack": ("Stack", "gray_r", 99.0),
    "deviation": ("Distance from the background trend", "RdBu", 99.95),
    "hci": ("N (N − F): red brightens with angle", "RdBu", 99.8),
}
_SIZE = 6.0, 4.6  # inches: two side by side on a desktop, and one on a phone
_RANKED, _KNOWN = "#ffb000", "#00c48c"


class Mark(NamedTuple):
    """A reflector, by its time at each position. A `known` one is the truth of a synthetic."""

    label: str
    position: Array
    time: Array
    known: bool = False


def section_figure(name: str, section: StageSection, marks: Sequence[Mark]) -> Figure:
    """The attribute of this name, in which NaN is grey, with each mark outlined."""
    sheet = Sheet([_SIZE[1]], width=_SIZE[0])
    (axes,), scale = sheet.row(1, bars=[0]), 1000 if section.in_depth else 1
    values, place = section.attributes[name], (section.position, scale * section.time)
    if name in _SIGNED:
        title, colours, percentile = _SIGNED[name]
        clip = section.clip(name, percentile)
        image = draw_section(
            axes, values, *place, clip=clip, title=title, xlabel=section.xlabel, colours=colours
        )
        colour_bar(image, axes)
    else:
        (title, unit), colours = LABELS[name], "RdBu" if name == "vp_vs" else "viridis"
        draw_property(axes, values / unit, *place, title, section.xlabel, colours)
    axes.set_ylabel("depth (m)" if section.in_depth else "time (s)")
    for mark in marks:
        outline(axes, mark._replace(time=scale * mark.time))
    return sheet.figure


def map_figure(extent: Array, bodies: Sequence[Array], shown: int) -> Figure:
    """Each body's (crossline, inline) pairs, inside those of the survey, and the inline shown."""
    sheet = Sheet([_SIZE[1]], width=_SIZE[0])
    (axes,) = sheet.row(1)
    for k, body in reversed([*enumerate(bodies)]):
        points = body[:: len(body) // 3000 + 1].T
        axes.plot(*points, "s", color=CURVES[k % len(CURVES)], ms=4, mew=0, alpha=0.7)
        x, y = np.median(body, axis=0)
        _label(axes, x, y, str(k + 1), CURVES[k % len(CURVES)], "center")
    axes.axhline(shown, color="black", linestyle="--", linewidth=0.8)
    low, high = extent.min(axis=0) - 1, extent.max(axis=0) + 1
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="crossline", ylabel="inline")
    axes.locator_params(integer=True)
    axes.set_title("The anomalies from above")
    return sheet.figure


def outline(axes: Axes, mark: Mark) -> None:
    order = np.argsort(mark.position)
    x, t = mark.position[order].astype(float), mark.time[order]
    x[[0, -1]] += np.ptp(axes.get_xlim()) * np.array([-0.005, 0.005])
    half = np.ptp(axes.get_ylim()) * (0.024 if mark.known else 0.015)
    colour, style = (_KNOWN, "--") if mark.known else (_RANKED, "-")
    around = np.r_[x, x[::-1], x[0]], np.r_[t - half, t[::-1] + half, t[0] - half]
    axes.plot(*around, color=colour, linestyle=style, linewidth=1.3)
    y, side = (t.max() + 1.4 * half, "top") if mark.known else (t[len(t) // 2] - 2 * half, "bottom")
    _label(axes, x.mean(), y, mark.label, colour, side)


def _label(axes: Axes, x: float, y: float, text: str, colour: str, side: str) -> None:
    box = {"facecolor": "white", "edgecolor": colour, "pad": 1.5}
    axes.text(x, y, text, size=9, ha="center", va=side, bbox=box)
