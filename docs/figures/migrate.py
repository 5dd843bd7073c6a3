"""Draws migrate.png, from the first sample of migrate.md."""

import numpy as np
from _shared import AFTER, BEFORE, TRUTH, new_figure, sample, save, section

s, figure = sample("migrate"), new_figure(3.2)
before, after, avo = figure.subplots(1, 3)
x, k, column = np.unique(s.x), 4, 100
offset = s.gathers.offset[k]
vertical = 2 * (700 + x * np.sin(s.dip)) / np.cos(s.dip) / s.v
panels = (
    (before, "Recorded", s.line.traces[s.offset == offset]),
    (after, "Migrated", s.reflectivity[k]),
)
for axes, title, traces in panels:
    title = f"{title}, at an offset of {offset:.0f} m"
    section(axes, traces, x / 1e3, s.time, title, "position (km)", 0.7 * np.abs(traces).max())
    axes.plot(
        x[::20] / 1e3, vertical[::20], ".", color=BEFORE, markersize=4, label="the true plane"
    )
    axes.set(ylabel="time (s)", ylim=(2.0, 0.5))
before.legend(loc="upper right")

gather = s.reflectivity[:, column]
nearest = round(vertical[column] / 0.004)
a, b, c = gather[:, nearest - 1 : nearest + 2].T
peak, angle = b - (c - a) ** 2 / (8 * (a - 2 * b + c)), s.degrees[:, column, nearest]
fine = np.linspace(0, angle.max() + 2)
avo.plot(fine, 0.1 - 0.15 * np.sin(np.radians(fine)) ** 2, label="truth", **TRUTH)
avo.plot(angle[angle >= 0], peak[angle >= 0], "o", color=AFTER, markersize=4, label="migrated")
avo.set(title=f"The gather at {x[column] / 1e3:g} km", xlabel="angle (degrees)", ylim=(0, 0.11))
avo.set_ylabel("reflection coefficient")
avo.legend(loc="lower left")
save(figure, "migrate")
