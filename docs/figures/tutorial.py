"""Draws tutorial.png. Give it the tutorial's run folder, or it will run the flow itself."""

import sys
import tempfile
from pathlib import Path

import matplotlib
import numpy as np
from _shared import new_figure, save, section

import avoinv
from avoinv.flow import run_flow, write_starter
from avoinv.synthetic import DemoLine

PANELS = {
    "intercept": ("Intercept", 0.1, "RdBu"),
    "gradient": ("Gradient", 0.2, "RdBu"),
    "gradient_error": ("Standard error of the gradient", (0, 0.08), "viridis"),
}

with tempfile.TemporaryDirectory() as name:
    if sys.argv[1:]:
        run = Path(sys.argv[1])
    else:
        DemoLine().write(line := Path(name, "line.sgy"))
        run = run_flow(write_starter(line, Path(name, "flow.toml")).path).report.parent
    found = {n: avoinv.read(run / "avo" / f"{n}.sgy") for n in (*PANELS, "left_out")}

figure, left_out = new_figure(4.2), found["left_out"]
panels = figure.subplots(1, 3, sharex=True, sharey=True)
for axes, (name, (title, clip, colours)) in zip(panels, PANELS.items(), strict=True):
    values = np.where(left_out.traces == 0, found[name].traces, np.nan)
    colours = matplotlib.colormaps[colours].with_extremes(bad="0.75")
    image = section(axes, values, left_out.geometry.cdp, left_out.time, title, "CDP", clip, colours)
    figure.colorbar(image, pad=0.02)
panels[0].set(ylabel="time (s)", ylim=(3.3, 0.3))
for target in DemoLine().targets():
    k, ground = len(target.cdp) // 2, {"color": "white", "pad": 1.5}
    end = target.cdp[k], target.time[k] + 0.02
    words = end[0] - 70, end[1] + 0.3
    arrow = {"arrowstyle": "->"}
    panels[1].annotate(target.name, end, words, fontsize=8.5, bbox=ground, arrowprops=arrow)
save(figure, "tutorial", colours=96)
