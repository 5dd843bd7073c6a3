"""Hyperbolic Radon, forward + adjoint in float32, beside PyLops' numba Radon2D."""

from timing import best_time  # isort: skip

import warnings

import numpy as np
from numba import NumbaPerformanceWarning
from pylops.signalprocessing import Radon2D

from avoinv.operators import HyperbolicRadon

warnings.simplefilter("ignore", NumbaPerformanceWarning)  # from inside PyLops

INTERVAL, SPACING = 0.004, 50.0
time, offset = INTERVAL * np.arange(1500), 250 + SPACING * np.arange(60)
velocity = np.linspace(1400.0**-2, 4000.0**-2, 100) ** -0.5


def pair_time(op):
    model = np.random.default_rng(0).standard_normal(op.shape[1], np.float32)
    return best_time(lambda: op.rmatvec(op.matvec(model)), 10)


peer = Radon2D(
    time,
    offset,
    velocity * (INTERVAL / SPACING) ** 2,
    kind="hyperbolic",
    centeredh=False,
    engine="numba",
    dtype="float32",
)
smooth = np.sin(40 * time * velocity[:, None] / 2000).astype(np.float32) * (time < 5)
ours, theirs = HyperbolicRadon(time, offset, velocity) @ smooth, peer @ smooth
print(f"the two operators differ by {np.linalg.norm(ours - theirs) / np.linalg.norm(theirs):.1e}")

baseline = pair_time(peer)
print(f"{'PyLops Radon2D':32}{1e3 * baseline:7.2f} ms a gather")
for gathers in None, 16, 32:
    seconds = pair_time(HyperbolicRadon(time, offset, velocity, gathers=gathers)) / (gathers or 1)
    label = f"HyperbolicRadon, gathers={gathers}"
    print(f"{label:32}{1e3 * seconds:7.2f} ms a gather {baseline / seconds:6.1f} times faster")
