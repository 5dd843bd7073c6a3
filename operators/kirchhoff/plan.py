"""Where each image knot lies on a trace, and with what weight: the physics of Kirchhoff sums.

With T the two-way time, Gs and Gg the amplitudes of the two legs, and 1/σ the out-of-plane
curvature of a leg's time (σ = ∫ v ds), modelling weighs an image cell by

    K = |∇T|² Gs Gg / 2    in 3-D,        K / sqrt(1/σs + 1/σg)    on a line.

The true-amplitude inverse weighs a trace by h / K. Beylkin's determinant h converts midpoint and
frequency to the wavenumber at the image point.
"""

from typing import Any, NamedTuple

import numpy as np

from ..algebra.axes import Array
from ..rays import image as rays
from ..rays.depth import (
    BEND,
    COSINE,
    CURVATURE,
    FLATTEST,
    GREEN,
    RATE,
    REACHED,
    SINE,
    STATION_QUANTITIES,
    STEEP,
    TIME2,
    TOP,
)
from ..rays.image import WIDTH, get, put
from ..simd.compiled import kernel
from ..simd.lane_math import (
    any_positive,
    load_pairs,
    maximum,
    minimum,
    part,
    sqrt,
    store_whole,
    truncate,
)

SAMPLE, WEIGHT, LEVEL, SINE2, PLAN_QUANTITIES = range(5)
"""A plan is (pair, knot, quantity, lane): the fractional sample of the `TraceBank`, its weight,
the bank's level before rounding down, and sin² of the reflection angle."""

MODELLING, SPIKES, INVERSE = range(3)

LEVELS_PER_ROOT = 5.0
WEAKEST, TRUSTED = 0.2, 0.3  # directivity: its inverse fades out between these responses

_STRIDE = 6  # knots skipped at a time while looking for the top of the aperture
_GRAZING = 0.01  # the least cos² of a ray, which keeps faded rays finite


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
    last_time: float
    samples_per_second: float
    top_level: float
    first_station: float
    station_step: float


@kernel
def make_plans(
    pairs: Array,
    traces: Array,
    columns: Array,
    table: Array,
    stations: Array,
    directivity: Array,
    settings: Settings,
    plans: Array,
    spans: Array,
) -> None:
    """Plan each (trace, block) of `pairs`, from knot spans[pair, 0] to knot spans[pair, 1].

    A row of `traces` is source x, y, receiver x, y, the trace spacing over the sample interval,
    and what is added to a level before it is rounded down.
    `directivity` is (source or receiver, sin² of the take-off angle), or empty.
    """
    knots, cells = table.shape[1], np.empty(WIDTH, np.uint32)
    for n in range(len(pairs)):
        trace, block = pairs[n, 0], pairs[n, 1]
        at = block * rays.COLUMN_QUANTITIES * WIDTH
        x, y = get(columns, at, rays.X), get(columns, at, rays.Y)
        cell = get(columns, at, rays.CELL)
        sx, sy = x - traces[trace, 0], y - traces[trace, 1]
        gx, gy = x - traces[trace, 2], y - traces[trace, 3]
        midpoint2 = 0.25 * ((sx + gx) * (sx + gx) + (sy + gy) * (sy + gy))
        aperture = _fade((settings.aperture2 - midpoint2) * settings.aperture_fade)
        step = settings.station_step
        source = (traces[trace, 0] - settings.first_station) / step
        receiver = (traces[trace, 2] - settings.first_station) / step
        rounding = traces[trace, 5]
        k, first, stride = 0, knots, _STRIDE
        while True:
            at = (block * knots + k) * rays.KNOT_QUANTITIES * WIDTH
            if len(stations):
                legs = _depth_legs(table, at, stations, block * knots + k, source, receiver, step)
            else:
                legs = _time_legs(table, at, sx, sy, gx, gy, settings.is_line)
            time, across2, down, green, beylkin, a_s, a_g, slope2, reached, sine2_s, sine2_g = legs
            gradient2 = across2 + down * down
            upright = down * maximum(down, 0.0) / gradient2
            taper = aperture * reached * _fade((upright - settings.dip_cosine2) * settings.dip_fade)
            if stride > 1:
                if any_positive(taper):
                    k = first = max(k - stride, 0)
                    stride = 1
                elif k == knots - 1:
                    break
                else:
                    k = min(k + stride, knots - 1)
                continue

            weight = 0.5 * gradient2 * green
            if settings.line_source:
                weight = weight / sqrt(a_s * a_g * get(table, at, rays.SURFACE))
            elif settings.is_line:
                weight = weight / sqrt(a_s + a_g)
            if len(directivity):
                response = _look_up(directivity, 0, sine2_s, cells)
                response = response * _look_up(directivity, 1, sine2_g, cells)
                weight = weight * maximum(response, 1e-6)
                if settings.weights == INVERSE:
                    taper = taper * _fade((response - WEAKEST) / (TRUSTED - WEAKEST))
            slowness = get(table, at, rays.SLOWNESS)
            if settings.weights == INVERSE:
                weight = beylkin / weight
            elif settings.weights == MODELLING:
                weight = weight * cell * get(table, at, rays.THICKNESS)
            else:
                weight = weight * cell / maximum(down, 0.01 * slowness)

            level = LEVELS_PER_ROOT * (sqrt(sqrt(slope2) * traces[trace, 4]) - 1.0) + rounding
            at = (n * knots + k) * PLAN_QUANTITIES * WIDTH
            put(plans, at, SAMPLE, (time - settings.first_time) * settings.samples_per_second)
            put(plans, at, WEIGHT, maximum(taper * weight, 0.0))
            put(plans, at, LEVEL, minimum(maximum(level, 0.0), settings.top_level))
            put(plans, at, SINE2, 1.0 - 0.25 * gradient2 / (slowness * slowness))
            # Time grows down a column, except in the shadows of a depth model.
            past_the_record = not (len(stations) or any_positive(settings.last_time - time))
            if k == knots - 1 or (past_the_record and k > first):
                break
            k += 1
        spans[n, 0], spans[n, 1] = first, k


@part
def _time_legs(table: Array, at: int, sx: Any, sy: Any, gx: Any, gy: Any, line: bool) -> Any:
    """Both legs through flat layers. (sx, sy) and (gx, gy) lead from the surface to the column.

    Returns T, the square of the horizontal part of ∇T, its vertical part, Gs Gg, h, 1/σs, 1/σg,
    the square of T's slope over midpoint, the fade of flat rays, and sin² of both take-off angles.
    """
    q_s, q_g = sx * sx + sy * sy, gx * gx + gy * gy
    t_s, a_s, b_s, c_s, over_down_s, down_s, sine2_s = _time_leg(table, at, q_s)
    t_g, a_g, b_g, c_g, over_down_g, down_g, sine2_g = _time_leg(table, at, q_g)
    cosines2 = maximum(1.0 - sine2_s, _GRAZING) * maximum(1.0 - sine2_g, _GRAZING)
    tilt_s, tilt_g = a_s * b_s * over_down_s, a_g * b_g * over_down_g
    green = get(table, at, rays.SURFACE) * sqrt(tilt_s * tilt_g / sqrt(cosines2))

    # Moving the midpoint changes ∇T = (px, py, down) at the rates -H and (ux, uy).
    px, ux, down = a_s * sx + a_g * gx, tilt_s * sx + tilt_g * gx, down_s + down_g
    if line:
        across2, beylkin = px * px, down * (b_s + b_g) + ux * px
    else:
        py, uy = a_s * sy + a_g * gy, tilt_s * sy + tilt_g * gy
        hxx = a_s + a_g + c_s * sx * sx + c_g * gx * gx
        hyy = a_s + a_g + c_s * sy * sy + c_g * gy * gy
        hxy = c_s * sx * sy + c_g * gx * gy
        across2, beylkin = px * px + py * py, down * (hxx * hyy - hxy * hxy)
        beylkin = beylkin + ux * (hyy * px - hxy * py) + uy * (hxx * py - hxy * px)

    reached = _fade((get(table, at, rays.REACH2) - maximum(q_s, q_g)) * get(table, at, rays.FADE))
    return t_s + t_g, across2, down, green, beylkin, a_s, a_g, across2, reached, sine2_s, sine2_g


@part
def _time_leg(table: Array, at: int, q: Any) -> Any:
    """At distance² q: t, a = p/r = 1/σ, b = dp/dr, c = (b - a)/q, 1/pz, pz, take-off sin²."""
    vertical2, slowness = get(table, at, rays.VERTICAL2), get(table, at, rays.SLOWNESS)
    c0, c1, c2 = _term(table, at, 0), _term(table, at, 1), _term(table, at, 2)
    c3, c4 = _term(table, at, 3), _term(table, at, 4)
    over = 1.0 / (q + get(table, at, rays.DEPTH2))
    s = q * over
    rest = 1.0 - s
    series = c0 + s * (c1 + s * (c2 + s * (c3 + s * c4)))
    first = series + s * rest * (c1 + s * (2.0 * c2 + s * (3.0 * c3 + s * 4.0 * c4)))
    second = over * rest * rest * (2.0 * c1 + s * (6.0 * c2 + s * (12.0 * c3 + s * 20.0 * c4)))
    time2 = maximum(vertical2 + q * series, vertical2)
    over_time = 1.0 / sqrt(time2)
    a = maximum(first, 0.01 * c0) * over_time
    c = (2.0 * second - a * a) * over_time
    b = maximum(a + c * q, 0.001 * a)
    p2, surface = a * a * q, get(table, at, rays.SURFACE)
    down2 = maximum(slowness * slowness - p2, _GRAZING * slowness * slowness)
    over_down = 1.0 / sqrt(down2)
    return time2 * over_time, a, b, c, over_down, down2 * over_down, p2 * surface * surface


@part
def _depth_legs(
    table: Array, at: int, stations: Array, place: int, source: float, receiver: float, step: float
) -> Any:
    """Both legs through a depth model, as `_time_legs`. The two ends are counted in stations."""
    t_s, p_s, sine_s, cosine_s, green_s, turn_s, a_s, sine2_s, reached_s = _depth_leg(
        stations, place, source, step
    )
    t_g, p_g, sine_g, cosine_g, green_g, turn_g, a_g, sine2_g, reached_g = _depth_leg(
        stations, place, receiver, step
    )
    slowness = get(table, at, rays.SLOWNESS)
    across, down = slowness * (sine_s + sine_g), slowness * (cosine_s + cosine_g)
    across2, slope2 = across * across, (p_s + p_g) * (p_s + p_g)
    beylkin = 0.5 * (across2 + down * down) * (turn_s + turn_g)
    time, green, reached = t_s + t_g, green_s * green_g, reached_s * reached_g
    return time, across2, down, green, beylkin, a_s, a_g, slope2, reached, sine2_s, sine2_g


@part
def _depth_leg(stations: Array, place: int, station: float, step: float) -> Any:
    """Interpolate between two stations: t² by a cubic, exact at constant velocity."""
    left = min(max(int(station), 0), len(stations) - 2)
    u, size = station - left, stations.size // len(stations)
    at = left * size + place * STATION_QUANTITIES * WIDTH
    start, leave = get(stations, at, TIME2), get(stations, at, RATE)
    rise, arrive = get(stations, at + size, TIME2) - start, get(stations, at + size, RATE)
    second, third = 3.0 * rise - 2.0 * leave - arrive, leave + arrive - 2.0 * rise
    time = sqrt(maximum(start + u * (leave + u * (second + u * third)), 1e-8))
    over = 1.0 / time
    slope = over * (0.5 * leave + u * (second + 1.5 * u * third)) * (1 / step)
    sine, cosine = _between(stations, at, size, SINE, u), _between(stations, at, size, COSINE, u)
    cosine = cosine - 0.5 * u * (1 - u) * _between(stations, at, size, BEND, u)
    unit = 1.0 / sqrt(maximum(sine * sine + cosine * cosine, 1e-14))
    green = maximum(over * _between(stations, at, size, GREEN, u), 1e-9)
    curvature = maximum(over * _between(stations, at, size, CURVATURE, u), 1e-12)
    top = _between(stations, at, size, TOP, u)
    sine2 = slope * slope * top * top
    takeoff = sqrt(maximum(1.0 - sine2, _GRAZING))
    turn = takeoff * green * green / (top * curvature)  # of the arriving ray, as ξ moves
    steep = _fade((takeoff - FLATTEST) / (STEEP - FLATTEST))
    reached = steep * _between(stations, at, size, REACHED, u)
    return time, slope, sine * unit, cosine * unit, green, turn, curvature, sine2, reached


@part
def _between(stations: Array, at: int, size: int, quantity: int, u: float) -> Any:
    return (1 - u) * get(stations, at, quantity) + u * get(stations, at + size, quantity)


@part
def _look_up(directivity: Array, end: int, sine2: Any, cells: Array) -> Any:
    length = directivity.shape[1]
    entry = minimum(sine2, 0.999) * (length - 1)
    store_whole(cells, 0, entry)
    left, right = load_pairs(directivity, end * length, cells, 0, entry)
    return left + (entry - truncate(entry)) * (right - left)


@part
def _fade(x: Any) -> Any:
    """0 below 0, 1 above 1, and smooth between."""
    x = minimum(maximum(x, 0.0), 1.0)
    return x * x * (3.0 - 2.0 * x)


@part
def _term(table: Array, at: int, power: int) -> Any:
    return get(table, at, rays.SERIES + power)
