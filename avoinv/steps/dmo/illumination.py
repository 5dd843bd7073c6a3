"""Where the output of DMO has all the traces that it needs."""

import numpy as np

from avoinv.arrays import Array
from avoinv.steps.dmo.moveout import rms_at
from avoinv.steps.dmo.section import LONGEST_GAP, Section
from avoinv.steps.shared.lighting import dmo_reach, is_recorded
from avoinv.velocity import VelocityField


def illumination(section: Section, velocity: VelocityField, period: float) -> Array:
    """On (midpoint, time): 1 where it is whole, falling to 1/2 at an end of the section's traces.

    A gap that is too long to fill counts as two ends. It is 0 where the record is too short.
    """
    shape, known = (len(section.midpoint), len(section.time)), np.unique(section.position)
    if not known.size:
        return np.zeros(shape, np.float32)
    runs = np.split(known, np.flatnonzero(np.diff(known) > LONGEST_GAP) + 1)
    # Past its last trace, a class reaches half way to where the next would be.
    margin = np.median(np.diff(known)) / 2 if len(known) > 1 else 0.0
    depths = [np.minimum(section.midpoint - run[0], run[-1] - section.midpoint) for run in runs]
    inside, offset = np.max(depths, axis=0)[:, None] + margin, float(np.abs(section.offset).max())
    rms = rms_at(velocity, section.time, section.cdp)
    reach = np.maximum(dmo_reach(section.time, rms, offset, period), 1e-3)
    recorded = is_recorded(section.time, rms, offset, period, section.time[-1])
    return np.asarray(np.clip(0.5 + inside / reach / 2, 0, 1) * recorded, np.float32)
