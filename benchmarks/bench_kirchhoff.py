"""Kirchhoff modelling and its adjoint beside PyLops', on the same geometry and aperture.

Both weigh amplitudes and use the same threads. Ours also filters against aliasing.
"""

from timing import best_time  # isort: skip

import warnings

import numba
import numpy as np
from pylops.waveeqprocessing import Kirchhoff as PyLopsKirchhoff

from avoinv.operators import Kirchhoff, TimeRays
from avoinv.synthetic.wavelets import ricker

VELOCITY, STEP = 2500.0, 0.004


def main():
    # A fixed spread and one stacked image, which is all that PyLops takes. Every trace reaches
    # every column, and the record is long enough to hold every arrival.
    x, image_time = 12.5 * np.arange(256), STEP * np.arange(750)
    time = STEP * np.arange(1000)
    shots, stations = np.linspace(0, x[-1], 8), np.linspace(0, x[-1], 64)
    source, receiver = np.repeat(shots, len(stations)), np.tile(stations, len(shots))
    wavelet = ricker(STEP * np.arange(-20, 21)).astype(np.float32)
    with warnings.catch_warnings(action="ignore"):
        theirs = PyLopsKirchhoff(
            *(VELOCITY * image_time / 2, x, time),
            *(np.array([shots, 0 * shots]), np.array([stations, 0 * stations])),
            *(VELOCITY, wavelet, len(wavelet) // 2),
            mode="analytic",
            dynamic=True,
            angleaperture=78,  # where our rays end
            engine="numba",
            dtype="float32",
        )
    rays = TimeRays(image_time, x, VELOCITY)
    ours = Kirchhoff(
        time, source, receiver, rays, aperture=1e5, max_dip=90, spacing=25, wavelet=wavelet
    )
    rng = np.random.default_rng(0)
    image, data = (rng.standard_normal(size, np.float32) for size in ours.shape[::-1])
    threads, points = numba.config.NUMBA_NUM_THREADS, len(source) * image.size

    print(f"{len(source)} traces x {len(time)}, image {len(x)} x {len(image_time)}")
    print(f"{threads} threads, times in ns for each image point and trace")
    print(f"{'':10}{'PyLops':>8}{'avoinv':>8}{'ratio':>7}{'1 thread':>10}{'speed-up':>10}")
    for name, method, vector in ("forward", "matvec", image), ("adjoint", "rmatvec", data):

        def cost(op, repeats, method=method, vector=vector):
            return 1e9 * best_time(lambda: getattr(op, method)(vector), repeats) / points

        slow, fast = cost(theirs, 2), cost(ours, 15)
        numba.config.NUMBA_NUM_THREADS = 1
        single = cost(ours, 10)
        numba.config.NUMBA_NUM_THREADS = threads
        ratios = f"{slow / fast:7.1f}{single:10.2f}{single / fast:10.2f}"
        print(f"{name:10}{slow:8.2f}{fast:8.2f}{ratios}")


if __name__ == "__main__":
    main()
