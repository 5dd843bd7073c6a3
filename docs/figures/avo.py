"""Draws avo.png, from the first sample of avo.md."""

import numpy as np
from _shared import AFTER, BEFORE, OTHER, new_figure, sample, save, section

s, figure = sample("avo"), new_figure(3.3)
gather, fits, crossplot = figure.subplots(1, 3, width_ratios=[2, 3, 3])
angle, A, B = s.angle[:, 0], s.found["intercept"], s.found["gradient"]
section(gather, s.gather, angle, s.time, "Gather", "angle (degrees)", 0.12)
gather.set_ylabel("time (s)")
tops = np.rint(s.tops[:, 0] / 0.004).astype(int)
crossplot.plot(A[tops], B[tops], "o", color="0.55", markersize=4)
square = np.sin(np.radians(angle)) ** 2
events = ("top of the gas", 160, BEFORE), ("its base", 180, AFTER), ("a shale", 80, OTHER)
for label, k, colour in events:
    gather.plot(angle[0], s.time[k], ">", color=colour)
    fits.plot(square, s.gather[:, k], "o", color=colour, markersize=3)
    fits.plot(square, A[k] + B[k] * square, color=colour, label=label)
    crossplot.plot(A[k], B[k], "o", color=colour, label=label)
fits.set(title="Amplitudes and fits", xlabel="sin²θ", ylabel="reflection coefficient")
crossplot.set(title="Crossplot of all reflections", xlabel="intercept A", ylabel="gradient B")
crossplot.axvline(0, color="0.85", zorder=0)
for axes in fits, crossplot:
    axes.axhline(0, color="0.85", zorder=0)
crossplot.legend(loc="upper left")
save(figure, "avo")
