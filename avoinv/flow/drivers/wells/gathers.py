"""Flat gathers and their places, as the tie and the inversion take them."""

import numpy as np

from avoinv.arrays import Array, Indices
from avoinv.flow.drivers.avo.gathers import AngleGathers, Gather
from avoinv.geometry import Geometry
from avoinv.steps.elastic.response import FlatGather


def read_flat(reader: AngleGathers, gathers: list[Gather]) -> list[FlatGather]:
    pairs = zip(reader.read(gathers), gathers, strict=True)
    return [FlatGather(flat.amplitude, flat.angle, gather.offset) for flat, gather in pairs]


def notes_of(reader: AngleGathers) -> list[str]:
    """Its notes, but for those on AVO attributes."""
    return [n for n in reader.notes() if n not in reader.remarks or "angles" in n]


def places_of(stacked: Geometry) -> Array:
    """On (trace, 5), as a `TiedWell` has its place: CDP, inline, crossline, x and y."""
    xy = stacked.midpoint if stacked.has_coordinates else np.zeros((len(stacked), 2))
    return np.asarray(np.c_[stacked.cdp, stacked.inline, stacked.crossline, xy], float)


def is_cube(stacked: Geometry) -> bool:
    return bool(stacked.is_3d and np.ptp(stacked.inline) and np.ptp(stacked.crossline))


def nodes_of(stacked: Geometry) -> Indices:
    """Each trace's place, counted in traces along and across the lines."""
    numbers = (
        (stacked.inline, stacked.crossline) if is_cube(stacked) else (0 * stacked.cdp, stacked.cdp)
    )
    steps = (max(int(np.gcd.reduce(np.diff(np.unique(n)), initial=0)), 1) for n in numbers)
    return np.column_stack([(n - n.min()) // step for n, step in zip(numbers, steps, strict=True)])
