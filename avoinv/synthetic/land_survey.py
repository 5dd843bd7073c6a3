"""An orthogonal land 3-D survey with a shooting obstacle, after the one of Zheng et al."""

import numpy as np

from avoinv.arrays import Array
from avoinv.geometry import Geometry
from avoinv.synthetic.wavelets import ricker
from avoinv.traces import Traces

VELOCITY, REFLECTOR_TIME, MAX_OFFSET = 2500.0, 1.0, 600.0
OBSTACLE, OBSTACLE_RADIUS = np.array([-200.0, 0.0]), 150.0


def reflectivity(offset: Array) -> Array:
    """R of the one flat reflector: it grows in proportion to offset, by half over the spread."""
    return 0.1 + 0.05 * offset / MAX_OFFSET


def obstacle_survey(seed: int = 0) -> Traces:
    """Stations 50 m apart, on lines 200 m apart. Shot lines stray by up to 40 m from their places.

    The record is a window around the reflection, which is in closed form.
    """
    stray = np.random.default_rng(seed).uniform(-40, 40, 8)
    shots = np.add.outer(np.arange(-700, 701, 200) + stray, 1j * np.arange(-675, 676, 50)).ravel()
    shots = shots[np.abs(shots - OBSTACLE @ [1, 1j]) > OBSTACLE_RADIUS]
    stations = np.add.outer(np.arange(-975, 976, 50), 1j * np.arange(-1000, 1001, 200)).ravel()
    shot, station = np.nonzero(np.abs(np.subtract.outer(shots, stations)) < MAX_OFFSET)
    source, receiver = (np.c_[z.real, z.imag] for z in (shots[shot], stations[station]))
    geometry = Geometry.from_coordinates(source, receiver, shot=shot + 1)
    time, offset = 0.004 * np.arange(225, 290), np.abs(geometry.offset)[:, None]
    path = np.hypot(VELOCITY * REFLECTOR_TIME, offset)
    traces = reflectivity(offset) / path * ricker(time - path / VELOCITY)
    return Traces(traces.astype(np.float32), time, geometry)
