"""Where the earth absorbs, and how much: Q against time and CDP, below the water."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.operators import absorption_time
from avoinv.steps.absorption.options import LOWEST_Q
from avoinv.velocity import VelocityField

_WATER = 1430.0, 1560.0  # m/s, from polar to the warmest and deepest seas
_STEADY = 0.01  # of the velocity at the top: sediment that starts as slow as water gains more
_STEP = 0.004  # s, at which the velocity is searched


@dataclass(frozen=True, eq=False)
class QField:
    """Interval Q at each increasing `cdp`, against two-way vertical time in s.

    1 / Q is linear between the rows and between the CDPs, and constant beyond them.
    """

    cdp: Array
    functions: tuple[tuple[Array, Array], ...]

    @classmethod
    def constant(cls, q: float) -> Self:
        return cls(np.zeros(1), ((np.zeros(1), np.full(1, q)),))

    @classmethod
    def from_rows(cls, time: Array, q: Array, cdp: Array | None = None) -> Self:
        """Two rows at one time make a step."""
        if q.min() < LOWEST_Q:
            raise InputError(
                f"has a Q of {q.min():g}, and each must be at least {LOWEST_Q:g}: give Q and not "
                "1 / Q, and leave out the rows where it is unknown"
            )
        cdp = np.zeros(len(q)) if cdp is None else cdp
        order = np.argsort(cdp, kind="stable")
        places, first = np.unique(cdp[order], return_index=True)
        functions = tuple((time[rows], q[rows]) for rows in np.split(order, first[1:]))
        for times, _ in functions:
            for k in np.flatnonzero(np.diff(times) < 0)[:1]:
                raise InputError(
                    f"goes back from {times[k]:g} to {times[k + 1]:g} s: list each function from "
                    "the top down, and tell them apart by a column cdp"
                )
        return cls(places, functions)

    def at(self, time: Array, cdp: int) -> Array:
        place = float(np.interp(cdp, self.cdp, np.arange(len(self.cdp))))
        nearest = self.functions[int(place)], self.functions[int(np.ceil(place))]
        before, after = (np.interp(time, times, 1 / q) for times, q in nearest)
        return np.asarray(1 / (before + place % 1 * (after - before)))

    def range(self) -> tuple[float, float]:
        every = np.concatenate([q for _, q in self.functions])
        return float(every.min()), float(every.max())


def loss_of(
    time: Array,
    offset: Array,
    q: QField | None,
    velocity: VelocityField | None,
    cdp: int,
    water_time: float,
) -> Array:
    """t* on (offset, time). Without a `q` it is that of Q = 1: the time spent below the water."""
    distance, row = np.unique(np.abs(offset), return_inverse=True)
    quality = 1.0 if q is None else partial(q.at, cdp=cdp)
    interval = None if velocity is None else partial(velocity.interval, cdp=cdp)
    return absorption_time(time, distance, quality, interval, water_time=water_time)[row]


def water_in(velocity: VelocityField, cdp: Array, end: float) -> Array:
    """The vertical time for which the velocity at each CDP is that of water, up to `end`.

    It is zero where it starts as another, and NaN where it starts so but shows no sea floor.
    """
    time = _STEP * (np.arange(max(end, 0) // _STEP + 1) + 0.5)
    found = np.full(len(cdp), np.nan)
    for k, place in enumerate(cdp):
        speed = velocity.interval(time, place)
        wet = (speed >= _WATER[0]) & (speed <= _WATER[1])
        count = int(np.argmin(wet))
        if not wet[0] or (count and abs(speed[count // 2] / speed[0] - 1) < _STEADY):
            found[k] = count * _STEP
    return found
