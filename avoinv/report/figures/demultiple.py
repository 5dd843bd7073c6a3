"""The figure by which a demultiple is judged."""

import numpy as np
from matplotlib.figure import Figure

from avoinv.arrays import Array
from avoinv.report.figures.velocity import display_gain, draw_semblance, shade_doubt
from avoinv.report.layout import Sheet
from avoinv.report.panels import clip_level, draw_section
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
    sheet = Sheet([4.3, 3.7, 1.9], f"Demultiple of {title}: {done}")
    recorded = parts.primaries + parts.multiples
    gain, label = display_gain(recorded, time, offset)
    clip = clip_level(recorded * gain, percentile=98)
    panels = {"Input": recorded, "Primaries": parts.primaries, "Multiples": parts.multiples}
    for axes, (name, traces) in zip(sheet.row(1, 1, 1), panels.items(), strict=True):
        draw_section(
            axes, traces * gain, offset, time, clip=clip, title=name + label, xlabel="offset (m)"
        )
    *spectra, axes = sheet.row(1) if trend is None else sheet.row(1, 1, 1)
    if trend is not None:
        for panel, (name, traces) in zip(spectra, panels.items(), strict=False):
            draw_semblance(panel, traces * gain, time, offset, trend, f"{name}: semblance")
            shade_doubt(panel, time, confidence)
    draw_section(
        axes,
        parts.scan,
        parts.curves,
        time,
        clip=clip_level(parts.scan, percentile=99.5),
        title="Inverted scan, and the edge of the mask",
        xlabel="residual moveout (s)" if trend is None else "velocity (m/s)",
        colours="RdBu",
    )
    if parts.mask.min() < 0.5 < parts.mask.max():
        axes.contour(parts.curves, time, parts.mask.T, [0.5], colors="k", linewidths=0.8)
    if trend is not None:
        axes.plot(trend, time, color="tab:green", lw=1)
        axes.set_xlim(0.85 * trend.min(), 1.25 * trend.max())

    axes, *along = sheet.row(1, 1, 1, own_y=[1, 2]) if len(line[0]) > 1 else sheet.row(1)
    axes.plot(np.arange(len(parts.misfit)), 100 * parts.misfit, "o-", ms=3)
    axes.set(title="This gather", xlabel="pass or iteration", ylabel="misfit (%)", ylim=(0, None))
    axes.locator_params(axis="x", integer=True)
    if along:
        along[0].plot(line[0], 100 * line[1], ".", ms=3)
        along[0].set(title="Every gather", xlabel="CDP", ylabel="misfit (%)", ylim=(0, None))
        axes, dry = along[1], np.isnan(line[2])
        axes.set(title="The water layer", xlabel="CDP", xlim=along[0].get_xlim())
        axes.plot(line[0], line[2], ".", ms=3)
        axes.set(ylabel="time (s)", **({"yticks": []} if dry.all() else {}))
        axes.ticklabel_format(axis="x", useOffset=False)
        if not dry.all():
            axes.set_ylim(np.nanmax(line[2]) + 0.01, np.nanmin(line[2]) - 0.01)
        if dry.any():
            edge = axes.get_xaxis_transform()
            axes.plot(
                line[0][dry], 0.06 + 0 * line[0][dry], "r|", transform=edge, label="mask alone"
            )
            axes.legend(loc="upper right", fontsize=8)
    return sheet.figure
