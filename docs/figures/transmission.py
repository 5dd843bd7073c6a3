"""Draws transmission.png, from the first sample of transmission.md."""

import numpy as np
from _shared import new_figure, sample, save, section

s, figure = sample("transmission"), new_figure(3.6)
picked, field, corrected = figure.subplots(1, 3, sharex=True)
x, offsets, z = np.unique(s.midpoint), np.unique(s.offset), np.arange(0.0, 1201, 10)
for axes, title, values in (
    (picked, "Picked", s.amplitude),
    (corrected, "Corrected", s.fit.corrected),
):
    size = np.abs(values).reshape(len(x), -1)
    image = section(
        axes, size, x / 1e3, offsets / 1e3, title, "midpoint (km)", (0.5, 1.1), "cividis"
    )
    axes.set(ylabel="offset (km)", ylim=(0.075, 1.475))
    figure.colorbar(image, location="bottom", label="size of the amplitude")
t = 1000 * s.fit.anomalies[0].at(x, z)
clip = np.abs(t).max()
image = section(field, t, x / 1e3, z / 1e3, "The field that is found", "x (km)", clip, "RdBu")
field.plot(1.5, 0.6, "w+", markersize=9)
field.annotate("true centre", (1.5, 0.6), (1.7, 0.25), arrowprops={"arrowstyle": "-", "shrinkB": 8})
field.set(ylabel="depth (km)", xlim=(0.3, 2.7))
figure.colorbar(image, location="bottom", label="t (1/km)")
save(figure, "transmission")
