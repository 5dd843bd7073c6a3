"""The pieces that every figure is made of. Nothing here touches pyplot's global state."""

from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from avoinv.arrays import Array


def new_figure(width: float, height: float, title: str = "") -> Figure:
    """Sizes are in inches. The title may be a user's file name, so it is never read as TeX."""
    figure = Figure(figsize=(width, height), dpi=110, layout="constrained")
    if title:
        figure.suptitle(title.encode(errors="replace").decode(), parse_math=False)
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
    clip: float,
    title: str,
    xlabel: str,
    ylabel: str = "time (s)",
    colours: str = "gray_r",
) -> QuadMesh:
    """Traces (position, time) as an image with time downward, coloured from -clip to clip.

    NaN is grey.
    """
    order = np.argsort(position, kind="stable")
    mesh = axes.pcolormesh(
        _cell_edges(position[order]),
        _cell_edges(time),
        traces[order].T,
        vmin=-clip,
        vmax=clip,
        cmap=matplotlib.colormaps[colours].with_extremes(bad="0.75"),
        rasterized=True,
    )
    axes.set(title=title, xlabel=xlabel, ylabel=ylabel)
    axes.yaxis.set_inverted(True)
    return mesh


def save(figure: Figure, path: Path) -> None:
    """Write in the format that the suffix names, or as PNG if it names none."""
    suffix = path.suffix.lstrip(".").lower()
    figure.savefig(path, format=suffix if suffix in ("pdf", "svg", "jpg", "jpeg") else "png")


def _cell_edges(centres: Array) -> Array:
    half = np.ptp(centres) / max(len(centres) - 1, 1) / 2 or 0.5
    return np.asarray(
        np.r_[centres[0] - half, (centres[1:] + centres[:-1]) / 2, centres[-1] + half]
    )
