"""Draws dmo.png, and prints the errors quoted in dmo.md."""

import numpy as np
from _shared import AFTER, BEFORE, TRUTH, new_figure, save

from avoinv import VelocityField
from avoinv.steps import DmoOptions, Section, migrate_to_zero_offset
from avoinv.synthetic.closed_form import LinearGradient, plane_path
from avoinv.synthetic.wavelets import ricker

TIME, X, V, T0, R = 0.004 * np.arange(750), 12.5 * np.arange(-120, 121), 2400.0, 1.5, 0.1
FLOWS = {"kirchhoff": ("true-amplitude", AFTER, "o"), "fk": ("conventional F-K", BEFORE, "s")}


def recovered(traces, offset, velocity, method):
    section = Section(TIME, np.full(len(X), offset), X, X, np.arange(len(X)))
    out = migrate_to_zero_offset(traces, section, velocity, DmoOptions(method=method))
    return out[len(X) // 2, round(T0 / 0.004)]


def plane(dip, offset, method):
    path = plane_path(V * T0 / 2 + X * np.sin(np.radians(dip)), dip, offset)[:, None]
    return recovered(R * ricker(TIME - path / V) / path, offset, VelocityField.constant(V), method)


def compare(axes, title, xlabel, x, truth, measure):
    axes.plot(x, truth, label="truth", **TRUTH)
    for method, (label, colour, marker) in FLOWS.items():
        found = np.array([measure(k, method) for k in range(len(x))])
        axes.plot(x, found, marker=marker, markersize=4, color=colour, linewidth=1, label=label)
        error = 100 * (found / truth - 1)
        print(f"{title:34}{label:18} worst error {error[np.abs(error).argmax()]:+.1f}%")
    axes.set(title=title, xlabel=xlabel)
    axes.grid(alpha=0.3)


figure = new_figure(5)
top, bottom = figure.subplots(2, 3, sharey="row")
offsets, dips, level = 200.0 * np.arange(1, 11), 5.0 * np.arange(10), np.full(10, R)
for axes, dip in zip(top, (15, 30, 45), strict=True):
    title = f"plane dipping {dip}°"
    compare(axes, title, "offset (m)", offsets, level, lambda k, m, d=dip: plane(d, offsets[k], m))
for axes, offset in zip(bottom, (1000, 2000), strict=False):
    title = f"planes at offset {offset} m"
    compare(axes, title, "dip (degrees)", dips, level, lambda k, m, o=offset: plane(dips[k], o, m))

earth, angles = LinearGradient(1600, 0.6), 4.5 * np.arange(1, 11)
offset, arrival, spreading = earth.reflection(T0, angles)
avo = R - 0.03 * np.sin(np.radians(angles)) ** 2


def flat(k, method):
    traces = np.tile(avo[k] * ricker(TIME - arrival[k]) / spreading[k], (len(X), 1))
    return recovered(traces, offset[k], earth.velocity_field(3), method)


compare(bottom[2], "flat, with AVO, over a gradient", "offset (m)", offset, avo, flat)
top[0].legend(loc="lower left")
for axes in top[0], bottom[0]:
    axes.set_ylabel("reflection coefficient")
save(figure, "dmo", colours=48)
