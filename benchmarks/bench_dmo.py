"""Space-time DMO beside F-K DMO on a 561 x 750 section, and its gain from a second thread."""

from functools import partial

from timing import best_time  # isort: skip

import numba
import numpy as np

from avoinv.operators import KirchhoffDMO, LogStretchDMO, half_derivative

MIDPOINT, TIME = 12.5 * np.arange(561), 0.004 * np.arange(750)
VELOCITY = 1800 + 300 * TIME + 0.02 * MIDPOINT[:, None]
SECTION = np.random.default_rng(0).standard_normal((561, 750), np.float32)


def space_time(offset):
    dmo = KirchhoffDMO(TIME, MIDPOINT, offset, VELOCITY)
    return dmo @ half_derivative(dmo.domain)


def milliseconds(op, repeats=9):
    return 1e3 * best_time(lambda: op @ SECTION, repeats)


def from_scratch(build):
    return 1e3 * best_time(lambda: build() @ SECTION)


threads = numba.config.NUMBA_NUM_THREADS
print(f"DMO of 561 x 750 samples in ms, on {threads} threads. Space-time has its half derivative.")
print(f"{'offset':>7}{'':14}{'space-time':>11}{'F-K':>8}{'ratio':>8}")
for offset in 200, 1000, 2000, 3000:
    builders = partial(space_time, offset), partial(LogStretchDMO, TIME, MIDPOINT, offset)
    rows = {
        "forward": [milliseconds(build()) for build in builders],
        "adjoint": [milliseconds(build().H) for build in builders],
        "with set-up": [from_scratch(build) for build in builders],
    }
    for name, (ours, fk) in rows.items():
        print(f"{offset:5} m  {name:12}{ours:11.1f}{fk:8.1f}{ours / fk:8.2f}")

dmo = KirchhoffDMO(TIME, MIDPOINT, 2000, VELOCITY)
for name, op in {
    "sum": dmo,
    "its adjoint": dmo.H,
    "with half derivative": space_time(2000),
}.items():
    times = []
    for numba.config.NUMBA_NUM_THREADS in 1, 2:
        times.append(milliseconds(op, 20))
    one, two = times
    print(f"2000 m, {name}: {one:.1f} ms on one thread, {two:.1f} on two: {one / two:.2f} times")
