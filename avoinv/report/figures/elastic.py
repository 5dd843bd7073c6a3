"""The figure of elastic inversion: sections, the result beside the log, and a crossplot."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avoinv.arrays import Array
from avoinv.report.layout import Sheet, colour_bar
from avoinv.report.panels import draw_cells, draw_section
from avoinv.steps.elastic.trend import MIX, PROPERTIES
from avoinv.steps.tie.result import TiedWell

LABELS = {
    "p_impedance": ("P impedance (10⁶ kg/m²s)", 1e6),
    "s_impedance": ("S impedance (10⁶ kg/m²s)", 1e6),
    "density": ("density (kg/m³)", 1.0),
    "vp_vs": ("Vp/Vs", 1.0),
}
_AROUND = 0.15  # s, drawn beyond the log


def elastic_figure(
    title: str,
    time: Array,
    sections: Mapping[str, Array],
    position: Array,
    label: str,
    well: TiedWell,
    at_well: int,
) -> Figure:
    """`sections` are on (position, time), and their row `at_well` is the nearest to the well."""
    near = (time >= well.time[0] - _AROUND) & (time <= well.time[-1] + _AROUND)
    near |= not near.any()
    time, sections = time[near], {name: section[:, near] for name, section in sections.items()}
    values = {name: np.where(sections["misfit"] > 0, sections[name], np.nan) for name in LABELS}
    logs = dict(zip(PROPERTIES, np.exp(MIX @ well.logs), strict=True))

    sheet = Sheet([4.6, 4.2], title)
    shown = {LABELS[n][0]: values[n] / LABELS[n][1] for n in ("p_impedance", "vp_vs")}
    shown["standard deviation of Vp/Vs"] = np.where(
        np.isnan(values["vp_vs"]), np.nan, sections["vp_vs_std"]
    )
    panels = sheet.row(1, 1, 1, bars=range(3))
    for axes, (name, section), colours in zip(
        panels, shown.items(), ("viridis", "RdBu", "magma_r"), strict=True
    ):
        draw_property(axes, section, position, time, name, label, colours)
        axes.plot([position[at_well]] * 2, well.time[[0, -1]], "k", linewidth=1)
        axes.set_ylim(time[-1], time[0])

    *panels, cross = sheet.row(1, 1, 1, 1, 1.9, own_y=[4])
    for axes, (name, (words, unit)) in zip(panels, LABELS.items(), strict=True):
        value, deviation = (sections[name + end][at_well] / unit for end in ("", "_std"))
        draw_band(axes, value, deviation, time)
        axes.plot(logs[name] / unit, well.time, "k", linewidth=0.7, label="log")
        axes.set_xlabel(words, fontsize=9)
        axes.set(ylim=(time[-1], time[0]))
    panels[0].set(ylabel="time (s)", title=f"at {label} {position[at_well]}")
    panels[0].legend(fontsize=8, loc="upper right")

    logged = (time >= well.time[0]) & (time <= well.time[-1]) & np.isfinite(values["vp_vs"])
    if logged.any():
        points = values["p_impedance"][logged] / 1e6, values["vp_vs"][logged]
        count, x, y = np.histogram2d(*points, bins=70)
        density = np.log10(np.where(count > 0, count, np.nan)).T
        draw_cells(cross, x, y, density, (-0.7, np.nanmax(density) + 0.1), "Oranges", "white")
        cross.autoscale()
    cross.plot(logs["p_impedance"] / 1e6, logs["vp_vs"], "k.", markersize=2.5)
    cross.set(
        title="the section, and the log in black", xlabel=LABELS["p_impedance"][0], ylabel="Vp/Vs"
    )
    return sheet.figure


def draw_property(
    axes: Axes,
    section: Array,
    position: Array,
    time: Array,
    title: str,
    label: str,
    colours: str,
    limits: tuple[float, float] | None = None,
) -> None:
    """With a colour bar, by default over the section's own range. NaN is grey."""
    if limits is None:
        known = section[np.isfinite(section)]
        low, high = np.percentile(known, [0.5, 99.5]) if known.size else (0, 1)
        if colours == "RdBu" and known.size:  # whose white must stand for what is ordinary
            reach = np.percentile(np.abs(known - np.median(known)), 99.8)
            low, high = np.median(known) - reach, np.median(known) + reach
        limits = low, high
    image = draw_section(
        axes, section, position, time, clip=limits, title=title, xlabel=label, colours=colours
    )
    colour_bar(image, axes)


def draw_band(axes: Axes, value: Array, deviation: Array, time: Array) -> None:
    """A result, and two standard deviations of its logarithm to each side."""
    factor = np.exp(2 * deviation / np.where(value > 0, value, 1))
    axes.fill_betweenx(
        time, value / factor, value * factor, color="crimson", alpha=0.18, linewidth=0, label="± 2σ"
    )
    axes.plot(value, time, "crimson", linewidth=1.1, label="inverted")
