"""What the manual's figures share: one style, small files, and the samples that they show."""

import re
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

HERE = Path(__file__).parent
TRUTH = {"color": "0.72", "linewidth": 5}
BEFORE, AFTER, OTHER = "#d55e00", "#0072b2", "#009e73"

matplotlib.rcParams.update({"font.size": 10, "axes.titlesize": 10.5, "legend.fontsize": 8.5})


def sample(page):
    """Run the first sample of a page, and return its variables."""
    text = (HERE.parent / f"{page}.md").read_text("utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], names)
    return type("Sample", (), names)


def new_figure(height):
    return Figure(figsize=(8.6, height), dpi=110, layout="constrained")


def section(axes, traces, position, time, title, xlabel, clip, colours="gray_r"):
    """Evenly spaced traces (position, time) with time downward. `clip` may be a pair of limits."""
    low, high = clip if np.ndim(clip) else (-clip, clip)
    dx, dt = (position[1] - position[0]) / 2, (time[1] - time[0]) / 2
    edges = position[0] - dx, position[-1] + dx, time[-1] + dt, time[0] - dt
    axes.set(title=title, xlabel=xlabel)
    return axes.imshow(
        np.transpose(traces), colours, aspect="auto", vmin=low, vmax=high, extent=edges
    )


def save(figure, name, colours=192):
    """As a PNG with a palette, which is about a third of the size."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[..., :3]
    found, index, count = np.unique(
        pixels.reshape(-1, 3), axis=0, return_inverse=True, return_counts=True
    )
    # Each new colour is both common and far from the others. Pillow's own methods go by only one
    # of these, and so either draw false contours or change the colours of thin curves.
    palette, nearest, miss = [], np.zeros(len(found), np.uint8), np.full(len(found), 1e6)
    for k in range(colours):
        palette.append(found[np.argmax(miss * np.sqrt(count))])
        distance = np.sum((found - palette[k].astype(float)) ** 2, axis=1)
        nearest[distance < miss], miss = k, np.minimum(miss, distance)
    picture = Image.fromarray(nearest[index].reshape(pixels.shape[:2]))
    picture.putpalette(np.array(palette).tobytes())
    picture.save(HERE / f"{name}.png", optimize=True)
