"""First arrivals through a gridded v(x, z), in one table for each surface position."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import RectBivariateSpline, make_interp_spline

from ..algebra.axes import Array, Axis
from ..algebra.inputs import check_speed, real_array, warn
from ..simd.compiled import threaded_map
from ..simd.lanes import aligned_zeros
from .image import SLOWNESS, WIDTH, ImageRays, cell_sizes, choose_knots, in_blocks

TIME2, RATE, SINE, COSINE, BEND, GREEN, CURVATURE, TOP, REACHED, STATION_QUANTITIES = range(10)
"""A leg in a depth model: t², d(t²)/dξ for its surface position ξ, its direction at the image point
and the second difference of that cosine over stations, its amplitude, 1/σ, the velocity at ξ, and
how far to trust it.

Direction, amplitude and 1/σ are stored times t. Each is then linear in ξ at constant velocity, so
interpolation is exact even for a point far shallower than the stations are apart. A gradient bends
the cosine first."""

_WIDEST, _CLOSEST = 100.0, 25.0  # m between stations: the closest takes four times the memory
_CHANGE = 0.14  # of the velocity, over a depth of one station step: amplitudes then hold to 3%
_MARGIN = 400.0  # m of model beside and below the image, for rays that bend through it
_NUDGE = 1e-3  # of the least slowness²: an out-of-plane ray parameter², for σ
FLATTEST, STEEP = (float(np.cos(np.radians(angle))) for angle in (78, 70))
"""Rays fade out between these cosines of the take-off angle, as in time migration."""
_GRAZING = 1e-4  # the least cos² of a take-off angle, which keeps faded rays finite
_WEAKEST_FOCUS, _STRONGEST_FOCUS = 0.1, 10.0


class DepthRays(ImageRays):
    """Traveltimes, amplitudes and angles for 2.5-D depth imaging, from the eikonal equation.

    `position` (increasing) and `depth` are the image's axes in m. `velocity` is in m/s and should
    be smooth: a function of two axes that returns (x, z), or an array on the image's axes, which
    is continued unchanged beyond them. `surface` holds the source and receiver positions.

    Their span is covered by stations `station_step` m apart, each with one table, and traces are
    interpolated between stations. By default they are 100 m apart, or as close as 25 m where the
    velocity changes fast just below the surface. The eikonal grid has four nodes to 100 m, or to a
    `station_step` that is given, and twice as many downward. Tables take about
    36 B x stations x columns x 2 √(depth in m).
    """

    def __init__(
        self,
        depth: ArrayLike,
        position: ArrayLike,
        velocity: ArrayLike | Callable[[Array, Array], Array],
        surface: ArrayLike,
        *,
        station_step: float | None = None,
        cell: float | None = None,
    ) -> None:
        position, vertical = np.array(position, float), Axis("depth", depth, "m")
        cells = cell_sizes(position, cell)
        if position.ndim != 1 or (np.diff(position) <= 0).any():
            raise ValueError("depth imaging needs increasing positions along a line")
        grid_step = _WIDEST if station_step is None else station_step
        if not (0 < grid_step < np.inf and np.isfinite(surface).all()):
            raise ValueError("surface positions must be finite, and the station step positive")
        model = _checked(velocity if callable(velocity) else _gridded(position, vertical, velocity))

        above, knots = choose_knots(vertical, np.sqrt)
        bases = np.maximum(np.r_[0.0, above, vertical.coordinates[knots]], 0)
        bases = np.append(bases, bases[-1] + vertical.step)
        layers = model(position, (bases[1:] + bases[:-1]) / 2)
        check_speed(layers, "the depth model's velocities")
        top = model(position, bases[:1])[:, 0]
        super().__init__(position, cells, vertical, knots, np.diff(bases) / layers, layers, top)

        levels = bases[-len(knots) - 1 : -1]
        speed = in_blocks(model(position, levels), np.float32)
        self.table[:, :, SLOWNESS] = 1 / speed
        station_step = station_step or _choose_step(model, position)
        covered = np.asarray(surface) / station_step
        first = int(np.floor(covered.min())) - 1
        stations = np.arange(first, int(np.ceil(covered.max())) + 2)
        self.station_axis = float(first * station_step - self.origin), float(station_step)
        shape = len(stations), len(self.columns), len(knots), STATION_QUANTITIES, WIDTH
        self.stations = aligned_zeros(shape, np.float32)

        def solve(k: int) -> None:
            arrivals = _first_arrivals(
                model, stations[k] * station_step, grid_step, position, levels
            )
            for quantity, values in arrivals.items():
                self.stations[k, :, :, quantity] = in_blocks(values, np.float32)

        list(threaded_map(solve, range(len(stations))))
        at_surface = model(station_step * stations, bases[:1])[..., None]
        for block, local in enumerate(speed):
            _add_amplitudes(self.stations[:, block], local, at_surface, station_step)
        self.stations[:, :, levels <= 0, REACHED] = 0


def _choose_step(model: Callable[[Array, Array], Array], position: Array) -> float:
    """Rays bend between stations as fast as the velocity changes below them."""
    top, below = model(position, np.array([0.0, _WIDEST])).T
    step = _WIDEST * _CHANGE / max(float(np.abs(below / top - 1).max()), _CHANGE)
    if step < _CLOSEST:
        warn(
            f"the velocity changes so fast in the top {_WIDEST:g} m that shallow amplitudes may be "
            f"over 3% wrong: smooth the model, or give DepthRays station_step={step:.0f}"
        )
    return max(step, _CLOSEST)


def _first_arrivals(
    model: Callable[[Array, Array], Array], source: float, step: float, x: Array, z: Array
) -> dict[int, Array]:
    """t², direction and 1/σ on (x, z), from one station.

    A ray with the small out-of-plane slowness p sees the slowness sqrt(1/v² - p²) in the plane,
    and its eikonal falls short of t by σ p²/2. So a second solution gives σ = ∫ v ds.
    """
    import eikonalfm  # only depth imaging needs it

    dx, dz = step / 4, step / 8
    left = int(np.ceil((max(source - x[0], 0) + _MARGIN) / dx)) + 2
    right = int(np.ceil((max(x[-1] - source, 0) + _MARGIN) / dx)) + 2
    across, down = dx * np.arange(-left, right + 1), dz * np.arange((z[-1] + _MARGIN) // dz + 4)
    speed = model(source + across, down)
    p2 = _NUDGE / speed.max() ** 2
    # The factored solution is time over distance, which is smooth at the source.
    plain, nudged = (
        eikonalfm.factored_fast_marching(np.ascontiguousarray(v), (left, 0), (dx, dz), 2)
        for v in (speed, 1 / np.sqrt(speed**-2.0 - p2))
    )
    x, z = x - source, z[None]
    spline = RectBivariateSpline(across, down, plain)
    mean, by_x, by_z = (spline(x, z, dx=i, dy=j) for i, j in ((0, 0), (1, 0), (0, 1)))
    distance2 = np.maximum(x[:, None] ** 2 + z**2, 1.0)
    angle = np.arctan2(x[:, None] * mean + distance2 * by_x, z * mean + distance2 * by_z)
    # σ over distance is a mean velocity, so it lies near those of the model.
    moment = RectBivariateSpline(across, down, 2 * (plain - nudged) / p2, kx=1, ky=1)(x, z)
    moment = np.clip(moment, speed.min(), 2 * speed.max())
    return {
        TIME2: distance2 * mean**2,
        SINE: np.sin(angle),
        COSINE: np.cos(angle),
        CURVATURE: 1 / (np.sqrt(distance2) * moment),
    }


def _add_amplitudes(tables: Array, speed: Array, surface: Array, step: float) -> None:
    """Complete (station, knot, quantity, lane) with what differences between stations give.

    A leg's amplitude is G² = v₀ β / (σ cos α₀), for the take-off angle α₀ and the rate β at which
    the arriving ray turns as the station moves. `focus` is G² over its value in a linear gradient.
    """
    table = np.moveaxis(tables, 2, 0)
    table[RATE] = np.gradient(table[TIME2], axis=0, edge_order=2)
    sine2 = (table[RATE] * surface / (2 * step)) ** 2 / table[TIME2]
    takeoff = np.sqrt(np.maximum(1 - sine2, _GRAZING))
    time = np.sqrt(table[TIME2])
    across, down = time * table[SINE], time * table[COSINE]
    d_across, d_down = (np.gradient(v, step, axis=0, edge_order=2) for v in (across, down))
    plain_turn = takeoff * speed * table[CURVATURE]
    focus = np.abs(down * d_across - across * d_down) / (table[TIME2] * plain_turn)
    # Head waves hardly turn. They carry no ray amplitude, so they fade out.
    table[REACHED] = np.clip(focus / _WEAKEST_FOCUS - 1, 0, 1)
    focus = np.clip(focus, _WEAKEST_FOCUS, _STRONGEST_FOCUS)
    table[SINE], table[COSINE], table[TOP] = across, down, surface
    table[BEND, 1:-1] = np.diff(down, 2, axis=0)
    table[BEND, [0, -1]] = table[BEND, [1, -2]]
    table[CURVATURE] *= time
    table[GREEN] = np.sqrt(surface * speed * focus) * table[CURVATURE]


def bilinear(x: Array, z: Array, values: Array) -> Callable[[Array, Array], Array]:
    """A grid on (x, z) as a function of two other axes. It is constant beyond its edges."""

    def along(nodes: Array, rows: Array, at: Array) -> Array:
        if len(nodes) == 1:
            return np.repeat(rows, len(at), axis=0)
        return np.asarray(make_interp_spline(nodes, rows, k=1)(np.clip(at, nodes[0], nodes[-1])))

    return lambda new_x, new_z: along(z, along(x, values, new_x).T, new_z).T


def _gridded(x: Array, depth: Axis, velocity: ArrayLike) -> Callable[[Array, Array], Array]:
    values = real_array("velocity", velocity)
    if values.shape not in ((), (len(depth),), (len(x), len(depth))):
        raise ValueError(f"velocities of shape {values.shape} do not fit {len(x)} by {depth}")
    return bilinear(x, depth.coordinates, np.broadcast_to(values, (len(x), len(depth))))


def _checked(model: Callable[[Array, Array], Array]) -> Callable[[Array, Array], Array]:
    def sample(x: Array, z: Array) -> Array:
        speed = np.broadcast_to(real_array("velocity", model(x, z)), (len(x), len(z)))
        if not (np.isfinite(speed) & (speed > 0)).all():
            raise ValueError("the depth model's velocities must be finite and positive")
        return speed

    return sample
