"""Space-time DMO, with its half derivative, beside F-K DMO on a 561 x 750 section."""

import numpy as np
from timing import Row, race, ready, second_thread

from avoinv.operators import KirchhoffDMO, LogStretchDMO, half_derivative

MIDPOINT, TIME = 12.5 * np.arange(561), 0.004 * np.arange(750)
VELOCITY = 1800 + 300 * TIME + 0.02 * MIDPOINT[:, None]
SECTION = np.random.default_rng(0).standard_normal((561, 750), np.float32)


def the_sum(offset):
    return KirchhoffDMO(TIME, MIDPOINT, offset, VELOCITY)


def space_time(offset):
    dmo = the_sum(offset)
    return dmo @ half_derivative(dmo.domain)


def fk(offset):
    return LogStretchDMO(TIME, MIDPOINT, offset)


def applied(build, offset):
    def set_up():
        op = build(offset)
        return lambda: op @ SECTION

    return set_up


def rows():
    for offset in 200, 3000:
        ours, theirs = race(applied(space_time, offset), applied(fk, offset), repeats=15)
        yield Row(f"DMO, offset {offset} m", ours, "Our F-K DMO", theirs)
    ours, theirs = race(*(ready(lambda b: b(3000) @ SECTION, build) for build in (space_time, fk)))
    yield Row("The same, with set-up", ours, "Our F-K DMO", theirs)
    yield second_thread("DMO's sum", applied(the_sum, 3000), 30)
