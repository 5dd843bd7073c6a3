"""Where a line runs, and which bin each midpoint falls in. Coordinates are (n, 2), in metres."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy  # loads each part on first use, which most files never need

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError

_SAME_PLACE = 1.0  # m: many files hold whole metres
_BENDS = 40
_FITTED_POINTS = 4000
_MOST_BINS = 2**31 - 1


@dataclass(frozen=True, eq=False)
class Line:
    """A smooth track through scattered points, as close `nodes` with their `distance` along it."""

    nodes: Array
    distance: Array

    @classmethod
    def straight(cls, points: Array) -> Self:
        """The least-squares line. Distance is measured from the foot of the origin on it."""
        centre, direction = points.mean(0), main_direction(points)
        along = points @ direction
        ends = np.array([along.min() - 1, along.max() + 1])
        return cls(centre + np.outer(ends - centre @ direction, direction), ends)

    @classmethod
    def through(cls, points: Array, order: Array | None = None) -> Self:
        """A straight line where one fits, and otherwise a principal curve.

        `order`, such as the CDP number, grows along the line: it lets the curve follow hairpins.
        """
        points, order = _thinned(points), None if order is None else _thinned(order)
        best, direction = cls.straight(points), main_direction(points)
        along, scatter = points @ direction, best.scatter(points)
        if scatter <= max(_SAME_PLACE, 0.002 * np.ptp(along)):
            return best
        for parameter in [along] if order is None or np.ptp(order) == 0 else [along, order]:
            # A curve that may bend too often joins few points dot to dot, or snakes through many.
            bends = min(len(np.unique(np.rint(points) @ [1, 1j])) / 10, _BENDS)
            width = cls._smoothed(points, parameter, direction, max(bends, 1)).scatter(points)
            bends = max(min(bends, np.ptp(along) / (6 * width + _SAME_PLACE)), 1)
            for _ in range(2):
                curve = cls._smoothed(points, parameter, direction, bends)
                parameter = curve.project(points)[0]
            if curve.scatter(points) < 0.7 * scatter:
                best, scatter = curve, curve.scatter(points)
        return best

    @classmethod
    def _smoothed(cls, points: Array, parameter: Array, direction: Array, bends: float) -> Self:
        """Local straight-line fits of x and y against the parameter."""
        u = (parameter - parameter.min()) / np.ptp(parameter)
        knots, fitted = np.linspace(0, 1, 4 * _BENDS), []
        for knot in knots:
            lag = (u - knot) * bends
            weight = np.exp(-np.minimum(lag**2 - np.min(lag**2), 50))
            weight /= weight.sum()
            mean, mean_lag = weight @ points, weight @ lag
            lag -= mean_lag
            slope = (weight * lag) @ (points - mean) / (weight @ lag**2 + 1e-9)
            fitted.append(mean - slope * mean_lag)
        fine = np.linspace(0, 1, 50 * _BENDS)
        nodes = scipy.interpolate.CubicSpline(knots, fitted)(fine)
        if (nodes[-1] - nodes[0]) @ direction < 0:
            nodes = nodes[::-1]
        steps = np.hypot(*np.diff(nodes, axis=0).T)
        distance = nodes[0] @ direction + np.append(0, np.cumsum(steps))
        moving = np.append(True, steps > 1e-6)
        return cls(nodes[moving], distance[moving])

    def project(self, points: Array) -> tuple[Array, Array]:
        """Each point's distance along the line, and to its side."""
        steps = np.diff(self.nodes, axis=0)
        nearest = (
            scipy.spatial.KDTree(self.nodes[:-1] + steps / 2).query(points)[1]
            if len(steps) > 1
            else [0]
        )
        east, north = (steps / np.diff(self.distance)[:, None])[nearest].T
        x, y = (points - self.nodes[nearest]).T
        return self.distance[nearest] + x * east + y * north, y * east - x * north

    def scatter(self, points: Array) -> float:
        """The rms distance of points from the line."""
        return float(np.sqrt(np.mean(self.project(_thinned(points))[1] ** 2)))


@dataclass(frozen=True, eq=False)
class Lattice:
    """Coordinates are `origin + (inline, crossline) @ steps`. `bin` is a bin's side, in m."""

    origin: Array
    steps: Array
    bin: float

    @classmethod
    def fit(cls, lines: Array, xy: Array, slack: float = 1.0) -> Self | None:
        """None unless the numbers cover an area and follow the coordinates within `slack` bins."""
        some = _thinned(np.arange(len(lines)))
        increments = np.gcd.reduce(np.rint(lines - lines[0]).astype(np.int64))
        lines, xy = lines[some], xy[some]
        centre, middle = lines.mean(axis=0), xy.mean(axis=0)
        steps, _, rank, _ = np.linalg.lstsq(lines - centre, xy - middle, rcond=1e-6)
        size = float(np.sqrt(abs(np.linalg.det(steps)) * increments.prod()))
        scatter = np.median(np.hypot(*((lines - centre) @ steps + middle - xy).T))
        if rank < 2 or np.linalg.cond(steps) > 1e3 or not scatter < slack * size:
            return None
        return cls(middle - centre @ steps, steps, size)

    def coordinates(self, lines: Array) -> Array:
        return np.asarray(self.origin + lines @ self.steps)

    def lines(self, xy: Array) -> Array:
        return np.asarray((xy - self.origin) @ np.linalg.inv(self.steps))


def _thinned(values: Array) -> Array:
    if len(values) <= _FITTED_POINTS:
        return values
    return values[np.random.default_rng(0).choice(len(values), _FITTED_POINTS, replace=False)]


def main_direction(points: Array) -> Array:
    """The unit vector along which the points spread most, with its larger component positive."""
    centred = points - points.mean(0)
    if np.abs(centred).max() < 1e-6:
        return np.array([1.0, 0.0])
    direction = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    return np.asarray(direction * np.sign(direction[np.abs(direction).argmax()]))


def on_a_straight_line(points: Array) -> bool:
    return Line.straight(points).scatter(points) <= _SAME_PLACE


def covers_an_area(source: Array, receiver: Array, line: Line) -> bool:
    """Whether the midpoints lie too far from their `line` for a 2-D survey, even a crooked one."""
    midpoint = _thinned(source + receiver) / 2
    length = float(np.ptp(midpoint @ main_direction(midpoint)))
    if line.scatter(midpoint) <= max(5 * _SAME_PLACE, 0.03 * length):
        return False
    # Bends scatter the midpoints widely, but the stations still follow one track.
    stations = np.vstack([_thinned(source), _thinned(receiver)])
    return Line.through(stations).scatter(stations) > 0.01 * length


def bin_line(along: Array, source: Array, receiver: Array, size: float | None) -> Indices:
    """CDP numbers from 1. Without a `size`, bins follow the midpoints where these form regular
    clusters, and are otherwise half a receiver interval long."""
    if size is None:
        places = np.unique(along)
        starts = np.flatnonzero(np.append(True, np.diff(places) > 1.5 * _SAME_PLACE))
        first, last = places[starts], places[np.append(starts[1:], len(places)) - 1]
        if np.ptp(along) <= 2 * _SAME_PLACE:
            return np.ones(len(along), np.int64)
        if len(starts) > 1:
            gaps = np.diff(first + last) / 2
            steps = gaps / np.median(gaps)
            regular = np.abs(steps - np.maximum(np.rint(steps), 1)).max() < 0.2
            if regular and np.max(last - first) < 0.4 * np.median(gaps):
                numbers = np.cumsum(np.append(1, np.rint(steps))).astype(np.int64)
                return numbers[np.searchsorted(first, along, side="right") - 1]
        size = float(np.hypot(*_half_station_step(source, receiver)))
    return _bin_numbers(along, size)


def bin_area(
    midpoint: Array, source: Array, receiver: Array, size: float | None
) -> tuple[Indices, Indices]:
    """Inline and crossline numbers from 1, of square bins laid along the receiver lines."""
    step = _half_station_step(source, receiver)
    length = float(np.hypot(*step))
    east, north = step / length
    inline = _bin_numbers(midpoint @ [-north, east], size or length)
    return inline, _bin_numbers(midpoint @ [east, north], size or length)


def _half_station_step(source: Array, receiver: Array) -> Array:
    """Half the usual vector from a receiver to the next one of the same shot."""
    shots = np.rint(source / _SAME_PLACE) @ [1, 1j]
    names, counts = np.unique(shots, return_counts=True)
    stations = np.unique(receiver[shots == names[counts.argmax()]], axis=0)
    if len(stations) < 2:  # one trace a shot: midpoints are a whole step apart
        stations = np.unique(source + receiver, axis=0)
    if len(stations) < 2:
        return np.array([_SAME_PLACE, 0.0])
    steps = (stations[scipy.spatial.KDTree(stations).query(stations, 2)[1][:, 1]] - stations) @ [
        1,
        1j,
    ]
    # A square grid looks the same after a quarter turn, so the angle is averaged modulo 90°.
    angle = np.angle(np.sum((steps / np.abs(steps)) ** 4)) / 4
    return np.asarray(np.median(np.abs(steps)) / 2 * np.array([np.cos(angle), np.sin(angle)]))


def _bin_numbers(position: Array, size: float) -> Indices:
    if np.ptp(position) > size * _MOST_BINS:
        raise InputError(f"bins of {size:g} m are too many to number: give a larger --bin-size")
    cycles = (position - position.min()) / size
    # Centres go where the midpoints cluster, so that rounding does not split a cluster.
    pull = np.mean(np.exp(2j * np.pi * cycles))
    phase = np.angle(pull) / (2 * np.pi) if abs(pull) > 0.1 else 0.25
    numbers = np.rint(cycles - phase).astype(np.int64)
    return np.asarray(numbers - numbers.min() + 1)
