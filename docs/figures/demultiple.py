"""Draws demultiple.png and velocity.png, from a full-wave gather under 120 m of water."""

import numpy as np
from _shared import AFTER, BEFORE, new_figure, save, section

from avoinv.steps import DemultipleOptions, demultiple, pick_velocity, semblance
from avoinv.synthetic import LayeredEarth, full_wave

TIME, OFFSET = 0.004 * np.arange(650), 100 + 25.0 * np.arange(72)

rng = np.random.default_rng(0)
tops = np.r_[0, 2 * 120 / 1480, np.arange(0.4, 2.6, 0.14) + rng.uniform(-0.04, 0.04, 16)]
vp = 1700 * np.exp(0.25 * tops + rng.normal(0, 0.03, len(tops)))
vs, density = np.maximum(0.75 * vp - 950, 300), 310 * vp**0.25
vp[0], vs[0], density[0] = 1480, 0, 1030
earth = LayeredEarth(np.diff(tops) * vp[:-1] / 2, vp, vs, density)
recorded, ideal = full_wave(earth, TIME, OFFSET)
picks = pick_velocity(recorded, TIME, OFFSET)

panels = {"Input": recorded, "Without a free surface": ideal}
zone = TIME**1.5 * (np.hypot(0.6, OFFSET[:, None] / 1300) < TIME)
for title, method in ("Mask alone", "sparse"), ("Default", "auto"):
    error = demultiple(recorded, TIME, OFFSET, picks, DemultipleOptions(method=method)).primaries
    error -= ideal
    left = np.linalg.norm(zone * error) / np.linalg.norm(zone * (recorded - ideal))
    panels[f"{title}: {20 * np.log10(left):.0f} dB"] = error

figure, clip = new_figure(3.8), np.percentile(np.abs(zone * recorded)[zone > 0], 99)
for axes, (title, traces) in zip(figure.subplots(1, 4, sharey=True), panels.items(), strict=True):
    section(axes, traces * zone, OFFSET, TIME, title, "offset (m)", clip)
    axes.set(ylim=(TIME[-1], 0.6), ylabel="time (s)")
    axes.label_outer()
save(figure, "demultiple", colours=32)

figure, scanned = new_figure(3.8), np.arange(1350.0, 2700, 10)
gather, scan, error = figure.subplots(1, 3, sharey=True, width_ratios=[3, 4, 2])
section(gather, recorded * TIME**1.5, OFFSET, TIME, "Gather", "offset (m)", 2 * clip)
gather.set_ylabel("time (s)")
coherence = semblance(recorded * TIME * (OFFSET[:, None] / 1300 < TIME), TIME, OFFSET, scanned)
image = section(scan, coherence, scanned, TIME, "Semblance", "velocity (m/s)", (0, 0.8), "gray_r")
figure.colorbar(image, pad=0.02)
true, found = earth.velocity(TIME).rms(TIME), picks.rms(TIME)
scan.plot(found, TIME, color=AFTER, label="picks")
scan.plot(true[::25], TIME[::25], ".", color=BEFORE, markersize=4, label="true rms velocity")
scan.legend(loc="upper right")
error.plot(100 * (found / true - 1), TIME, color=AFTER)
error.axvline(0, color="0.7", zorder=0)
error.set(title="Error of the picks", xlabel="percent")
save(figure, "velocity", colours=96)
