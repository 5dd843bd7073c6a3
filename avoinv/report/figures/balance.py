"""The amplitude map before and after balancing, its trend, and the curve of each term."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avoinv.arrays import Array
from avoinv.binning import main_direction
from avoinv.report.layout import Sheet, colour_bar
from avoinv.report.maps import draw_map
from avoinv.report.panels import clip_level
from avoinv.steps.balance.factors import Balance, Term
from avoinv.steps.balance.layout import BalanceLayout

_DECIBELS = 20 / np.log(10)


def balance_figure(fit: Balance, layout: BalanceLayout, title: str = "") -> Figure:
    """Maps in dB over shot and offset for a towed spread, and shot and receiver for a fixed one."""
    sheet = Sheet([2.9, 2.9, 2.3], title and f"Balancing of {title}")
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
    for maps, limits, colours in (
        (levels, (low, high), "viridis"),
        (stripes, (-clip, clip), "RdBu_r"),
    ):
        panels = sheet.row(*[1] * len(maps), bars=[len(maps) - 1])
        for axes, (name, values) in zip(panels, maps.items(), strict=True):
            image = draw_map(axes, shot, across, values, limits, colours)
            axes.set(title=name, xlabel="shot", ylabel=label)
            axes.locator_params(axis="x", integer=True)
        colour_bar(image, panels[-1], "dB")

    panels = sheet.row(*[1] * len(fit.terms))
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
        axes.set_title(f"{name} term" + ("" if term.applied else ", not applied"))
    panels[0].set_ylabel("strength (dB)")
    return sheet.figure


def _draw_term(axes: Axes, position: Array, term: Term) -> None:
    strength = np.where(term.fold > 0, _DECIBELS * np.log(term.strength), np.nan)
    order = np.argsort(position)
    colour = "C0" if term.applied else "0.5"
    axes.plot(position[order], strength[order], ".-", color=colour, linewidth=0.7, markersize=3)
    if term.applied:
        suspects = term.suspects()
        axes.plot(position[suspects], strength[suspects], "o", color="C3", fillstyle="none")
    axes.locator_params(axis="x", integer=True)
    axes.axhline(0, color="0.5", linewidth=0.5)
