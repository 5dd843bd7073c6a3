"""The figures of horizon tracking, transmission tomography and its correction."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avoinv.arrays import Array
from avoinv.report.layout import Sheet, colour_bar
from avoinv.report.maps import draw_map
from avoinv.report.panels import clip_level, draw_section
from avoinv.steps.shared.statistics import group_mean
from avoinv.steps.transmission.picks import Picks
from avoinv.steps.transmission.tomography import Anomalies, Transmission

_MOST_REFLECTORS = 2


def transmission_figure(picks: Picks, fit: Transmission, title: str = "") -> Figure:
    """Harlan's panels, in a column for each of the first two reflectors."""
    reflectors = picks.reflectors()[:_MOST_REFLECTORS]
    count = len(reflectors)
    sheet = Sheet([2.3] * 5, title and f"Transmission tomography of {title}", max(12, 5.5 * count))
    columns = zip(
        *(sheet.row(*[1] * count, own_y=range(count), bars=range(count)) for _ in range(5)),
        strict=True,
    )
    for panels, on in zip(columns, reflectors, strict=True):
        amplitudes = {
            "picked": picks.amplitude,
            "modelled": fit.modelled,
            "corrected": fit.corrected,
        }
        low, high = np.percentile(picks.amplitude[on & fit.used], [0.5, 99.5])
        midpoint = _centres(picks.point, picks.midpoint)[on]
        for axes, (name, values) in zip(panels, amplitudes.items(), strict=False):
            colours = "magma" if high > -low else "magma_r"
            image = draw_map(axes, midpoint, picks.offset[on], values[on], (low, high), colours)
            of = f", horizon {picks.horizon[on][0]}" if len(reflectors) > 1 else ""
            axes.set(title=f"{name} amplitude{of}", ylabel="offset (m)", facecolor="0.6")
            colour_bar(image, axes)
        field = next(field for field in fit.anomalies if field.picks[on].any())
        _draw_field(panels[3], panels[4], field)
        for other in picks.reflectors():
            x, z = fit.reflection[other & field.picks].T
            for axes in panels[3:]:
                axes.plot(np.sort(x), z[np.argsort(x)], color="C2", linewidth=1.2)
        ends = [limit for axes in (panels[0], panels[3]) for limit in axes.get_xlim()]
        for axes in panels:
            axes.set(xlabel="midpoint (m)", xlim=(min(ends), max(ends)))
    return sheet.figure


def track_figure(
    stack: Array, time: Array, centre: Array, horizons: Array, table: dict[str, Array], title: str
) -> Figure:
    """The horizons on the near stack, and the first one's amplitude and residual moveout."""
    sheet = Sheet([2.8, 2.4, 2.4], f"Reflectors tracked in {title}")
    section, top, bottom = (sheet.row(1, bars=[0])[0] for _ in range(3))
    near = (time > np.nanmin(horizons) - 0.25) & (time < np.nanmax(horizons) + 0.25)
    shown, name = stack[:, near], "near stack, with the horizon below in orange"
    draw_section(section, shown, centre, time[near], clip=clip_level(shown), title=name, xlabel="")
    section.plot(centre, horizons[1:].T, color="C0", linewidth=1)
    section.plot(centre, horizons[0], color="C1", linewidth=1)
    midpoint = _centres(table["cdp"] - table["cdp"].min(), table["midpoint"])
    offset, residual = np.abs(table["offset"]), 1000 * table["residual"]
    low, high = np.nanpercentile(table["amplitude"], [0.5, 99.5])
    clip = max(clip_level(residual), 1.0)
    for axes, name, values, limits, colours in (
        (top, "amplitude", table["amplitude"], (low, high), "magma" if high > -low else "magma_r"),
        (bottom, "residual moveout (ms)", residual, (-clip, clip), "RdBu_r"),
    ):
        colour_bar(draw_map(axes, midpoint, offset, values, limits, colours), axes)
        axes.set(title=name, ylabel="offset (m)")
    for axes in section, top, bottom:
        axes.set(xlabel="midpoint (m)", xlim=top.get_xlim())
    return sheet.figure


def applied_figure(before: Array, after: Array, offset: Array, time: Array, title: str) -> Figure:
    """One gather before and after the correction, clipped for the part that changes."""
    sheet, gain = Sheet([5.2], f"Transmission correction of {title}"), np.maximum(time, 0)
    clip = clip_level((before * gain)[before != after], percentile=97)
    gathers = {"before": before, "after": after, "difference": after - before}
    label = "offset (m); drawn with a gain of t"
    for axes, (name, traces) in zip(sheet.row(1, 1, 1), gathers.items(), strict=True):
        draw_section(axes, traces * gain, offset, time, clip=clip, title=name, xlabel=label)
    return sheet.figure


def _draw_field(axes: Axes, coverage: Axes, field: Anomalies) -> None:
    x = np.linspace(field.x[1], field.x[-2], min(4 * len(field.x), 1500))
    z = np.linspace(field.z[1], field.z[-2], min(4 * len(field.z), 300))
    t = 100 * 100 * field.at(x, z)
    clip, name = float(np.abs(t).max()) or 1.0, "transmission anomalies"
    image = draw_section(
        axes, t, x, z, clip=clip, title=name, xlabel="", ylabel="depth (m)", colours="RdBu_r"
    )
    colour_bar(image, axes, "% gain in 100 m")
    density = field.coverage / ((field.x[1] - field.x[0]) * (field.z[1] - field.z[0]))
    image = draw_section(
        *(coverage, density, field.x, field.z),
        clip=(0, clip_level(density)),
        title="ray coverage",
        xlabel="",
        ylabel="depth (m)",
    )
    colour_bar(image, coverage, "m of ray per m²")
    coverage.set_ylim(axes.get_ylim())


def _centres(gather: Array, midpoint: Array) -> Array:
    return np.asarray(group_mean(gather, midpoint)[gather])
