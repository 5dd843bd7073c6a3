"""Marine traces from curved, broken reflectors, by the Kirchhoff-Helmholtz surface integral.

For a point source over an earth that is uniform across the line,

    d(t) = ∂½w(t) * ∫ R(θ) cos θ / (v₁ Ls Lg sqrt(2π (1/σs + 1/σg))) δ(t - Ts - Tg) dl,

along each reflector, where each leg has its time T, spreading L and σ = x / p. A plane gives
R w(t - T) / L, and an edge gives its diffraction. A pegleg is the same integral with more trips
through the water on either leg. This module works in depth and traces its own rays: it shares no
physics with the operators, so its data can judge them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.fft

from avoinv.arrays import Array, Indices
from avoinv.operators.simd.compiled import kernel
from avoinv.synthetic.demo.earth import STEP, Anomaly, Reflector
from avoinv.synthetic.wavelets import ricker

_APERTURE, _TAPER = 80, 28  # reflector samples on each side of a midpoint
_LAYER = 5.0  # m
_FINE = 4  # arrivals are gathered on a time axis this much finer than the traces'
_TIME, _AMPLITUDE, _SINE, _COSINE, _CURVATURE, _CROSSING, _SLANT = range(7)


@dataclass(frozen=True, eq=False)
class MarineEarth:
    """Flat water over sediment whose `velocity` (m/s) is a function of depth that never falls."""

    velocity: Callable[[Array], Array]
    water_depth: float
    sea_floor: float
    """The sea floor's reflection coefficient."""
    reflectors: Sequence[Reflector]
    anomaly: Anomaly


class SurfaceIntegral:
    """Models traces with offsets up to `reach` m and water multiples up to order `bounces`."""

    def __init__(self, earth: MarineEarth, time: Array, reach: float, bounces: int) -> None:
        self.earth, self.time, self.bounces = earth, time, bounces
        self._legs = _leg_tables(earth, int(reach / STEP / 2) + _APERTURE + 3, bounces)

    def traces(self, source: Array, receiver: Array) -> Array:
        """(trace, sample) for positions in m, which must be multiples of `STEP`."""
        earth, interval = self.earth, (self.time[1] - self.time[0]) / _FINE
        length = _FINE * scipy.fft.next_fast_len(len(self.time) + 100, real=True)
        stations = np.rint(np.stack([source, receiver]) / STEP).astype(np.int64)
        steps = np.zeros((len(source), length))
        pocket = earth.anomaly
        for piece in earth.reflectors:
            _integrate(
                steps,
                stations,
                round(piece.x[0] / STEP),
                np.stack([piece.depth, np.gradient(piece.depth, STEP)]),
                np.stack([piece.intercept, piece.gradient]).astype(np.float32),
                self._legs,
                (pocket.x, pocket.depth, pocket.radius, pocket.strength),
                earth.sea_floor,
                interval,
            )
        # Summing the steps gives the integral's density in time.
        density = np.cumsum(steps, axis=1).astype(np.float32)
        density[:, -40 * _FINE :] *= np.cos(np.linspace(0, np.pi / 2, 40 * _FINE)) ** 2
        count = length // _FINE
        frequency = scipy.fft.rfftfreq(count, interval * _FINE)
        wavelet = scipy.fft.rfft(ricker(scipy.fft.fftfreq(count) * count * interval * _FINE))
        iw = 2j * np.pi * frequency
        shaping = wavelet * np.sqrt(iw) * np.exp(-iw * interval / 2) / np.sinc(frequency * interval)
        spectrum = scipy.fft.rfft(density)[:, : len(frequency)] * shaping
        traces = scipy.fft.irfft(spectrum, count)[:, : len(self.time)]
        return np.asarray(traces + self._sea_floor(receiver - source), dtype=np.float32)

    def _sea_floor(self, offset: Array) -> Array:
        """The sea floor and its multiples, from image sources."""
        earth = self.earth
        distinct, row = np.unique(offset, return_inverse=True)
        traces = np.zeros((len(distinct), len(self.time)))
        for order in range(self.bounces + 1):
            path = np.hypot(2 * (order + 1) * earth.water_depth, distinct)[:, None]
            arrival = ricker(self.time - path / earth.velocity(np.zeros(1)))
            traces += earth.sea_floor * (-earth.sea_floor) ** order * arrival / path
        return traces[row]


def _leg_tables(earth: MarineEarth, width: int, bounces: int) -> Array:
    """One-way rays from the surface: (depth, distance in steps, extra water trips, quantity)."""
    deepest = max(piece.depth.max() for piece in earth.reflectors)
    depth = _LAYER * np.arange(int(deepest / _LAYER) + 3)
    water = float(earth.velocity(np.zeros(1))[0])
    p = np.sin(np.linspace(1e-6, np.pi / 2 - 0.05, 1500)) / water

    def across(thickness: float, speed: float) -> Array:
        """What a layer adds to each ray's x, T and dx/dp."""
        secant = 1 / np.sqrt(np.maximum(1 - (p * speed) ** 2, 1e-4))
        return np.asarray(thickness * secant * [p * speed, 0 * p + 1 / speed, speed * secant**2])

    tables = np.zeros((len(depth), width, bounces + 1, 7), np.float32)
    distance, trip = STEP * np.arange(width), across(2 * earth.water_depth, water)
    sums, at_pocket = np.zeros((3, len(p))), np.zeros(len(p))
    pocket_speed = earth.velocity(np.array(earth.anomaly.depth))
    for row in range(1, len(depth)):
        sums += across(_LAYER, float(earth.velocity(depth[row] - _LAYER / 2)))
        if depth[row] <= earth.anomaly.depth:
            at_pocket = sums[0].copy()
        for trips in range(bounces + 1):
            x, time, dx_dp = sums + trips * trip
            ray = np.interp(distance, x, p)
            sine = np.minimum(ray * earth.velocity(depth[row]), 0.99)
            cosine, sigma = np.sqrt(1 - sine**2), np.interp(distance, x, x / p)
            area = np.sqrt(1 - (ray * water) ** 2) * cosine * sigma * np.interp(distance, x, dx_dp)
            # Rays fade out before they turn, where ray theory fails.
            fade = np.sin(np.pi / 2 * np.clip((72 - np.degrees(np.arcsin(sine))) / 17, 0, 1)) ** 2
            tables[row, :, trips] = np.column_stack(
                [
                    np.sqrt(np.interp(distance**2, x**2, time**2)),
                    fade * np.sqrt(water / area),
                    sine,
                    cosine,
                    1 / sigma,
                    np.interp(distance, x, at_pocket + trips * trip[0]),
                    np.sqrt(np.maximum(1 - (ray * pocket_speed) ** 2, 0)),
                ]
            )
    return tables


@kernel
def _legs_to(
    station: int, first: int, shape: Array, tables: Array, pocket: tuple[float, ...], legs: Array
) -> None:
    """Fill `legs` (trips, quantity, node), with angles taken from the reflector's normal."""
    x, depth, radius, strength = pocket
    ray = np.empty(7)
    for node in range(shape.shape[1]):
        apart = first + node - station
        if abs(apart) >= tables.shape[1]:
            continue
        level, slope, side = shape[0, node] / _LAYER, shape[1, node], np.sign(apart)
        row, secant = int(level), np.sqrt(1 + slope**2)
        for trips in range(len(legs)):
            for k in range(7):
                above = tables[row, abs(apart), trips, k]
                ray[k] = above + (level - row) * (tables[row + 1, abs(apart), trips, k] - above)
            miss = (station * STEP + side * ray[_CROSSING] - x) * ray[_SLANT] / radius
            if abs(miss) < 5 and shape[0, node] > depth:
                ray[_AMPLITUDE] *= np.exp(strength * np.exp(-(miss**2) / 2))
            legs[trips, _TIME, node] = ray[_TIME]
            legs[trips, _AMPLITUDE, node] = ray[_AMPLITUDE] * np.sqrt(secant * STEP)
            legs[trips, _SINE, node] = (side * ray[_SINE] + slope * ray[_COSINE]) / secant
            legs[trips, _COSINE, node] = (ray[_COSINE] - slope * side * ray[_SINE]) / secant
            legs[trips, _CURVATURE, node] = ray[_CURVATURE]


@kernel
def _integrate(
    steps: Array,
    stations: Indices,
    first: int,
    shape: Array,
    avo: Array,
    tables: Array,
    pocket: tuple[float, ...],
    sea_floor: float,
    interval: float,
) -> None:
    """Add one reflector. Each element of it spreads evenly between the times of its two ends."""
    lowest, highest = stations.min(), stations.max()
    start = max(lowest - _APERTURE - first, 0)
    stop = min(highest + _APERTURE + 1 - first, shape.shape[1])
    if stop - start < 2:
        return
    first, nodes = first + start, stop - start
    shape, avo = shape[:, start:stop].copy(), avo[:, start:stop].copy()
    legs = np.zeros((highest - lowest + 1, tables.shape[2], 5, nodes), np.float32)
    for station in range(lowest, highest + 1):
        _legs_to(station, first, shape, tables, pocket, legs[station - lowest])
    inward = _APERTURE - np.abs(np.arange(-_APERTURE, _APERTURE + 1))
    taper = (np.sin(np.pi / 2 * np.minimum(inward / _TAPER, 1)) ** 2).astype(np.float32)
    time, mass = np.empty(len(taper), np.float32), np.empty(len(taper), np.float32)
    for trace in range(len(steps)):
        source, receiver = stations[0, trace], stations[1, trace]
        edge = (source + receiver) // 2 - first - _APERTURE
        a, b = max(edge, 0), min(edge + len(taper), nodes)
        if b - a < 2:
            continue
        for down in range(tables.shape[2]):
            for up in range(tables.shape[2] - down):
                s, g = legs[source - lowest, down], legs[receiver - lowest, up]
                _weigh(s, g, avo, a, b, taper[a - edge :], time, mass)
                if time[(b - a) // 2] > interval * steps.shape[1] and b - a == len(taper):
                    break
                scale = (-sea_floor) ** (down + up) / np.sqrt(2 * np.pi)
                _spread(steps[trace], time, mass, b - a, scale, interval)


@kernel
def _weigh(
    s: Array, g: Array, avo: Array, a: int, b: int, taper: Array, time: Array, mass: Array
) -> None:
    half = np.float32(0.5)
    for j in range(b - a):
        k = np.uint64(a + j)
        opening = s[_COSINE, k] * g[_COSINE, k] + s[_SINE, k] * g[_SINE, k]
        reflectivity = avo[0, k] + avo[1, k] * (half - half * opening)
        obliquity = half * (s[_COSINE, k] + g[_COSINE, k])
        spreading = s[_AMPLITUDE, k] * g[_AMPLITUDE, k]
        across = np.sqrt(s[_CURVATURE, k] + g[_CURVATURE, k])
        time[j] = s[_TIME, k] + g[_TIME, k]
        mass[j] = taper[j] * reflectivity * obliquity * spreading / across


@kernel
def _spread(
    steps: Array, time: Array, mass: Array, count: int, scale: float, interval: float
) -> None:
    """A box for each element, stored as the steps where one box gives way to the next."""
    rate, last = 1 / interval, len(steps) - 1
    here, before = time[0] * rate, 0.0
    for j in range(count):
        there, height = here, 0.0
        if j + 1 < count:
            there = time[j + 1] * rate
            if abs(there - here) < 0.01:
                there = here + 0.01
            height = scale / 2 * (mass[j] + mass[j + 1]) / (there - here)
        if here < last:
            whole = np.floor(here)
            sample, late = np.uint32(whole), (here - whole) * (height - before)
            steps[sample] += height - before - late
            steps[sample + np.uint32(1)] += late
        here, before = there, height
