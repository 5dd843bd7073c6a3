"""Where each image knot lies on a trace, and with what weight: the physics of Kirchhoff sums.

With T the two-way time, Gs and Gg the amplitudes of the two legs, and 1/σ the out-of-plane
curvature of a leg's time (σ = ∫ v ds), modelling weighs an image cell by

    K = |∇T|² Gs Gg / 2    in 3-D,        K / sqrt(1/σs + 1/σg)    on a line.

The true-amplitude inverse weighs a trace by h / K. Beylkin's determinant h converts midpoint and
frequency to the wavenumber at the image point.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from ..algebra.axes import Array
from ..rays import image as rays
from ..rays.image import WIDTH, get, put
from ..simd.compiled import inlined, kernel
from ..simd.lane_math import (
    absolute,
    load_pairs,
    maximum,
    minimum,
    part,
    sqrt,
    store_whole,
    truncate,
)
from ..simd.lanes import aligned_room, zeros
from . import legs as leg
from .legs import LEG, depth_legs, fade, time_legs

SAMPLE, WEIGHT, LEVEL, SINE2, PLAN_QUANTITIES = range(5)
"""A trace's plan for a knot is (quantity, lane): the fractional sample of the `TraceBank`, its
weight, the bank's level before rounding down, and sin² of the reflection angle."""

PLAN = PLAN_QUANTITIES * WIDTH

MODELLING, SPIKES, INVERSE = range(3)

LEVELS_PER_ROOT = 5.0
WEAKEST, TRUSTED = 0.2, 0.3  # directivity: its inverse fades out between these responses

_LEGS_AT_ONCE = 16  # stay in the first-level cache

# Like a `part`, it counts no references. It is too large to paste into each caller.
_called: Callable[[Callable[..., None]], Callable[..., None]] = numba.njit(
    error_model="numpy", _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True
)


class Settings(NamedTuple):
    """The numbers that hold for all traces."""

    weights: int
    is_line: bool
    line_source: bool
    aperture2: float
    aperture_fade: float
    dip_cosine2: float
    dip_fade: float
    first_time: float
    samples_per_second: float
    top_level: float
    first_station: float
    station_step: float


class Tables(NamedTuple):
    """Those of `ImageRays`, and `directivity`: (source or receiver, take-off sin²), or empty."""

    knots: Array
    columns: Array
    table: Array
    stations: Array
    directivity: Array


class Batch(NamedTuple):
    """Traces that are planned together, so that they share legs."""

    places: Array
    """The (x, y) of each distinct source or receiver."""
    ends: Array
    """Each trace's source and receiver, as rows of `places`."""
    climb: Array
    """Each trace's spacing over the sample interval."""
    rounding: Array
    """What is added to a trace's level before it is rounded down."""


Room = tuple[Array, Array, Array]
"""For a batch: each trace's taper of the aperture, each place's leg, and cells to look up."""


@inlined
def room_for(batch: Batch) -> Room:
    aperture = aligned_room(len(batch.ends) * WIDTH, np.float32)
    return aperture, aligned_room(len(batch.places) * LEG, np.float32), np.empty(WIDTH, np.uint32)


@kernel
def plan_everywhere(batch: Batch, tables: Tables, settings: Settings) -> Array:
    """All plans, on (block, knot, trace and quantity and lane)."""
    wanted, room = (np.arange(len(batch.ends)), np.arange(len(batch.places))), room_for(batch)
    plans = np.empty((len(tables.table), len(tables.knots), len(batch.ends) * PLAN), np.float32)
    for block in range(len(plans)):
        fade_aperture(batch, block, tables.columns, settings, room[0])
        for knot in range(len(tables.knots)):
            plan_knot(batch, wanted, block, knot, tables, settings, room, plans[block, knot])
    return plans


@part
def fade_aperture(batch: Batch, block: int, columns: Array, settings: Settings, out: Array) -> None:
    """The taper of the aperture on (trace, lane)."""
    at, places = block * rays.COLUMN_QUANTITIES * WIDTH, batch.places
    x, y = get(columns, at, rays.X), get(columns, at, rays.Y)
    for n in range(len(batch.ends)):
        source, receiver = batch.ends[n, 0], batch.ends[n, 1]
        dx = (x - places[source, 0]) + (x - places[receiver, 0])
        dy = (y - places[source, 1]) + (y - places[receiver, 1])
        room = settings.aperture2 - 0.25 * (dx * dx + dy * dy)
        put(out, 0, n, fade(room * settings.aperture_fade))


@_called
def plan_knot(
    batch: Batch,
    wanted: tuple[Array, Array],
    block: int,
    knot: int,
    tables: Tables,
    settings: Settings,
    room: Room,
    plans: Array,
) -> None:
    """Fill `plans` for the `wanted` traces, given with the places that they use."""
    (traces, places), (aperture, legs, cells) = wanted, room
    table, stations, directivity = tables.table, tables.stations, tables.directivity
    column, knot = block * rays.COLUMN_QUANTITIES * WIDTH, block * table.shape[1] + knot
    at, in_depth = knot * rays.KNOT_QUANTITIES * WIDTH, len(stations) > 0
    slowness, cell = get(table, at, rays.SLOWNESS), get(tables.columns, column, rays.CELL)
    if in_depth:
        first, step = settings.first_station, settings.station_step
        depth_legs(batch.places, places, first, step, stations, knot, slowness, legs)
    else:
        x, y = get(tables.columns, column, rays.X), get(tables.columns, column, rays.Y)
        for start in range(0, len(places), _LEGS_AT_ONCE):
            some = places[start : start + _LEGS_AT_ONCE]
            time_legs(batch.places, some, x, y, table, at, settings.is_line, legs)

    # Two short loops overlap better than one. Between them a plan holds cos² of the dip as its
    # weight, the root of the climb as its level, and |∇T|² as its sin².
    to_cosine2 = 0.25 / (slowness * slowness)
    dip_cosine2, dip_fade = np.float32(settings.dip_cosine2), np.float32(settings.dip_fade)
    first_time, rate = np.float32(settings.first_time), np.float32(settings.samples_per_second)
    for n in traces:
        s, g, plan = batch.ends[n, 0] * LEG, batch.ends[n, 1] * LEG, n * PLAN
        px, down = _sum(legs, s, g, leg.PX), _sum(legs, s, g, leg.DOWN)
        gradient2, slope = px * px + down * down, absolute(px)
        if in_depth:
            slope = absolute(_sum(legs, s, g, leg.SLOPE))
        elif not settings.is_line:
            py = _sum(legs, s, g, leg.PY)
            slope, gradient2 = sqrt(px * px + py * py), gradient2 + py * py
        put(plans, plan, SAMPLE, (_sum(legs, s, g, leg.TIME) - first_time) * rate)
        put(plans, plan, WEIGHT, down * maximum(down, 0.0) / gradient2)
        put(plans, plan, LEVEL, sqrt(slope * batch.climb[n]))
        put(plans, plan, SINE2, gradient2)

    size = cell * get(table, at, rays.THICKNESS)
    top_level = np.float32(settings.top_level)
    for n in traces:
        s, g, plan = batch.ends[n, 0] * LEG, batch.ends[n, 1] * LEG, n * PLAN
        gradient2 = get(plans, plan, SINE2)
        # K is `strength` over `spread`, which leaves one division for any kind of weight.
        if settings.line_source:
            curvatures = get(legs, s, leg.CURVATURE) * get(legs, g, leg.CURVATURE)
            spread = sqrt(curvatures * get(table, at, rays.SURFACE))
        elif settings.is_line:
            spread = sqrt(_sum(legs, s, g, leg.CURVATURE))
        else:
            spread = zeros(legs, WIDTH) + 1.0
        strength = 0.5 * gradient2 * get(legs, s, leg.GREEN) * get(legs, g, leg.GREEN)
        taper = fade((get(plans, plan, WEIGHT) - dip_cosine2) * dip_fade) * get(aperture, 0, n)
        reached_s, reached_g = get(legs, s, leg.REACHED), get(legs, g, leg.REACHED)
        taper = taper * (reached_s * reached_g if in_depth else minimum(reached_s, reached_g))
        if len(directivity):
            response = _look_up(directivity, 0, get(legs, s, leg.TAKEOFF), cells)
            response = response * _look_up(directivity, 1, get(legs, g, leg.TAKEOFF), cells)
            strength = strength * maximum(response, 1e-6)
            if settings.weights == INVERSE:
                taper = taper * fade((response - WEAKEST) / (TRUSTED - WEAKEST))
        down = _sum(legs, s, g, leg.DOWN)
        if settings.weights == INVERSE:
            px = _sum(legs, s, g, leg.PX)
            if in_depth:
                beylkin = 0.5 * gradient2 * _sum(legs, s, g, leg.TURN)
            elif settings.is_line:
                beylkin = down * _sum(legs, s, g, leg.HXX) + px * _sum(legs, s, g, leg.UX)
            else:
                beylkin = _determinant(legs, s, g, px, _sum(legs, s, g, leg.PY), down)
            weight = taper * beylkin * spread / strength
        elif settings.weights == MODELLING:
            weight = taper * strength * size / spread
        else:
            weight = taper * strength * cell / (spread * maximum(down, 0.01 * slowness))

        level = LEVELS_PER_ROOT * (get(plans, plan, LEVEL) - 1.0) + batch.rounding[n]
        put(plans, plan, WEIGHT, maximum(weight, 0.0))
        put(plans, plan, LEVEL, minimum(maximum(level, 0.0), top_level))
        put(plans, plan, SINE2, 1.0 - gradient2 * to_cosine2)


@part
def _sum(legs: Array, source: int, receiver: int, quantity: int) -> Any:
    return get(legs, source, quantity) + get(legs, receiver, quantity)


@part
def _determinant(legs: Array, s: int, g: int, px: Any, py: Any, down: Any) -> Any:
    """Beylkin's h in 3-D."""
    hxx, hyy, hxy = _sum(legs, s, g, leg.HXX), _sum(legs, s, g, leg.HYY), _sum(legs, s, g, leg.HXY)
    ux, uy = _sum(legs, s, g, leg.UX), _sum(legs, s, g, leg.UY)
    return down * (hxx * hyy - hxy * hxy) + ux * (hyy * px - hxy * py) + uy * (hxx * py - hxy * px)


@part
def _look_up(directivity: Array, end: int, sine2: Any, cells: Array) -> Any:
    length = directivity.shape[1]
    entry = minimum(sine2, 0.999) * (length - 1)
    store_whole(cells, 0, entry)
    left, right = load_pairs(directivity, end * length, cells, 0, entry)
    return left + (entry - truncate(entry)) * (right - left)
