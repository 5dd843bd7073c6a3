"""Kirchhoff modelling and its adjoint beside PyLops', on the same geometry and aperture.

A fixed spread and one stacked image are all that PyLops takes. Every trace reaches every column,
and the record holds every arrival. Both weigh amplitudes, and ours also filters against aliasing.
"""

import warnings

import numpy as np
from pylops.waveeqprocessing import Kirchhoff as PyLopsKirchhoff
from timing import Row, race, second_thread

from avoinv.operators import Kirchhoff, TimeRays
from avoinv.synthetic import ricker

VELOCITY, STEP = 2500.0, 0.004
X, IMAGE_TIME, TIME = 12.5 * np.arange(256), STEP * np.arange(750), STEP * np.arange(1000)
SHOTS, STATIONS = np.linspace(0, X[-1], 8), np.linspace(0, X[-1], 64)
WAVELET = ricker(STEP * np.arange(-20, 21)).astype(np.float32)


def peer():
    with warnings.catch_warnings(action="ignore"):
        return PyLopsKirchhoff(
            *(VELOCITY * IMAGE_TIME / 2, X, TIME),
            *(np.array([SHOTS, 0 * SHOTS]), np.array([STATIONS, 0 * STATIONS])),
            *(VELOCITY, WAVELET, len(WAVELET) // 2),
            mode="analytic",
            dynamic=True,
            angleaperture=78,  # where our rays end
            engine="numba",
            dtype="float32",
        )


def ours():
    ends = np.repeat(SHOTS, len(STATIONS)), np.tile(STATIONS, len(SHOTS))
    rays = TimeRays(IMAGE_TIME, X, VELOCITY)
    return Kirchhoff(TIME, *ends, rays, aperture=1e5, max_dip=90, spacing=25, wavelet=WAVELET)


def applied(build, adjoint):
    def set_up():
        op = build().H if adjoint else build()
        vector = np.random.default_rng(0).standard_normal(op.shape[1], np.float32)
        return lambda: op.matvec(vector)

    return set_up


def rows():
    for name, adjoint in ("Kirchhoff forward", False), ("Kirchhoff adjoint", True):
        fast, slow = race(applied(ours, adjoint), applied(peer, adjoint), repeats=4)
        yield Row(name, fast, "PyLops `Kirchhoff`", slow)
        yield second_thread(name, applied(ours, adjoint))
