"""The demo's own figures: the earth that was shot over, and what the flow found in it."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from avoinv.arrays import Array
from avoinv.report.figures.elastic import draw_band, draw_property
from avoinv.report.layout import Sheet
from avoinv.report.panels import CURVES
from avoinv.synthetic.demo import earth as earth
from avoinv.synthetic.demo.line import DemoLine, Target
from avoinv.synthetic.demo.rocks import well_site

Curves = Mapping[str, tuple[Array, Mapping[str, Array]]]
"""For each stage, the CDPs of one reservoir and the attributes found there."""


def earth_figure(line: DemoLine) -> Figure:
    """The beds in depth under the line's midpoints, with the reservoirs and the gas pocket."""
    geometry = line.geometry()
    midpoint = geometry.midpoint[:, 0] - line.origin
    x = np.arange(midpoint.min(), midpoint.max(), earth.STEP)
    sheet = Sheet([0.25, 4, 0.35])
    sheet.heading("")
    (axes,) = sheet.row(1)
    axes.axhspan(0, earth.WATER_DEPTH, color="lightblue", label="water")
    beds = [np.c_[bed.x + line.origin, bed.depth] for bed in line.beds(x)]
    axes.add_collection(LineCollection(beds, colors="0.6", linewidths=0.8))
    for r, colour in zip(earth.RESERVOIRS, ("crimson", "royalblue"), strict=True):
        span = np.linspace(r.left, r.right, 50)
        label = f"{r.name}: R = {r.intercept:g} − {-r.gradient:g} sin²θ".replace("-", "−")
        axes.plot(span + line.origin, earth.bed_depth(r.time, span)[0], colour, lw=3, label=label)
    if line.gas_pocket:
        gas = earth.GAS_POCKET
        centre = gas.x + line.origin, gas.depth
        axes.add_patch(Circle(centre, gas.radius, color="orange", label="gas pocket", zorder=3))
    if site := well_site(line):
        axes.axvline(site[1] + line.origin, color="black", linewidth=1.2, label="well")
    axes.set(xlabel="midpoint (m)", ylabel="depth (m)", xlim=x[[0, -1]] + line.origin)
    axes.set_ylim(float(earth.depth_at(min(line.time[-1], 3.4))), 0)
    cdp = geometry.cdp[[midpoint.argmin(), midpoint.argmax()]]
    step, first = np.ptp(midpoint) / np.ptp(cdp), midpoint.min() + line.origin
    scale = (lambda m: cdp[0] + (m - first) / step), (lambda c: first + (c - cdp[0]) * step)
    axes.secondary_xaxis("top", functions=scale).set_xlabel("CDP")
    sheet.figure.legend(loc="lower center", ncols=5, frameon=False, fontsize=9)
    return sheet.figure


def reservoirs_figure(targets: Sequence[Target], curves: Sequence[Curves]) -> Figure:
    """Intercept and gradient along each reservoir after each stage, beside the truth."""
    sheet, count = Sheet([2.7, 2.7, 0.35]), len(targets)
    rows = [sheet.row(*[1] * count, own_y=range(count)) for _ in range(2)]
    for *column, target, stages in zip(*rows, targets, curves, strict=True):
        for axes, name in zip(column, ("intercept", "gradient"), strict=True):
            true = getattr(target, name)
            axes.axhline(true, color="black", linestyle="--", label="truth", zorder=3)
            for k, (stage, (cdp, found)) in enumerate(stages.items(), 1):
                last = k == len(stages)
                colour, width = (CURVES[-1], 2.5) if last else (CURVES[(k - 1) % 5], 1)
                axes.plot(cdp, found[name], label=stage, color=colour, linewidth=width)
            reach = 0.05 if name == "intercept" else 0.2
            axes.set(
                title=f"{target.name}: {name}", xlabel="CDP", ylim=(true - reach, true + reach)
            )
    keys = rows[0][0].get_legend_handles_labels()
    sheet.figure.legend(*keys, loc="lower center", ncols=7, frameon=False, fontsize=9)
    return sheet.figure


def rocks_figure(
    cdp: Array, time: Array, true: Array, found: Array, deviation: Array, marked: Mapping[str, int]
) -> Figure:
    """Vp/Vs on (CDP, time) beside the truth, and down each of the `marked` CDPs."""
    sheet = Sheet([5.6])
    panels = sheet.row(3, 3, *[1.1] * len(marked), bars=[0, 1])
    limits = float(np.median(true)) - 0.2, float(np.median(true)) + 0.2
    for axes, name, section in zip(panels, ("true", "inverted"), (true, found), strict=False):
        draw_property(axes, section, cdp, time, f"{name} Vp/Vs", "CDP", "RdBu", limits)
    for axes, (name, number) in zip(panels[2:], marked.items(), strict=True):
        row = np.searchsorted(cdp, number)
        draw_band(axes, found[row], deviation[row], time)
        axes.plot(true[row], time, "k", linewidth=0.8, label="truth")
        axes.set(title=name, xlabel=f"CDP {number}", xlim=(1.55, 2.45), xticks=[1.7, 2, 2.3])
        panels[1].axvline(number, color="black", linewidth=0.6, linestyle=":")
    panels[1].set(ylim=(time[-1], time[0]))
    panels[-1].legend(fontsize=8, loc="upper right")
    return sheet.figure
