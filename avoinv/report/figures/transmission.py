"""The figures of horizon tracking, transmission tomography and its correction."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avoinv.arrays import Array
from avoinv.report.maps import draw_map
from avoinv.report.panels import clip_level, draw_section, new_figure
from avoinv.steps.shared.statistics import group_mean
from avoinv.steps.transmission.picks import Picks
from avoinv.steps.transmission.tomography import Anomalies, Transmission

_MOST_REFLECTORS = 4


def transmission_figure(picks: Picks, fit: Transmission, title: str = "") -> Figure:
    """Harlan's panels, in a column for each of the first four reflectors."""
    reflectors = picks.reflectors()[:_MOST_REFLECTORS]
    figure = new_figure(4 + 6 * len(reflectors), 11.5, title)
    columns = figure.subplots(5, len(reflectors), sharex=True, squeeze=False).T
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
            mesh = draw_map(axes, midpoint, picks.offset[on], values[on], (low, high), colours)
            of = f", horizon {picks.horizon[on][0]}" if len(reflectors) > 1 else ""
            axes.set_title(f"{name} amplitude{of}", parse_math=False)
            axes.set_ylabel("offset (m)")
        figure.colorbar(mesh, ax=panels[:3], pad=0.01, aspect=60)
        field = next(field for field in fit.anomalies if field.picks[on].any())
        _draw_field(figure, panels[3], panels[4], field)
        for other in reflectors:
            x, z = fit.reflection[other & field.picks].T
            for axes in panels[3:]:
                axes.plot(np.sort(x), z[np.argsort(x)], color="C2", linewidth=1.2)
        panels[-1].set_xlabel("midpoint (m)")
    return figure


def track_figure(
    stack: Array, time: Array, centre: Array, horizon: Array, table: dict[str, Array], title: str
) -> Figure:
    """The horizon on the near stack, and the picks' amplitude and residual moveout."""
    figure = new_figure(10, 9, title)
    section, top, bottom = figure.subplots(3, 1, sharex=True)
    near = (time > np.nanmin(horizon) - 0.25) & (time < np.nanmax(horizon) + 0.25)
    shown, name = stack[:, near], "near stack and horizon"
    draw_section(section, shown, centre, time[near], clip=clip_level(shown), title=name, xlabel="")
    section.plot(centre, horizon, color="C1", linewidth=1)
    midpoint = _centres(table["cdp"] - table["cdp"].min(), table["midpoint"])
    offset, residual = np.abs(table["offset"]), 1000 * table["residual"]
    low, high = np.nanpercentile(table["amplitude"], [0.5, 99.5])
    clip = max(clip_level(residual), 1.0)
    for axes, name, values, limits, colours in (
        (top, "amplitude", table["amplitude"], (low, high), "magma" if high > -low else "magma_r"),
        (bottom, "residual moveout (ms)", residual, (-clip, clip), "RdBu_r"),
    ):
        figure.colorbar(draw_map(axes, midpoint, offset, values, limits, colours), pad=0.01)
        axes.set(title=name, ylabel="offset (m)")
    bottom.set_xlabel("midpoint (m)")
    return figure


def applied_figure(before: Array, after: Array, offset: Array, time: Array, title: str) -> Figure:
    """One gather before and after the correction, clipped for the part that changes."""
    figure = new_figure(11, 6, title)
    clip = clip_level(before[before != after])
    gathers = {"before": before, "after": after, "difference": after - before}
    for axes, (name, traces) in zip(figure.subplots(1, 3), gathers.items(), strict=True):
        draw_section(axes, traces, offset, time, clip=clip, title=name, xlabel="offset (m)")
    return figure


def _draw_field(figure: Figure, image: Axes, coverage: Axes, field: Anomalies) -> None:
    x = np.linspace(field.x[1], field.x[-2], min(4 * len(field.x), 1500))
    z = np.linspace(field.z[1], field.z[-2], min(4 * len(field.z), 300))
    t = 100 * 100 * field.at(x, z)
    clip, name = float(np.abs(t).max()) or 1.0, "transmission anomalies"
    mesh = draw_section(
        image, t, x, z, clip=clip, title=name, xlabel="", ylabel="depth (m)", colours="RdBu_r"
    )
    figure.colorbar(mesh, label="% gain in 100 m", pad=0.01)
    area = (field.x[1] - field.x[0]) * (field.z[1] - field.z[0])
    mesh = coverage.pcolormesh(field.x, field.z, field.coverage.T / area, cmap="Greys", vmin=0)
    figure.colorbar(mesh, label="m of ray per m²", pad=0.01)
    coverage.set(title="ray coverage", ylabel="depth (m)", ylim=image.get_ylim())


def _centres(gather: Array, midpoint: Array) -> Array:
    return np.asarray(group_mean(gather, midpoint)[gather])
