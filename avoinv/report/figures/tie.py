"""The figure of a well tie: logs, synthetic beside data, correlation and wavelets."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avoinv.arrays import Array
from avoinv.report.layout import Sheet
from avoinv.report.panels import CURVES, clip_level, draw_section
from avoinv.steps.tie.calibration import phase_at, size_at
from avoinv.steps.tie.estimation import Tying
from avoinv.steps.tie.result import Tie, TiedWell
from avoinv.steps.tie.site import Site

_MOST_WELLS = 8
_AROUND = 0.06  # s, drawn beyond a log
_LOGS = "vp (m/s)", "vs (m/s)", "ρ (kg/m³)"


def tie_figure(title: str, tying: Tying) -> Figure:
    """A row for each well, the worst ones if there are many, and one for what they share."""
    tie = tying.tie
    shown = sorted(np.argsort([well.correlation for well in tie.wells])[:_MOST_WELLS])
    sheet = Sheet([*[0.35, 5] * len(shown), 2.6], title)
    for k in shown:
        _draw_well(sheet, tie.wells[k], tying.sites[k], tying.synthetics[k], tie.by_angle)
    _draw_response(sheet, tie)
    return sheet.figure


def _draw_well(sheet: Sheet, well: TiedWell, site: Site, synthetic: Array, by_angle: bool) -> None:
    verdict = f"{well.name} at CDP {well.cdp}: correlation {well.correlation:.2f} on data left out"
    words = f"POOR TIE. {verdict}, where {well.needed:.2f} is needed" if well.poor else verdict
    sheet.heading(words, "crimson" if well.poor else "black")
    *panels, correlation = sheet.row(1, 1, 1, 1.6, 1.6, 1.6, 1.2, 1.3, own_y=[7])
    for axes, name, log, trend in zip(panels, _LOGS, well.logs, well.trend, strict=False):
        axes.plot(np.exp(log), well.time, "k", linewidth=0.8)
        axes.plot(np.exp(trend), well.time, "C0", linewidth=1.2)
        axes.set(xlabel=name)
        axes.locator_params(axis="x", nbins=2, min_n_ticks=1)
    panels[1].set_title("logs and their trends")

    clip, label = clip_level(site.data[site.used]), "angle (degrees)" if by_angle else "offset (m)"
    gathers = {"synthetic": synthetic, "data": site.data, "difference": site.data - synthetic}
    ends = np.clip([well.time[-1] + _AROUND, well.time[0] - _AROUND], *site.time[[0, -1]])
    near = (site.time >= ends[1]) & (site.time <= ends[0])
    for axes, (name, traces) in zip(panels[3:], gathers.items(), strict=False):
        values = np.where(site.live, traces, np.nan)
        draw_section(
            axes,
            values[:, near],
            site.offset,
            site.time[near],
            clip=clip,
            title=name,
            xlabel=label,
            ylabel="",
            colours="RdBu",
        )
    fold = np.maximum(site.live.sum(axis=0), 1)
    data, made = ((site.live * v).sum(axis=0) / fold for v in (site.data, synthetic))
    panels[6].plot(data, site.time, "k", linewidth=1.5)
    panels[6].plot(made, site.time, "crimson", linewidth=0.6)
    panels[6].set(
        title="stacks", xlabel="synthetic in red", xticks=[], xlim=(-1.5 * clip, 1.5 * clip)
    )
    for axes in panels:
        for edge in site.time[site.window][[0, -1]]:
            axes.axhline(edge, color="0.4", linestyle=":", linewidth=0.8)
    panels[0].set(ylabel="time (s)", ylim=ends)
    _draw_correlation(correlation, data * site.window, made, site.time, well.shift)


def _draw_correlation(axes: Axes, data: Array, synthetic: Array, time: Array, shift: float) -> None:
    lag = np.r_[time[0] - time[:0:-1], time - time[0]]
    energy = np.correlate(data != 0, synthetic**2, "full") * (data @ data)
    found = np.correlate(data, synthetic, "full") / np.sqrt(
        np.maximum(energy, 1e-3 * energy.max() or 1)
    )
    near = np.abs(lag) <= 0.1
    axes.plot(found[near], 1000 * (shift + lag[near]), "k")
    axes.axhline(1000 * shift, color="crimson", linewidth=0.8)
    axes.set(title="correlation", ylabel="shift of the log (ms)", xlim=(-1, 1))
    axes.yaxis.set_inverted(True)


def _draw_response(sheet: Sheet, tie: Tie) -> None:
    response, (shapes, spectra, sizes, gains) = tie.response, sheet.row(1, 1, 1, 1, own_y=range(4))
    angles, frequency = (
        np.linspace(*response.angle_range, 3),
        np.fft.rfftfreq(512, response.interval),
    )
    wavelets = tie.angle_gain(angles)[:, None] * response.wavelets_at(angles)
    spectrum = np.abs(np.fft.rfft(wavelets, 512))
    for angle, phase, wavelet, size, colour in zip(
        angles, phase_at(response, angles), wavelets, spectrum, CURVES, strict=False
    ):
        label = f"{angle:.0f}°, phase {phase:.0f}°"
        shapes.plot(1000 * response.lags, wavelet, color=colour, label=label)
        spectra.plot(frequency, 20 * np.log10(size / spectrum.max() + 1e-6), color=colour)
    noise = -20 * np.log10(np.abs(np.fft.rfft(response.whitening, 512)))
    spectra.plot(frequency, noise - noise.max(), "k:", label="colour of the noise")
    shapes.set(title="wavelets", xlabel="time (ms)")
    spectra.set(title="spectra", xlabel="frequency (Hz)", ylabel="dB", ylim=(-50, 3))
    angles = np.linspace(*response.angle_range, 20)
    sizes.plot(angles, size := tie.angle_gain(angles) * size_at(response, angles), "k")
    sizes.set(title="size of the wavelet", xlabel="angle (degrees)", ylim=(0, 1.1 * size.max()))
    noise = response.gain * response.noise
    gains.plot(response.offsets, noise / noise.mean(), "k:", label="noise, over its mean")
    if not tie.by_angle:
        gains.plot(response.offsets, response.gain, "k", label="gain")
    label = "angle (degrees)" if tie.by_angle else "offset (m)"
    gains.set(title="across the gather", xlabel=label, ylim=(0, 1.1 * gains.get_ylim()[1]))
    for axes in shapes, spectra:
        axes.legend(loc="upper right", fontsize=7, handlelength=1)
    gains.legend(loc="lower left", fontsize=7)
