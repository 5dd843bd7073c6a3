"""The figure of AVO analysis: sections, one gather, one event, and the crossplot."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.ndimage import maximum_filter1d

from avoinv.arrays import Array
from avoinv.operators import Shuey
from avoinv.report.figures.angles import draw_angles
from avoinv.report.layout import Sheet, colour_bar
from avoinv.report.panels import CURVES, clip_level, draw_section
from avoinv.report.sea_floor import below_sea_floor
from avoinv.steps.avo.angle_gathers import AngleGather
from avoinv.steps.avo.left_out import LeftOut
from avoinv.steps.avo.options import AvoOptions
from avoinv.steps.avo.trend import Trend

SECTIONS = {
    "intercept": "intercept",
    "gradient": "gradient",
    "deviation": "distance from the trend",
    "near": "near stack N",
    "far": "far stack F",
    "hci": "N (N − F): red brightens",
}
_CLASS_COLOURS = {1: CURVES[0], 2: CURVES[2], 3: CURVES[5], 4: CURVES[3]}
_REASON_COLOURS = ["white", "0.8", "#56b4e9", "#e69f00", "#4d3a7a"]
_MOST_DOTS = 8000


class Sections(NamedTuple):
    """The attributes named in SECTIONS, "stack" and "left_out", on (position, time)."""

    traces: dict[str, Array]
    position: Array
    label: str


class ShownGather(NamedTuple):
    gather: AngleGather
    fitted: dict[str, Array]
    offset: Array
    cdp: int
    sample: int
    """The event to draw."""


def avo_figure(
    title: str,
    time: Array,
    sections: Sections,
    shown: ShownGather,
    picks: Array,
    trend: Trend,
    options: AvoOptions,
) -> Figure:
    """`picks` holds the intercepts and the gradients of the events that set the trend."""
    sheet = Sheet([3.4, 3.4, 3.9], title)
    upper = sheet.row(1, 1, 1, bars=range(3))
    *lower, reasons = sheet.row(1, 1, 1, 1, own_y=[3], bars=[1, 2])
    left_out = sections.traces["left_out"]
    with_fit = np.flatnonzero((left_out == 0).any(axis=0) | (left_out != 0).all())
    scaled = (left_out == 0) & below_sea_floor(sections.traces["stack"])
    span = slice(with_fit[0], with_fit[-1] + 1)
    for axes, (name, heading) in zip([*upper, *lower], SECTIONS.items(), strict=True):
        compared = ("near", "far") if name in ("near", "far") else (name,)
        image = draw_section(
            axes,
            np.where(left_out == 0, sections.traces[name], np.nan)[:, span],
            sections.position,
            time[span],
            clip=clip_level(
                *(sections.traces[other][scaled] for other in compared), percentile=99.7
            ),
            title=heading,
            xlabel=sections.label,
            colours="RdBu",
        )
        if name != "near":
            colour_bar(image, axes)
    _draw_left_out(reasons, sections, time)

    fitted, sample = shown.fitted, shown.sample
    left, middle, right = sheet.row(1, 1, 1.2, own_y=[1, 2])
    _draw_gather(left, time, shown, options)
    _draw_event(middle, shown.gather, fitted, sample, options)
    middle.set_title(f"its event at {time[sample]:.3f} s")
    event = fitted["intercept"][sample], fitted["gradient"][sample]
    _draw_crossplot(right, picks, event, trend, options.threshold)
    return sheet.figure


def clearest(time: Array, fitted: dict[str, Array], options: AvoOptions) -> int:
    """The strong event whose gradient is best known, if possible in the trend's window.

    If a time is asked for, it is the strongest sample within 16 ms of that.
    """
    size = np.abs(fitted["stack"])
    if options.plot_time is not None:
        near = np.abs(time - options.plot_time) <= max(0.016, time[1] - time[0])
        return int(np.where(near, size, -1).argmax())
    among, (start, end) = fitted["left_out"] == 0, options.trend_window or (-np.inf, np.inf)
    if (inside := among & (time >= start) & (time <= end)).any():
        among = inside
    peaks = among & (size >= maximum_filter1d(size, 5)) & (size >= 0.3 * (among * size).max())
    # Without noise, or without a known error, the largest event wins.
    error = np.maximum(fitted["gradient_error"], 0.02 * size.max() or 1)
    return int(np.where(peaks if peaks.any() else among, size / error, -1).argmax())


def _draw_left_out(axes: Axes, sections: Sections, time: Array) -> None:
    codes, title = sections.traces["left_out"], "why grey is left out"
    draw_section(
        *(axes, codes, sections.position, time),
        clip=(-0.5, len(LeftOut) - 0.5),
        title=title,
        xlabel=sections.label,
        colours=ListedColormap(_REASON_COLOURS),
    )
    present = [why for why in LeftOut if why and (codes == why).any()]
    if keys := [Patch(color=_REASON_COLOURS[why], label=why.words) for why in present]:
        axes.legend(handles=keys, loc="center", fontsize=8, handlelength=1)


def _finite(angle: Array) -> Array:
    return np.where(np.isfinite(angle), angle, np.nan)


def _draw_gather(axes: Axes, time: Array, shown: ShownGather, options: AvoOptions) -> None:
    amplitude, angle = shown.gather.amplitude, _finite(shown.gather.angle)
    title = f"CDP {shown.cdp}, as far as it is fitted"
    label, largest = "angle (degrees)" if options.angle_gathers else "offset (m)", options.max_angle
    clip = clip_level(amplitude[angle <= largest], percentile=99.5)
    muted = np.where(angle <= largest, amplitude, np.nan)
    draw_section(
        axes, muted, shown.offset, time, clip=clip, title=title, xlabel=label, colours="RdBu"
    )
    if not options.angle_gathers:
        draw_angles(axes, angle, shown.offset, time, range(10, int(largest), 10), "black")
    axes.plot(0.02, time[shown.sample], "k>", mfc="gold", transform=axes.get_yaxis_transform())


def _draw_event(
    axes: Axes, gather: AngleGather, fitted: dict[str, Array], sample: int, options: AvoOptions
) -> None:
    amplitude, angle = gather.amplitude[:, sample], _finite(gather.angle[:, sample])
    used, beyond = (
        angle <= options.max_angle,
        (angle > options.max_angle) & (angle < options.max_angle + 15),
    )
    axes.plot(angle[used], amplitude[used], "o", color="tab:blue", ms=4, label="fitted")
    if beyond.any():
        axes.plot(angle[beyond], amplitude[beyond], "o", color="0.6", mfc="none", label="left out")
    names = ("intercept", "gradient", "curvature")[: options.terms]
    model, curve = [fitted[name][sample] for name in names], np.linspace(0, options.max_angle)
    label = "\n".join(
        f"{name} {fitted[name][sample]:.3g}" + (f" ± {error:.2g}" if error >= 0 else "")
        for name, error in ((name, fitted[f"{name}_error"][sample]) for name in names)
    )
    axes.plot(curve, Shuey(curve, terms=options.terms) @ model, color="tab:red", label=label)
    axes.axhline(0, color="0.5", linewidth=0.5)
    axes.set(xlabel="angle (degrees)", ylabel="amplitude")
    axes.legend(fontsize=8)


def _draw_crossplot(
    axes: Axes, picks: Array, event: tuple[float, float], trend: Trend, threshold: float
) -> None:
    a, b = picks[:, :: picks.shape[1] // _MOST_DOTS + 1]
    kind = np.abs(trend.classes(a, b, np.zeros(len(a)), threshold))
    for number, colour in {0: "0.6", **_CLASS_COLOURS}.items():
        label = f"class {number}, top or base" if number else "background"
        if (chosen := kind == number).any():
            size = 2 if len(a) > 1000 else 5
            axes.plot(
                a[chosen], b[chosen], ".", color=colour, ms=size, label=label, rasterized=True
            )
    axes.plot(*event, "k*", ms=12, mfc="gold")
    width, height = (
        max(1.3 * clip_level(values, percentile=99.9), 1.1 * abs(own))
        for values, own in zip((a, b), event, strict=True)
    )
    ends = np.array([-width, width])
    axes.plot(ends, trend.slope * ends, "k", linewidth=1, label=f"trend, slope {trend.slope:.3g}")
    for side in -1, 1:
        shift = side * threshold * trend.scatter * np.hypot(1, trend.slope)
        axes.plot(ends, trend.slope * ends + shift, "k:", linewidth=0.8)
    axes.axhline(0, color="0.5", linewidth=0.5)
    axes.axvline(0, color="0.5", linewidth=0.5)
    axes.set(xlim=(-width, width), ylim=(-height, height), xlabel="intercept", ylabel="gradient")
    axes.ticklabel_format(scilimits=(-3, 4))
    axes.set_title("all events, and that one")
    axes.legend(loc="upper right", fontsize=7, markerscale=2)
