"""Moveout, spreading and stretch for every trace of a section, from a velocity field.

Rays are traced only at a few CDPs and offsets. What is interpolated between them is how far the
rays depart from the hyperbola, which is small and smooth; the hyperbola is each trace's own.
"""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
import scipy.sparse

from avoinv.arrays import Array, Mask
from avoinv.operators import (
    NMO,
    Operator,
    diagonal,
    hyperbolic_traveltime,
    spreading_correction,
    trace_rays,
    ursin_spreading,
)
from avoinv.operators.signal.nmo import stretch_mute
from avoinv.steps.dmo.section import Section
from avoinv.velocity import VelocityField

_KNOT_OFFSETS = 50.0  # m
_KNOT_CDPS = 32  # traces
_TAPER = 0.25  # the mute fades out over this share of its limit, beyond the limit


@dataclass(frozen=True, eq=False)
class Moveout:
    """Operators on (trace, time). `spreading @ mute @ nmo` turns flat events into R w."""

    nmo: Operator
    mute: Operator
    """1 up to the stretch limit, then fading to 0. It is also 0 where no ray exists."""
    spreading: Operator
    unmuted: Mask
    """Where the mute is 1."""

    @classmethod
    def of(
        cls,
        section: Section,
        velocity: VelocityField,
        max_stretch: float,
        *,
        curved: bool = True,
        ursin: bool = False,
    ) -> Self:
        """Traveltime follows curved rays or the hyperbola, and spreading is that of flat layers or
        Ursin's approximation."""
        time, offset, cdp = section.time, np.abs(section.offset), section.cdp_at(section.position)
        step = _KNOT_CDPS * abs(section.cdp[1] - section.cdp[0])
        count = int(np.ceil(np.ptp(offset) / _KNOT_OFFSETS)) + 1
        offsets, places = np.linspace(offset.min(), offset.max(), count), cdp[:1]
        if velocity.varies_laterally:
            places = step * np.arange(np.floor(cdp.min() / step), np.ceil(cdp.max() / step) + 1)

        knots = np.empty((3, len(places), count, len(time)), np.float32)
        for k, place in enumerate(places):
            rms, interval = velocity.rms(time, place), partial(velocity.interval, cdp=place)
            hyperbola = hyperbolic_traveltime(time, offsets, rms)
            rays = trace_rays(time, offsets, interval)
            recorded = rays.traveltime if curved else hyperbola
            length = ursin_spreading(time, offsets, rms, interval(0.0)) if ursin else rays.spreading
            mute = stretch_mute(time, recorded, max_stretch * (1 + _TAPER), 1 - 1 / (1 + _TAPER))
            ratio = np.nan_to_num(length / np.where(hyperbola > 0, rms * hyperbola, np.nan))
            knots[:, k] = recorded - hyperbola, ratio, mute * (ratio > 0)

        blend = _bilinear(cdp, places, offset, offsets)
        delay, ratio, mute = (blend @ table.reshape(-1, len(time)) for table in knots)
        rms = rms_at(velocity, time, cdp)
        hyperbola = hyperbolic_traveltime(time, offset, rms)
        nmo = NMO(time, hyperbola + delay)
        muting = diagonal(mute, nmo.range, name="StretchMute")
        spreading = spreading_correction(ratio * np.fmax(hyperbola, 0) * rms, nmo.range)
        return cls(nmo, muting, spreading, mute > 0.9999)


def rms_at(velocity: VelocityField, time: Array, cdp: Array) -> Array:
    """On (CDP, time), or only on (time) where that says it all."""
    return velocity.rms(time, cdp if velocity.varies_laterally else None)


def _bilinear(x: Array, x_knots: Array, y: Array, y_knots: Array) -> scipy.sparse.csr_array:
    """Weights on (point, knot) for knots ordered (x, y). A weight of zero never meets a NaN."""
    (i, u), (j, w) = (
        np.divmod(np.interp(value, knots, np.arange(len(knots))), 1)
        for value, knots in ((x, x_knots), (y, y_knots))
    )
    weight = np.stack([(1 - u) * (1 - w), (1 - u) * w, u * (1 - w), u * w]).astype(np.float32)
    knot = (i * len(y_knots) + j).astype(int) + np.c_[[0, 1, len(y_knots), len(y_knots) + 1]]
    used = weight > 0
    entries = weight[used], (np.nonzero(used)[1], knot[used])
    return scipy.sparse.csr_array(entries, shape=(len(x), len(x_knots) * len(y_knots)))
