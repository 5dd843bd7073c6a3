"""The figure by which a demultiple is judged."""

import numpy as np
from matplotlib.figure import Figure

from avoinv.arrays import Array
from avoinv.report.figures.velocity import display_gain, draw_semblance, shade_doubt
from avoinv.report.panels import clip_level, draw_section, new_figure
from avoinv.steps.multiples.separation import Separation


def demultiple_figure(
    parts: Separation,
    time: Array,
    offset: Array,
    trend: Array | None,
    confidence: Array | None,
    line: tuple[Array, Array, Array],
    title: str,
) -> Figure:
    """One gather before and after, its scans, and what was done along the line.

    `line` is each CDP, its misfit and its water time, which is NaN where none was used.
    """
    done = "Radon mask alone"
    if np.isfinite(parts.water_time):
        water = f"{parts.water_time:.3f} s, coefficient {parts.sea_floor_coefficient:.2f}"
        done = f"water layer ({water}) and Radon mask"
    figure = new_figure(14, 13, f"{title}: {done}")
    grid = figure.add_gridspec(3, 3, height_ratios=(5, 4, 1.3))
    recorded = parts.primaries + parts.multiples
    gain, label = display_gain(recorded, time, offset)
    clip = clip_level(recorded * gain, percentile=98)
    panels = {"Input": recorded, "Primaries": parts.primaries, "Multiples": parts.multiples}
    for column, (name, traces) in enumerate(panels.items()):
        axes = figure.add_subplot(grid[0, column])
        draw_section(
            axes, traces * gain, offset, time, clip=clip, title=name + label, xlabel="offset (m)"
        )
        if trend is not None and column < 2:
            axes = figure.add_subplot(grid[1, column], ylabel="time (s)")
            draw_semblance(axes, traces * gain, time, offset, trend, f"{name}: semblance")
            shade_doubt(axes, time, confidence)

    axes = figure.add_subplot(grid[1, :] if trend is None else grid[1, 2])
    draw_section(
        axes,
        parts.scan,
        parts.curves,
        time,
        clip=clip_level(parts.scan, percentile=99.5),
        title="Inverted scan, and the edge of the mask",
        xlabel="residual moveout (s)" if trend is None else "velocity (m/s)",
        colours="RdBu_r",
    )
    if parts.mask.min() < 0.5 < parts.mask.max():
        axes.contour(parts.curves, time, parts.mask.T, [0.5], colors="k", linewidths=0.8)
    if trend is not None:
        axes.plot(trend, time, color="tab:green", lw=1)
        axes.set_xlim(0.85 * trend.min(), 1.25 * trend.max())

    axes = figure.add_subplot(grid[2, 0], xlabel="pass or iteration", ylabel="misfit (%)")
    axes.plot(np.arange(len(parts.misfit)), 100 * parts.misfit, "o-", ms=3)
    axes.set_ylim(bottom=0)
    if len(line[0]) > 1:
        axes = figure.add_subplot(grid[2, 1], xlabel="CDP", ylabel="final misfit (%)")
        axes.plot(line[0], 100 * line[1], ".", ms=3)
        axes.set_ylim(bottom=0)
        axes, dry = figure.add_subplot(grid[2, 2], xlabel="CDP", sharex=axes), np.isnan(line[2])
        axes.plot(line[0], line[2], ".", ms=3)
        axes.set(ylabel="water time (s)", **({"yticks": []} if dry.all() else {}))
        axes.ticklabel_format(axis="x", useOffset=False)
        if not dry.all():
            axes.set_ylim(np.nanmax(line[2]) + 0.01, np.nanmin(line[2]) - 0.01)
        if dry.any():
            edge = axes.get_xaxis_transform()
            axes.plot(
                line[0][dry], 0.06 + 0 * line[0][dry], "r|", transform=edge, label="mask alone"
            )
            axes.legend(loc="upper right")
    return figure
