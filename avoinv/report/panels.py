"""The pieces that every figure is made of. Nothing here touches pyplot's global state."""

import io
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize
from matplotlib.figure import Figure
from matplotlib.image import PcolorImage

from avoinv.arrays import Array
from avoinv.report.layout import DPI, printable

CURVES = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"
"""Okabe and Ito's colours, which colour-blind readers can tell apart too."""

_PNG: dict[str, Any] = {"format": "png", "pil_kwargs": {"compress_level": 2}}


def new_figure(width: float, height: float, title: str = "") -> Figure:
    """Sizes are in inches. It lays itself out, and so is slower to draw than a `Sheet`."""
    figure = Figure(figsize=(width, height), dpi=DPI, layout="constrained")
    if title:
        figure.suptitle(printable(title), parse_math=False)
    return figure


def clip_level(*panels: Array, percentile: float = 99.0) -> float:
    """One colour limit for panels that are compared, from their non-zero samples."""
    size = np.abs(np.concatenate([np.ravel(panel) for panel in panels]))
    size = size[np.isfinite(size) & (size > 0)]
    return float(np.percentile(size, percentile)) if size.size else 1.0


def draw_section(
    axes: Axes,
    traces: Array,
    position: Array,
    time: Array,
    *,
    clip: float | tuple[float, float],
    title: str,
    xlabel: str,
    ylabel: str = "time (s)",
    colours: str | Colormap = "gray_r",
) -> PcolorImage:
    """Traces (position, time) as an image with time downward.

    It is coloured from -clip to clip, or between a pair of limits. NaN is grey.
    """
    order = np.argsort(position, kind="stable")
    traces, time_edges = _thinned(traces[order], _cell_edges(time), axes.bbox.height)
    limits = clip if isinstance(clip, tuple) else (-clip, clip)
    image = draw_cells(axes, _cell_edges(position[order]), time_edges, traces.T, limits, colours)
    axes.set(title=title, xlabel=xlabel, ylabel=ylabel, ylim=time_edges[[-1, 0]])
    if np.issubdtype(position.dtype, np.integer):
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.ticklabel_format(axis="x", useOffset=False)
    return image


def draw_cells(
    axes: Axes,
    x_edges: Array,
    y_edges: Array,
    values: Array,
    limits: tuple[float, float],
    colours: str | Colormap,
    missing: str = "0.75",
) -> PcolorImage:
    """Values on (y, x) as one image, which costs a tenth of a polygon for each cell."""
    colour_map = matplotlib.colormaps.get_cmap(colours).with_extremes(bad=missing)
    extent = x_edges[0], x_edges[-1], y_edges[0], y_edges[-1]
    image = PcolorImage(
        axes, x_edges, y_edges, values, cmap=colour_map, norm=Normalize(*limits), extent=extent
    )
    axes.add_image(image)
    axes.set(xlim=extent[:2], ylim=extent[2:])
    return image


def save(figure: Figure, path: Path) -> None:
    """Write in the format that the suffix names, or as PNG if it names none."""
    suffix = path.suffix.lstrip(".").lower()
    figure.savefig(
        path, **({"format": suffix} if suffix in ("pdf", "svg", "jpg", "jpeg") else _PNG)
    )


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, **_PNG)
    return buffer.getvalue()


def _thinned(traces: Array, edges: Array, pixels: float) -> tuple[Array, Array]:
    """The strongest sample of those that share a pixel, so that no event falls between two."""
    step = int(traces.shape[1] / pixels)
    if step < 2:
        return traces, edges
    padded = np.pad(traces, [(0, 0), (0, -traces.shape[1] % step)], mode="edge")
    blocks = padded.reshape(len(traces), -1, step)
    strongest = np.abs(blocks).argmax(axis=2, keepdims=True)
    return np.take_along_axis(blocks, strongest, 2)[..., 0], np.r_[edges[:-1:step], edges[-1]]


def _cell_edges(centres: Array) -> Array:
    half = np.ptp(centres) / max(len(centres) - 1, 1) / 2 or 0.5
    return np.asarray(
        np.r_[centres[0] - half, (centres[1:] + centres[:-1]) / 2, centres[-1] + half]
    )
