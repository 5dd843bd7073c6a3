"""The figure of a synthetic: the earth, and its gathers."""

import numpy as np
from matplotlib.figure import Figure

from avoinv.arrays import Array
from avoinv.report.layout import Sheet
from avoinv.report.panels import clip_level, draw_section
from avoinv.synthetic import LayeredEarth


def model_figure(
    title: str,
    logs: tuple[Array, Array, Array, Array],
    earth: LayeredEarth,
    time: Array,
    offset: Array,
    gathers: dict[str, Array],
) -> Figure:
    """`logs` holds depth, vp, vs and density. Two gathers are drawn with their difference."""
    reference = list(gathers.values())[-1]
    if len(gathers) == 2:
        gathers = gathers | {"difference": np.subtract(*gathers.values())}
    sheet = Sheet([7], title, width=3 + 3 * len(gathers))
    left, *panels = sheet.row(*[1] * (1 + len(gathers)))

    below = 1e5  # m of the half-space
    edges = np.r_[0, earth.time, earth.time[-1] + 2 * below / earth.vp[-1]]
    log_time = np.interp(logs[0], np.r_[0, earth.depth, earth.depth[-1] + below], edges)
    blocks = {"vp (m/s)": earth.vp, "vs (m/s)": earth.vs, "density (kg/m³)": earth.density}
    for log, (name, values) in zip(logs[1:], blocks.items(), strict=True):
        left.plot(log, log_time, color="0.8", linewidth=0.4)
        left.plot(np.repeat(values, 2), np.repeat(edges, 2)[1:-1], linewidth=0.9, label=name)
    left.set(title="logs and layers", ylabel="time (s)")
    left.legend(loc="upper right", fontsize=8)

    # The scale suits the log's reflections, at near offsets where no refraction arrives.
    near = np.abs(offset) <= np.percentile(np.abs(offset), 25)
    during = (time >= log_time[np.isfinite(logs[1])][0]) & (time <= earth.time[-1])
    clip = 1.5 * clip_level((reference * time)[near][:, during if during.any() else slice(None)])
    for axes, (name, traces) in zip(panels, gathers.items(), strict=True):
        label = "offset (m); drawn with a gain of t"
        draw_section(
            axes, traces * time, offset, time, clip=clip, title=name, xlabel=label, ylabel=""
        )
    left.set_ylim(time[-1], time[0])
    return sheet.figure
