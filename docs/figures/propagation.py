"""Draws absorption.png and line-sources.png, and prints the errors quoted beside them."""

import numpy as np
import scipy.interpolate
from _shared import AFTER, BEFORE, TRUTH, new_figure, save

from avoinv.operators import absorption_time, line_to_point
from avoinv.steps import AvoCorrection, AvoOptions, avo_attributes, deabsorb
from avoinv.synthetic import LayeredEarth, full_wave

DT, T0, OPTIONS = 0.004, 1.5, AvoOptions(max_angle=30)
TIME, OFFSET = DT * np.arange(480), 50.0 * np.arange(1, 33)
EARTH = LayeredEarth(
    [300, 200, 1080], [1500, 2000, 2400, 2750], [0, 800, 1100, 1500], [1000, 2000, 2200, 2350]
)
VELOCITY = EARTH.velocity(TIME)


def draw(name, gathers):
    """The first gather is the truth."""
    figure, k = new_figure(3), round(T0 / DT)
    wavelets, amplitudes = figure.subplots(1, 2)
    styles = TRUTH, {"color": BEFORE}, {"color": AFTER}
    fine, fits = np.linspace(T0 - 0.06, T0 + 0.06, 121), []
    for (label, gather), style in zip(gathers.items(), styles, strict=True):
        flat = AvoCorrection(TIME, OFFSET, VELOCITY, 1, OPTIONS)(gather.astype(np.float32))
        found, (traces, angle) = avo_attributes(*flat, OPTIONS), flat[:2]
        fits.append(np.array([found["intercept"][k], found["gradient"][k]]))
        print(f"{label:28}", fits[-1].round(4), (100 * (fits[-1] / fits[0] - 1)).round(1), "%")
        wavelets.plot(fine, scipy.interpolate.CubicSpline(TIME, traces[0])(fine), **style)
        used = angle[:, k] <= OPTIONS.max_angle
        amplitudes.plot(angle[used, k], traces[used, k], label=label, **style)
    wavelets.set(title="the nearest trace", xlabel="time (s)", ylabel="R w")
    amplitudes.set(title=f"amplitude at {T0} s", xlabel="angle (degrees)", ylim=(0, None))
    amplitudes.legend()
    save(figure, name, colours=48)


point, lossy = (full_wave(EARTH, TIME, OFFSET, q=q).without_multiples for q in (None, 100))
loss = absorption_time(TIME, OFFSET, 100, VELOCITY.interval, water_time=0.4)
restored = deabsorb(lossy, TIME, loss)
draw("absorption", {"lossless earth": point, "Q = 100": lossy, "after deabsorb": restored})

radius, strike = 5.0 * np.arange(1120), 5.0 * (np.arange(1060) + 0.5)
at = scipy.interpolate.make_interp_spline(radius, full_wave(EARTH, TIME, radius).without_multiples)
line = np.array([2 * 5.0 * at(np.hypot(x, strike)).sum(axis=0) for x in OFFSET])
converted = line_to_point(TIME, OFFSET, VELOCITY.interval) @ line
scale = np.abs(point[0, 350:400]).max() / np.abs(line[0, 350:400]).max()
gathers = {"point source": point, f"line source / {1 / scale:.0f} m": scale * line}
draw("line-sources", gathers | {"after point-source": converted})
