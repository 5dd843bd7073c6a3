"""The figure by which velocity picks are judged."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avoinv.arrays import Array
from avoinv.operators import NMO, trace_rays
from avoinv.report.panels import clip_level, draw_section, new_figure
from avoinv.steps.shared.gathers import decay_gain
from avoinv.steps.velocity.coherence import semblance
from avoinv.velocity import VelocityField


def velocity_figure(
    gather: Array, time: Array, offset: Array, field: VelocityField, cdp: int, title: str
) -> Figure:
    """One gather, its semblance under the picks, the gather flattened, and the line's field."""
    figure = new_figure(15 if field.varies_laterally else 11.5, 7.5, title)
    axes = figure.subplots(1, 3 + field.varies_laterally, sharey=True)
    gained, label = display_gain(gather, time, offset)
    shown = gather * gained
    nmo = NMO(time, trace_rays(time, offset, lambda t: field.interval(t, cdp)).traveltime)
    for panel, traces, name in (0, shown, "Gather"), (2, nmo.mute(0.6) @ nmo @ shown, "Corrected"):
        draw_section(
            axes[panel],
            traces,
            offset,
            time,
            clip=clip_level(shown, percentile=98),
            title=f"{name}{label}",
            xlabel="offset (m)",
        )
    draw_semblance(axes[1], shown, time, offset, field.rms(time, cdp), "Semblance")
    axes[1].plot(field.interval(time, cdp), time, color="tab:blue", lw=0.8, label="interval")
    axes[1].legend(loc="upper right")
    if field.varies_laterally:
        places = np.unique(field.picks()["cdp"])
        along = np.linspace(places[0], places[-1], 200)
        filled = axes[3].contourf(along, time, field.rms(time, along).T, 20, cmap="turbo")
        axes[3].plot(places, np.full(len(places), time[0]), "kv", ms=4, clip_on=False)
        axes[3].set(title="Picked field", xlabel="CDP")
        figure.colorbar(filled, label="rms velocity (m/s)")
    for panel in axes:
        panel.label_outer()
    return figure


def display_gain(gather: Array, time: Array, offset: Array) -> tuple[Array, str]:
    """A gain in time that lets all of a gather be seen, and the words for it in a title."""
    gain = decay_gain(gather[..., None], time, offset)[:, 0]
    return gain, ", gained" if np.ptp(gain) else ""


def draw_semblance(
    axes: Axes, gather: Array, time: Array, offset: Array, trend: Array, title: str
) -> None:
    """Semblance from 0 to 0.6, under the primaries' trend."""
    velocity = np.linspace(0.85 * trend.min(), 1.25 * trend.max(), 140)
    scan = semblance(gather, time, offset, velocity)
    axes.pcolormesh(velocity, time, scan.T, vmin=0, vmax=0.6, cmap="magma_r", rasterized=True)
    axes.plot(trend, time, color="tab:green", lw=1, label="rms")
    axes.set(title=f"{title} (0 to 0.6)", xlabel="velocity (m/s)", xlim=velocity[[0, -1]])
    axes.yaxis.set_inverted(True)
