"""The figure by which velocity picks are judged."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avoinv.arrays import Array
from avoinv.operators import NMO, trace_rays
from avoinv.report.layout import Sheet, colour_bar
from avoinv.report.panels import clip_level, draw_section
from avoinv.steps.shared.gathers import decay_gain
from avoinv.steps.velocity.coherence import semblance
from avoinv.steps.velocity.picks import TRUSTED, RatedPicks


def velocity_figure(
    gather: Array, time: Array, offset: Array, field: RatedPicks, cdp: int, title: str
) -> Figure:
    """A gather before and after moveout, its picks and their confidence, and the whole field."""
    sheet = Sheet([6], title and f"Velocity of {title}")
    axes = sheet.row(3, 3, 1.1, 3, *[2.6] * field.varies_laterally, bars=[4])
    gained, label = display_gain(gather, time, offset)
    shown = gather * gained
    nmo = NMO(time, trace_rays(time, offset, lambda t: field.interval(t, cdp)).traveltime)
    for panel, traces, name in (0, shown, "Gather"), (3, nmo.mute(0.6) @ nmo @ shown, "Corrected"):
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
    rms, error, confidence = (
        f(time, cdp) for f in (field.rms, field.uncertainty, field.confidence)
    )
    band = rms - 2 * error, rms + 2 * error
    axes[1].fill_betweenx(time, *band, color="tab:green", alpha=0.2, lw=0, label="± 2 errors")
    shade_doubt(axes[1], time, confidence)
    axes[1].legend(loc="upper right", fontsize=8)
    axes[2].plot(confidence, time, color="tab:green")
    axes[2].axvline(TRUSTED, color="grey", lw=0.8, ls=":")
    axes[2].set(title="Confidence", xlim=(-0.05, 1.05), xticks=[0, 1])
    shade_doubt(axes[2], time, confidence)
    if field.varies_laterally:
        places = np.unique(field.picks()["cdp"])
        # In 3-D, numbers between those of the picks may belong to no bin.
        along = places[:: len(places) // 400 + 1]
        speed = field.rms(time, along)
        image = draw_section(
            *(axes[4], np.where(field.confidence(time, along) < TRUSTED, np.nan, speed)),
            *(along, time),
            clip=(speed.min(), speed.max()),
            title="Field (grey: not trusted)",
            xlabel="CDP",
            colours=colormaps["viridis"].resampled(20),
        )
        axes[4].plot(along, np.full(len(along), time[0]), "wv", ms=6)
        colour_bar(image, axes[4], "rms velocity (m/s)")
    return sheet.figure


def shade_doubt(axes: Axes, time: Array, confidence: Array | None) -> None:
    """Grey the times at which the picks are not trusted."""
    if confidence is not None and (doubtful := confidence < TRUSTED).any():
        across = axes.get_yaxis_transform()
        axes.fill_betweenx(
            time,
            0,
            1,
            doubtful,
            transform=across,
            color="grey",
            alpha=0.35,
            lw=0,
            label="not trusted",
        )


def display_gain(gather: Array, time: Array, offset: Array) -> tuple[Array, str]:
    """A gain in time that lets all of a gather be seen, and the words for it in a title."""
    gain = decay_gain(gather[..., None], time, offset)[:, 0]
    return gain, ", gained" if np.ptp(gain) else ""


def draw_semblance(
    axes: Axes, gather: Array, time: Array, offset: Array, trend: Array, title: str
) -> None:
    """Semblance from 0 to 0.6, under the primaries' trend."""
    velocity = np.linspace(0.85 * trend.min(), 1.25 * trend.max(), 100)
    draw_section(
        *(axes, semblance(gather, time, offset, velocity), velocity, time),
        clip=(0, 0.6),
        title=f"{title} (0 to 0.6)",
        xlabel="velocity (m/s)",
        colours="magma_r",
    )
    axes.plot(trend, time, color="tab:green", lw=1, label="rms")
