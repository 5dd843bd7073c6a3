"""Draws wells.png: the result of `avoinv invert`, on an anticline with gas in its crest."""

import tempfile
from pathlib import Path

import lasio
import numpy as np
from _shared import AFTER, new_figure, save, section

import avoinv
from avoinv.flow import invert_file, tie_file
from avoinv.io import write_table
from avoinv.operators import zoeppritz
from avoinv.steps import InvertOptions, TieOptions
from avoinv.synthetic import ricker

TIME, FINE = 0.004 * np.arange(250), 0.001 * np.arange(1000)
ANGLES, CDP, WELL, CREST = np.arange(3.0, 37, 3), np.arange(1, 121), 20, 69

rng = np.random.default_rng(4)
bed = np.cumsum(rng.random(len(FINE)) < 0.07)
stiff, sandy, heavy = rng.normal(size=(3, bed[-1] + 1))[:, bed]
vp = 2300 * np.exp(0.05 * stiff + 0.25 * FINE)
brine = np.array([vp, vp / 2.1 * np.exp(0.05 * sandy), 310 * vp**0.25 * np.exp(0.015 * heavy)])
delay = -0.06 * np.exp(-(((CDP - 70) / 30) ** 2))

gathers, ratios = [], []
for late in delay:
    gas = (np.abs(FINE - late - 0.52) < 0.014) & (FINE < 0.485)
    media = np.array([np.interp(FINE - late, FINE, log) for log in brine])
    media *= np.where(gas, [[0.85], [1.03], [0.94]], 1)
    ratios.append(media[0] / media[1])
    r = zoeppritz(media[:, :-1], media[:, 1:], ANGLES[:, None]).rpp.real
    r += 0.001 * rng.normal(size=r.shape)
    gathers.append(r @ ricker(TIME - FINE[:-1, None] - 0.0005, 30))

with tempfile.TemporaryDirectory() as name:
    folder, (cdp, angle) = Path(name), np.indices((len(CDP), len(ANGLES))).reshape(2, -1)
    geometry = avoinv.Geometry.from_midpoints(25.0 * cdp, ANGLES[angle], cdp=cdp + 1)
    avoinv.write(line := folder / "line.sgy", avoinv.Traces(np.vstack(gathers), TIME, geometry))
    write_table(horizon := folder / "horizon.csv", {"cdp": CDP, "time": 0.5 + delay})
    las, logs = lasio.LASFile(), np.vstack([np.cumsum(vp) / 2000, brine])[:, 250:750]
    units = {"DEPT": "m", "VP": "m/s", "VS": "m/s", "RHOB": "kg/m3"}
    for (curve, unit), log in zip(units.items(), logs, strict=True):
        las.append_curve(curve, log, unit)
    las.write(str(folder / "well.las"), version=2)

    options = TieOptions(angle_gathers=True, cdp=(WELL,), log_top=(0.25,))
    tie_file(line, folder, options, wells=folder / "well.las")
    invert_file(line, folder, InvertOptions(angle_gathers=True), tie=folder, horizon=horizon)
    impedance, ratio, deviation = (
        avoinv.read(folder / f"{name}.sgy").traces for name in ("p_impedance", "vp_vs", "vp_vs_std")
    )

figure = new_figure(3.8)
left, middle, crest = figure.subplots(1, 3, sharey=True, width_ratios=[3, 3, 2])
sections = (
    (left, impedance / 1e6, "P impedance (10⁶ kg/m²s)", (4.4, 6.9)),
    (middle, ratio, "Vp/Vs", (1.7, 2.35)),
)
for axes, values, title, limits in sections:
    figure.colorbar(section(axes, values, CDP, TIME, title, "CDP", limits, "viridis"), pad=0.02)
    axes.plot([WELL, WELL], [0.25, 0.75], "k")
    axes.text(WELL + 2, 0.74, "well", bbox={"color": "white", "pad": 1}, fontsize=8.5)
    axes.plot(CDP[CREST], 0.258, "v", color="white", markeredgecolor="black")
low, high = ratio[CREST] + np.outer([-2, 2], deviation[CREST])
crest.fill_betweenx(TIME, low, high, color=AFTER, alpha=0.2, linewidth=0, label="± 2 deviations")
crest.plot(ratios[CREST], FINE, color="0.2", linewidth=0.8, label="truth")
crest.plot(ratio[CREST], TIME, color=AFTER, label="inverted")
crest.set(title=f"Vp/Vs at CDP {CDP[CREST]}")
left.set(ylabel="time (s)", ylim=(0.75, 0.25))
figure.legend(loc="outside lower right", ncols=3)
save(figure, "wells")
