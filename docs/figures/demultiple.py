"""Draws demultiple.png and velocity.png, from a full-wave gather under 120 m of water."""

from pathlib import Path

import numpy as np

from avoinv.report.figures.velocity import velocity_figure
from avoinv.report.panels import clip_level, draw_section, new_figure
from avoinv.steps import DemultipleOptions, demultiple, pick_velocity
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
for title, method in ("the mask alone", "sparse"), ("the default", "auto"):
    error = demultiple(recorded, TIME, OFFSET, picks, DemultipleOptions(method=method)).primaries
    error -= ideal
    left = np.linalg.norm(zone * error) / np.linalg.norm(zone * (recorded - ideal))
    panels[f"Left by {title}: {20 * np.log10(left):.0f} dB"] = error

figure, clip = new_figure(11, 4.6), clip_level(zone * recorded)
for axes, (title, traces) in zip(figure.subplots(1, 4, sharey=True), panels.items(), strict=True):
    draw_section(axes, traces * zone, OFFSET, TIME, clip=clip, title=title, xlabel="offset (m)")
    axes.set_ylim(TIME[-1], 0.6)
    axes.label_outer()
figure.savefig(Path(__file__).with_suffix(".png"), dpi=80)
figure = velocity_figure(recorded, TIME, OFFSET, picks, 0, "")
figure.savefig(Path(__file__).with_name("velocity.png"), dpi=55)
