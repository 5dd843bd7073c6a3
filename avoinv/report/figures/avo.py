"""The figure of AVO analysis: sections, one gather, one event, and the crossplot."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from avoinv.arrays import Array
from avoinv.operators import Shuey
from avoinv.report.panels import clip_level, draw_section, new_figure
from avoinv.steps.avo.angle_gathers import AngleGather
from avoinv.steps.avo.left_out import LeftOut
from avoinv.steps.avo.options import AvoOptions
from avoinv.steps.avo.trend import Trend

SECTIONS = {
    "intercept": "intercept",
    "gradient": "gradient",
    "near": "near stack N",
    "far": "far stack F",
    "hci": "N (N − F): red brightens",
    "deviation": "distance from trend",
}
_CLASS_COLOURS = {1: "tab:blue", 2: "tab:green", 3: "tab:red", 4: "tab:purple"}
_REASON_COLOURS = ["white", "0.8", "#56b4e9", "#e69f00", "#4d3a7a"]
_MOST_DOTS = 20_000


class Sections(NamedTuple):
    """The attributes named in SECTIONS, and "left_out", on (position, time)."""

    traces: dict[str, Array]
    position: Array
    label: str


class ShownGather(NamedTuple):
    gather: AngleGather
    fitted: dict[str, Array]
    offset: Array
    cdp: int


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
    figure = new_figure(16, 10, title)
    left_out = sections.traces["left_out"]
    upper, lower = figure.subfigures(2, 1, squeeze=False)[:, 0]
    *row, last = upper.subplots(1, len(SECTIONS) + 1, sharey=True)
    for axes, (name, heading) in zip(row, SECTIONS.items(), strict=True):
        compared = ("near", "far") if name in ("near", "far") else (name,)
        mesh = draw_section(
            axes,
            np.where(left_out == 0, sections.traces[name], np.nan),
            sections.position,
            time,
            clip=clip_level(
                *(sections.traces[other][left_out == 0] for other in compared), percentile=99.7
            ),
            title=heading,
            xlabel=sections.label,
            colours="RdBu",
        )
        axes.locator_params(axis="x", integer=True, min_n_ticks=1, nbins=4)
        axes.label_outer()
        upper.colorbar(mesh, location="bottom", aspect=15).formatter.set_powerlimits((-2, 3))
    _draw_left_out(last, sections, time)

    fitted = shown.fitted
    sample = _event(time, fitted, options)
    left, middle, right = lower.subplots(1, 3)
    _draw_gather(left, time, shown, sample, options)
    _draw_event(middle, shown.gather, fitted, sample, options)
    middle.set_title(f"event at {time[sample]:.3f} s")
    _draw_crossplot(right, picks, trend, options.threshold)
    right.plot(fitted["intercept"][sample], fitted["gradient"][sample], "k*", ms=12, mfc="gold")
    return figure


def _draw_left_out(axes: Axes, sections: Sections, time: Array) -> None:
    codes, title = sections.traces["left_out"], "why grey is left out"
    mesh = draw_section(
        axes, codes, sections.position, time, clip=1, title=title, xlabel=sections.label
    )
    mesh.set(cmap=ListedColormap(_REASON_COLOURS), clim=(-0.5, len(LeftOut) - 0.5))
    axes.locator_params(axis="x", integer=True, min_n_ticks=1, nbins=4)
    axes.label_outer()
    keys = [Patch(color=_REASON_COLOURS[why], label=why.words) for why in LeftOut if why]
    axes.legend(
        handles=keys,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.14),
        ncols=2,
        fontsize=8,
        frameon=False,
        columnspacing=0.6,
        handlelength=1,
    )


def _event(time: Array, fitted: dict[str, Array], options: AvoOptions) -> int:
    """The strongest sample within 16 ms of the time asked for, or else with most of the fold."""
    among = (fitted["fold"] >= 0.75 * fitted["fold"].max()) & (fitted["intercept"] != 0)
    if options.plot_time is not None:
        among = np.abs(time - options.plot_time) <= max(0.016, time[1] - time[0])
    return int(np.where(among, np.abs(fitted["stack"]), -1).argmax())


def _finite(angle: Array) -> Array:
    return np.where(np.isfinite(angle), angle, np.nan)


def _draw_gather(
    axes: Axes, time: Array, shown: ShownGather, sample: int, options: AvoOptions
) -> None:
    amplitude, angle = shown.gather.amplitude, _finite(shown.gather.angle)
    title = f"CDP {shown.cdp}, corrected, with angles"
    label, largest = "angle (degrees)" if options.angle_gathers else "offset (m)", options.max_angle
    clip = clip_level(amplitude[angle <= largest], percentile=99.5)
    faded = np.where(angle <= largest, 1, 0.3) * amplitude * (angle <= largest + 20)
    draw_section(
        axes, faded, shown.offset, time, clip=clip, title=title, xlabel=label, colours="RdBu"
    )
    if not options.angle_gathers and len(angle) > 1 and np.isfinite(angle).any():
        levels = np.r_[np.arange(5, largest - 2, 5), largest]
        widths = [0.6] * (len(levels) - 1) + [1.5]
        lines = axes.contour(shown.offset, time, angle.T, levels, colors="k", linewidths=widths)
        axes.clabel(lines, fmt="%g°", fontsize=9)
    axes.axhline(time[sample], color="tab:green", linewidth=1, linestyle="--")


def _draw_event(
    axes: Axes, gather: AngleGather, fitted: dict[str, Array], sample: int, options: AvoOptions
) -> None:
    amplitude, angle = gather.amplitude[:, sample], _finite(gather.angle[:, sample])
    used, beyond = angle <= options.max_angle, angle > options.max_angle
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
    axes.legend()


def _draw_crossplot(axes: Axes, picks: Array, trend: Trend, threshold: float) -> None:
    a, b = picks[:, :: picks.shape[1] // _MOST_DOTS + 1]
    kind = np.abs(trend.classes(a, b, np.zeros(len(a)), threshold))
    for number, colour in {0: "0.6", **_CLASS_COLOURS}.items():
        label = f"class {number}, top or base" if number else "background"
        if (chosen := kind == number).any():
            size = 2 if len(a) > 1000 else 5
            axes.plot(
                a[chosen], b[chosen], ".", color=colour, ms=size, label=label, rasterized=True
            )
    width, height = (1.3 * clip_level(values, percentile=99.9) for values in (a, b))
    ends = np.array([-width, width])
    axes.plot(ends, trend.slope * ends, "k", linewidth=1, label=f"trend, slope {trend.slope:.3g}")
    for side in -1, 1:
        shift = side * threshold * trend.scatter * np.hypot(1, trend.slope)
        axes.plot(ends, trend.slope * ends + shift, "k:", linewidth=0.8)
    axes.axhline(0, color="0.5", linewidth=0.5)
    axes.axvline(0, color="0.5", linewidth=0.5)
    axes.set(xlim=(-width, width), ylim=(-height, height), xlabel="intercept", ylabel="gradient")
    axes.ticklabel_format(scilimits=(-2, 3))
    axes.set_title("events of the survey; star: the one drawn")
    axes.legend(loc="upper right", fontsize=8, markerscale=2)
