"""A marine gather of exact hyperbolas, written without any of the operators."""

from dataclasses import dataclass

import numpy as np

from avoinv.synthetic import ricker

TIME = 0.004 * np.arange(560)
OFFSET = 150.0 + 50 * np.arange(36)
SEA_FLOOR, WATER = 0.36, 1490.0
TARGETS = {1.3: (-0.07, -0.2), 1.7: (0.1, -0.35)}  # one brightens, and one dims


def rms_velocity(time, faster=0.0):
    return WATER + (480 + faster) * np.maximum(np.asarray(time) - SEA_FLOOR, 0) ** 0.8


def event(t0, velocity, amplitude, offset=OFFSET):
    arrival = np.hypot(t0, offset / velocity)
    return np.reshape(amplitude, (-1, 1)) * ricker(TIME - arrival[:, None])


@dataclass
class Gather:
    primaries: np.ndarray
    multiples: np.ndarray

    @property
    def recorded(self):
        return self.primaries + self.multiples

    def left(self, cleaned):
        """The error in dB over the multiples put in, below the wide-angle arrivals.

        The record's last 0.1 s is left out: events there end before their moveout shows.
        """
        zone = TIME * (np.hypot(1.0, OFFSET / rms_velocity(1.0))[:, None] < TIME)
        zone *= TIME[-1] - 0.1 > TIME
        error, before = (
            np.linalg.norm(zone * d) for d in (cleaned - self.primaries, self.multiples)
        )
        return 20 * np.log10(error / before)

    def target_error(self, cleaned):
        """The worse target's rms amplitude error, as a share of its amplitude."""
        errors = []
        for t0 in TARGETS:
            wavelet = event(t0, rms_velocity(t0), 1.0)
            true, found = ((wavelet * d).sum(1) for d in (self.primaries, cleaned))
            errors.append(np.linalg.norm(found - true) / np.linalg.norm(true))
        return max(errors)


def marine_gather(seed=0, faster=0.0, offset=OFFSET, bounce=-0.5):
    """With this `bounce`, each first pegleg is as strong as its primary before spreading."""
    rng = np.random.default_rng(seed)
    times = np.arange(0.55, 2.1, 0.125) + rng.uniform(-0.02, 0.02, 13)
    others = [t for t in times if all(abs(t - target) > 0.07 for target in TARGETS)]
    events = {t: (rng.choice([-1, 1]) * rng.uniform(0.03, 0.08), 0.0) for t in others}
    gather = Gather(*np.zeros((2, len(offset), len(TIME))))
    for t0, (intercept, gradient) in (events | TARGETS | {SEA_FLOOR: (0.4, 0.0)}).items():
        for order in range(5):
            t = t0 + order * SEA_FLOOR
            v = np.sqrt((t0 * rms_velocity(t0, faster) ** 2 + order * SEA_FLOOR * WATER**2) / t)
            path = np.hypot(t * v, offset)
            strength = bounce**order * (1 if t0 == SEA_FLOOR else order + 1)
            amplitude = strength * (intercept + gradient * (offset / path) ** 2) / path
            part = gather.multiples if order else gather.primaries
            part += event(t, v, amplitude, offset)
    return gather
