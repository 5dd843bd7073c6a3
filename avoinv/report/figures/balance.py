"""The amplitude map before and after balancing, its trend, and the curve of each term."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avoinv.arrays import Array
from avoinv.binning import main_direction
from avoinv.report.maps import draw_map
from avoinv.report.panels import clip_level, new_figure
from avoinv.steps.balance.factors import Balance, Term
from avoinv.steps.balance.layout import BalanceLayout

_DECIBELS = 20 / np.log(10)


def balance_figure(fit: Balance, layout: BalanceLayout, title: str = "") -> Figure:
    """Maps in dB over shot and offset for a towed spread, and shot and receiver for a fixed one."""
    figure = new_figure(13, 9, title)
    top, middle, bottom = figure.subfigures(3, 1, False, height_ratios=[1, 1, 0.75]).flat
    direction = main_direction(layout.midpoint)
    shots = layout.index("source")
    ids = layout.groups("source", shots)[0]
    shot = ids[shots] if len(np.unique(ids)) == len(ids) > np.ptp(ids) / 3 else shots + 1
    across, label = layout.offset, "offset (m)"
    if not layout.towed:
        across, label = layout.receiver @ direction, "receiver (m)"
        if np.ptp(layout.receiver @ [-direction[1], direction[0]]) > 4 * layout.interval:
            across, label = layout.index("receiver") + 1, "receiver, counted by x and y"

    before = _DECIBELS * np.log(np.where(fit.amplitude > 0, fit.amplitude, np.nan))
    gain, trend = _DECIBELS * np.log(fit.gain), _DECIBELS * np.log(fit.trend)
    known = before[np.isfinite(before)] if np.isfinite(before).any() else np.zeros(1)
    low, high = np.percentile(known, [1, 99])
    levels = {"before": before, "after": before + gain}
    stripes = {"gain applied": gain}
    if np.isfinite(trend).any():
        levels["trend"] = trend
        stripes = {
            "before, less trend": before - trend,
            "after, less trend": before + gain - trend,
        } | stripes
    clip = clip_level(*stripes.values(), percentile=98)
    for row, maps, limits, colours in (
        (top, levels, (low, high), "viridis"),
        (middle, stripes, (-clip, clip), "RdBu_r"),
    ):
        panels = row.subplots(1, len(maps), sharey=True, squeeze=False)[0]
        for axes, (name, values) in zip(panels, maps.items(), strict=True):
            mesh = draw_map(axes, shot, across, values, limits, colours)
            axes.set(title=name, xlabel="shot")
            axes.locator_params(axis="x", integer=True)
        panels[0].set_ylabel(label)
        row.colorbar(mesh, ax=panels, label="dB", pad=0.01)

    panels = bottom.subplots(1, len(fit.terms), sharey=True, squeeze=False)[0]
    for axes, (name, term) in zip(panels, fit.terms.items(), strict=True):
        ids, place = layout.groups(name, term.index)
        position: Array
        if name == "source":
            position, label = np.bincount(shots, shot) / np.bincount(shots), "shot"
        elif name in ("receiver", "midpoint", "offset"):
            position, label = place[:, 0] if name == "offset" else place @ direction, f"{name} (m)"
        else:
            position, label = ids if name == "channel" else np.arange(len(ids)) + 1, name
        _draw_term(axes, position, term)
        axes.set_xlabel(label, parse_math=False)
        axes.set_title(f"{name} term" + ("" if term.applied else ", not applied"), parse_math=False)
    panels[0].set_ylabel("strength (dB)")
    return figure


def _draw_term(axes: Axes, position: Array, term: Term) -> None:
    strength = np.where(term.fold > 0, _DECIBELS * np.log(term.strength), np.nan)
    order = np.argsort(position)
    colour = "C0" if term.applied else "0.5"
    axes.plot(position[order], strength[order], ".-", color=colour, linewidth=0.7, markersize=3)
    if term.applied:
        suspects = term.suspects()
        axes.plot(position[suspects], strength[suspects], "o", color="C3", fillstyle="none")
    axes.locator_params(axis="x", nbins=5, integer=True)
    axes.grid(alpha=0.3)
