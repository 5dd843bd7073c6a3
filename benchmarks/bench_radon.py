"""Hyperbolic Radon, forward + adjoint in float32, beside PyLops' numba Radon2D."""

import warnings

import numpy as np
from numba import NumbaPerformanceWarning
from pylops.signalprocessing import Radon2D
from timing import Row, race, second_thread

from avoinv.operators import HyperbolicRadon

warnings.simplefilter("ignore", NumbaPerformanceWarning)  # from inside PyLops

INTERVAL, SPACING = 0.004, 50.0
TIME, OFFSET = INTERVAL * np.arange(1500), 250 + SPACING * np.arange(60)
VELOCITY = np.linspace(1400.0**-2, 4000.0**-2, 100) ** -0.5


def peer():
    slope = VELOCITY * (INTERVAL / SPACING) ** 2
    return Radon2D(
        TIME, OFFSET, slope, kind="hyperbolic", centeredh=False, engine="numba", dtype="float32"
    )


def ours(gathers=None):
    return HyperbolicRadon(TIME, OFFSET, VELOCITY, gathers=gathers)


def pair(build, *arguments):
    def set_up():
        op = build(*arguments)
        model = np.random.default_rng(0).standard_normal(op.shape[1], np.float32)
        return lambda: op.rmatvec(op.matvec(model))

    return set_up


def rows():
    smooth = np.sin(40 * TIME * VELOCITY[:, None] / 2000).astype(np.float32) * (TIME < 5)
    expected = peer() @ smooth
    assert np.linalg.norm(ours() @ smooth - expected) < 1e-3 * np.linalg.norm(expected)

    theirs, one, many = race(pair(peer), pair(ours), pair(ours, 32), repeats=25)
    yield Row("Radon pair, a gather in a batch of 32", many.per(32), "PyLops `Radon2D`", theirs)
    yield Row("Radon pair, one gather", one, "PyLops `Radon2D`", theirs)
    yield second_thread("Radon pair, 32 gathers", pair(ours, 32), 25)
