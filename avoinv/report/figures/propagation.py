"""The figures of absorption compensation and of the conversion to a point source."""

import numpy as np
import scipy.signal
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avoinv.arrays import Array
from avoinv.report.layout import Sheet
from avoinv.report.panels import clip_level, draw_section
from avoinv.steps.absorption.estimation import QEstimate

_LABEL = "offset (m); drawn with a gain of {}"
_SEGMENT = 0.25  # s, over which spectra are averaged
_FAINTEST = -70.0  # dB


def deabsorb_figure(
    before: Array, after: Array, offset: Array, time: Array, estimate: QEstimate | None, title: str
) -> Figure:
    """One gather on one scale, its spectra early and late, and what Q was estimated from."""
    sheet = Sheet([4.8, 2.8], f"Absorption undone in {title}")
    gain = np.maximum(time, 0)
    clip = clip_level(after * gain)
    gathers = {"before": before, "after": after, "difference": after - before}
    for axes, (name, traces) in zip(sheet.row(1, 1, 1), gathers.items(), strict=True):
        label = _LABEL.format("t")
        draw_section(axes, traces * gain, offset, time, clip=clip, title=name, xlabel=label)
    below = sheet.row(1) if estimate is None else sheet.row(1, 1, own_y=[1])
    _draw_spectra(below[0], before * gain, after * gain, offset, time)
    if estimate is not None:
        axes, fitted = below[1], 1000 * estimate.rate * estimate.delay
        axes.plot(estimate.delay, 1000 * estimate.loss, "ko", markersize=4)
        axes.plot(estimate.delay, fitted, "C3")
        spread = 1000 * estimate.margin * (estimate.delay - estimate.delay.mean())
        axes.fill_between(estimate.delay, fitted - spread, fitted + spread, color="C3", alpha=0.2)
        axes.set(title=estimate.in_words(), xlabel="time below the water (s)", ylabel="t* (ms)")
    return sheet.figure


def point_source_figure(
    before: Array, after: Array, offset: Array, time: Array, title: str
) -> Figure:
    """The two gathers have different units, so each has its own scale, and a trace is compared."""
    sheet = Sheet([5.8], f"Conversion of {title}")
    *sections, wiggles = sheet.row(3, 3, 2)
    gain = np.maximum(time, 0)
    gathers = {"line source": (before * gain**0.5, "√t"), "point source": (after * gain, "t")}
    nearest = np.lexsort([np.abs(offset), ~before.any(axis=1)])[0]
    for axes, (name, (traces, kind)) in zip(sections, gathers.items(), strict=True):
        clip, label = clip_level(traces), _LABEL.format(kind)
        draw_section(axes, traces, offset, time, clip=clip, title=name, xlabel=label)
        wiggles.plot(traces[nearest] / clip, time, linewidth=0.8, label=name)
    wiggles.set(title="the nearest trace", xlim=(-3, 3), xticks=[])
    wiggles.legend(loc="lower right", fontsize=8)
    return sheet.figure


def _draw_spectra(axes: Axes, before: Array, after: Array, offset: Array, time: Array) -> None:
    near, interval = np.abs(offset) <= np.percentile(np.abs(offset), 25), time[1] - time[0]
    curves = []
    for colour, part in zip(("C0", "C3"), np.array_split(np.arange(len(time)), 2), strict=True):
        length, times = min(round(_SEGMENT / interval), len(part)), time[part[[0, -1]]]
        for style, name, traces in (":", "before", before), ("-", "after", after):
            samples = traces[near][:, part].astype(float)
            frequency, power = scipy.signal.welch(samples, 1 / interval, nperseg=max(length, 4))
            label = f"{times[0]:.1f} to {times[1]:.1f} s, {name}"
            curves.append((frequency, power.mean(axis=0), colour + style, label))
    top = max(power.max() for _, power, _, _ in curves) or 1.0
    for frequency, power, style, label in curves:
        axes.plot(frequency, 10 * np.log10(np.maximum(power / top, 1e-12)), style, label=label)
    axes.set(title="near traces", xlabel="frequency (Hz)", ylabel="dB", ylim=(_FAINTEST, 3))
    axes.legend(loc="upper right", fontsize=8)
