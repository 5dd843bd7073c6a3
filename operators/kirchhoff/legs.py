"""The ray between a source or receiver and an image knot, which all its traces share.

A leg is (quantity, lane). A trace's `GREEN` is the product of its two legs' values, and so is
`REACHED` in depth. Other quantities add up, but for the take-off angle.
"""

from typing import Any

from ..algebra.axes import Array
from ..rays import depth, image
from ..rays.image import WIDTH, get, put
from ..simd.lane_math import maximum, minimum, part, sqrt

TIME, PX, DOWN, GREEN, CURVATURE, REACHED, TAKEOFF = range(7)
"""The time t, the x and z of ∇t, the amplitude, 1/σ, the fade of flat rays, and sin² of the
take-off angle."""

HXX, UX, PY, HYY, HXY, UY, LEG_QUANTITIES = range(7, 14)
"""In time, moving the surface point changes ∇t = (PX, PY, DOWN) at the rates -H and (UX, UY)."""

SLOPE, TURN = HXX, UX
"""In depth, those places hold the rates of t and of the arriving ray's angle."""

LEG = LEG_QUANTITIES * WIDTH

_Q, _SPARE = UX, GREEN
_GRAZING = 0.01  # the least cos² of a ray, which keeps faded rays finite


@part
def time_legs(
    places: Array, some: Array, x: Any, y: Any, table: Array, at: int, is_line: bool, legs: Array
) -> None:
    """Through flat layers, from `some` of the `places` to the knot `at` of the columns at (x, y).

    With q the distance² and p the horizontal slowness, a = p/r = 1/σ, b = dp/dr and c = (b - a)/q.
    Each short loop ends with its roots and divisions, so that those of several legs overlap. What
    the next loop needs waits in places that are filled later.
    """
    vertical2, depth2 = get(table, at, image.VERTICAL2), get(table, at, image.DEPTH2)
    for n in some:
        dx, dy, leg = x - places[n, 0], y - places[n, 1], n * LEG
        q = dx * dx + dy * dy
        room = get(table, at, image.REACH2) - q
        put(legs, leg, REACHED, fade(room * get(table, at, image.FADE)))
        put(legs, leg, _Q, q)
        put(legs, leg, _SPARE, 1.0 / (q + depth2))

    for n in some:
        leg = n * LEG
        q, over = get(legs, leg, _Q), get(legs, leg, _SPARE)
        c0, c1, c2 = _term(table, at, 0), _term(table, at, 1), _term(table, at, 2)
        c3, c4 = _term(table, at, 3), _term(table, at, 4)
        s = q * over
        rest = 1.0 - s
        series = c0 + s * (c1 + s * (c2 + s * (c3 + s * c4)))
        first = series + s * rest * (c1 + s * (2.0 * c2 + s * (3.0 * c3 + s * (4.0 * c4))))
        second = 4.0 * c1 + s * (12.0 * c2 + s * (24.0 * c3 + s * (40.0 * c4)))
        put(legs, leg, CURVATURE, maximum(first, 0.01 * c0))
        put(legs, leg, _SPARE, over * rest * rest * second)
        put(legs, leg, TIME, sqrt(maximum(vertical2 + q * series, vertical2)))

    for n in some:
        leg = n * LEG
        over_time = 1.0 / get(legs, leg, TIME)
        a = get(legs, leg, CURVATURE) * over_time
        put(legs, leg, CURVATURE, a)
        put(legs, leg, _SPARE, (get(legs, leg, _SPARE) - a * a) * over_time)

    slowness, surface = get(table, at, image.SLOWNESS), get(table, at, image.SURFACE)
    for n in some:
        dx, dy, leg = x - places[n, 0], y - places[n, 1], n * LEG
        a, c, q = get(legs, leg, CURVATURE), get(legs, leg, _SPARE), get(legs, leg, _Q)
        b, p2 = maximum(a + c * q, 0.001 * a), a * a * q
        put(legs, leg, PX, a * dx)
        put(legs, leg, HXX, b if is_line else a + c * dx * dx)
        if not is_line:
            put(legs, leg, PY, a * dy)
            put(legs, leg, HYY, a + c * dy * dy)
            put(legs, leg, HXY, c * dx * dy)
        put(legs, leg, _SPARE, a * b)
        put(legs, leg, TAKEOFF, p2 * (surface * surface))
        down2 = maximum(slowness * slowness - p2, _GRAZING * slowness * slowness)
        put(legs, leg, DOWN, sqrt(down2))
        put(legs, leg, _Q, sqrt(maximum(1.0 - p2 * (surface * surface), _GRAZING)))

    for n in some:
        leg = n * LEG
        tilt, cosine = get(legs, leg, _SPARE) / get(legs, leg, DOWN), get(legs, leg, _Q)
        put(legs, leg, UX, tilt * (x - places[n, 0]))
        if not is_line:
            put(legs, leg, UY, tilt * (y - places[n, 1]))
        put(legs, leg, GREEN, sqrt(tilt * (surface / cosine)))


@part
def depth_legs(
    places: Array,
    some: Array,
    first: float,
    step: float,
    stations: Array,
    knot: int,
    slowness: Any,
    legs: Array,
) -> None:
    """Through a depth model, between two stations: t² by a cubic, exact at constant velocity."""
    size = stations.size // len(stations)
    for n in some:
        station, leg = (places[n, 0] - first) / step, n * LEG
        left = min(max(int(station), 0), len(stations) - 2)
        u, at = station - left, left * size + knot * depth.STATION_QUANTITIES * WIDTH
        start, leave = get(stations, at, depth.TIME2), get(stations, at, depth.RATE)
        end, arrive = get(stations, at + size, depth.TIME2), get(stations, at + size, depth.RATE)
        rise = end - start
        second, third = 3.0 * rise - 2.0 * leave - arrive, leave + arrive - 2.0 * rise
        time = sqrt(maximum(start + u * (leave + u * (second + u * third)), 1e-8))
        over = 1.0 / time
        slope = over * (0.5 * leave + u * (second + 1.5 * u * third)) * (1 / step)
        sine = _between(stations, at, size, depth.SINE, u)
        cosine = _between(stations, at, size, depth.COSINE, u)
        cosine = cosine - 0.5 * u * (1 - u) * _between(stations, at, size, depth.BEND, u)
        scale = slowness / sqrt(maximum(sine * sine + cosine * cosine, 1e-14))
        green = maximum(over * _between(stations, at, size, depth.GREEN, u), 1e-9)
        curvature = maximum(over * _between(stations, at, size, depth.CURVATURE, u), 1e-12)
        top = _between(stations, at, size, depth.TOP, u)
        sine2 = slope * slope * top * top
        takeoff = sqrt(maximum(1.0 - sine2, _GRAZING))
        steep = fade((takeoff - depth.FLATTEST) * (1 / (depth.STEEP - depth.FLATTEST)))
        put(legs, leg, TIME, time)
        put(legs, leg, PX, scale * sine)
        put(legs, leg, DOWN, scale * cosine)
        put(legs, leg, GREEN, green)
        put(legs, leg, CURVATURE, curvature)
        put(legs, leg, REACHED, steep * _between(stations, at, size, depth.REACHED, u))
        put(legs, leg, TAKEOFF, sine2)
        put(legs, leg, SLOPE, slope)
        put(legs, leg, TURN, takeoff * green * green / (top * curvature))


@part
def fade(x: Any) -> Any:
    """0 below 0, 1 above 1, and smooth between."""
    x = minimum(maximum(x, 0.0), 1.0)
    return x * x * (3.0 - 2.0 * x)


@part
def _between(stations: Array, at: int, size: int, quantity: int, u: float) -> Any:
    return (1 - u) * get(stations, at, quantity) + u * get(stations, at + size, quantity)


@part
def _term(table: Array, at: int, power: int) -> Any:
    return get(table, at, image.SERIES + power)
