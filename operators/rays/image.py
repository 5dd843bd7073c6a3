"""Rays between the surface and the points of an image, in the form that Kirchhoff kernels read.

Image columns come in blocks of `WIDTH`, one for each SIMD lane. Down a column, rays are evaluated
at knots and interpolated between them. Tables have the shape (block, knot, quantity, lane).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.axes import Array, Axis
from ..algebra.inputs import check_speed, real_array
from ..simd.compiled import kernel
from ..simd.lane_math import part
from ..simd.lanes import aligned_zeros, load, store

WIDTH = 16

X, Y, CELL, COLUMN_QUANTITIES = range(4)
"""What is known of a column: where it is, and the ground that it stands for."""

# What is known at a knot. With q = distance², and s = q / (q + DEPTH2), the one-way time is
#     t² = VERTICAL2 + q (SERIES₀ + SERIES₁ s + ... + SERIES₄ s⁴),
# and rays fade out towards q = REACH2, over a width of 1 / FADE.
VERTICAL2, DEPTH2, REACH2, FADE, SLOWNESS, SURFACE, THICKNESS, SERIES = range(8)
KNOT_QUANTITIES = SERIES + 5

# Rays that fit the series, by their angle in the fastest layer. The last two bound the fade.
_FAN = np.sin(np.radians([12.0, 24, 35, 45, 54, 62, 70, 78]))
_KNOT_GAP = 0.034  # s, at 1 s. Growing as √time, it keeps interpolated times within 0.1 ms.


class ImageRays:
    """Image columns, each with the flat layers that its own velocity function describes.

    `position` is in m: (column,) along a line, or (column, 2) in 3-D. `cell` is the length or area
    that a column stands for. `knots` are sample numbers on the `vertical` axis. `delay` and
    `velocity` are (column or 1, layer): the one-way vertical time through each layer and its
    velocity. The last layers end at the knots, and one more lies below.
    """

    stations = np.zeros((0, 0, 0, 0, WIDTH), np.float32)
    """Tables for each surface position, which only `DepthRays` has."""
    station_axis = 0.0, 1.0
    """The first of those positions, from the origin, and their interval."""

    def __init__(
        self,
        position: Array,
        cell: ArrayLike,
        vertical: Axis,
        knots: Array,
        delay: Array,
        velocity: Array,
        surface: Array,
    ) -> None:
        self.position, self.vertical, self.knots = position, vertical, knots
        self.is_line = position.ndim == 1
        self.slowest = float(min(velocity.min(), surface.min()))
        # Measured from here, map coordinates keep their millimetres in float32.
        self.origin = position[0]
        cells = np.broadcast_to(np.asarray(cell, float), len(position))
        self.columns = in_blocks(np.column_stack([self.local(position), cells]), np.float32)

        above = delay.shape[1] - len(knots) - 1
        table = _fit_moveout(delay, velocity, above)
        # The harmonic mean of the layers on either side: Dix velocities jump at every pick.
        time, depth = (v[:, above:-1] + v[:, above + 1 :] for v in (delay, delay * velocity))
        table[..., SLOWNESS] = 1 / velocity[:, above + 1 :]
        np.divide(time, depth, out=table[..., SLOWNESS], where=depth > 0)
        table[..., SURFACE] = surface[:, None]
        per_sample = 0.5 / table[..., SLOWNESS] if vertical.name == "time" else 1.0
        table[..., THICKNESS] = vertical.step * per_sample
        self.table = in_blocks(
            np.broadcast_to(table, (len(position), *table.shape[1:])), np.float32
        )

    @property
    def column_axis(self) -> Axis:
        if self.is_line:
            return Axis("position", self.position, "m")
        return Axis.index("position", len(self.position))

    def local(self, points: Array) -> Array:
        """(x, y) from the origin, for points given like `position`."""
        moved = (points - self.origin).reshape(len(points), -1)
        return np.pad(moved, ((0, 0), (0, 2 - moved.shape[1])))

    def _vertical_rays(self) -> tuple[Array, Array]:
        """Two-way time in s and rms velocity in m/s, on (position, knot)."""
        vertical2, series = self._at_knots(VERTICAL2), self._at_knots(SERIES)
        return 2 * np.sqrt(vertical2), np.maximum(series, 1e-12) ** -0.5

    def _at_knots(self, quantity: int) -> Array:
        return from_blocks(self.table[:, :, quantity], len(self.position)).astype(float)

    def flat_angles(self, offset: ArrayLike) -> Array:
        """Degrees of incidence on flat reflectors, on (offset, position, time or depth).

        They are 90 where rays fade out, or do not arrive.
        """
        table = list(map(self._at_knots, range(KNOT_QUANTITIES)))
        above, fraction = knots_above(self.knots)
        offsets, samples = np.ravel(np.asarray(offset, float)), np.bincount(above)
        angles = np.empty((len(offsets), len(self.position), len(above)), np.float32)
        for q, out in zip((offsets / 2) ** 2, angles, strict=True):
            s = q / (q + table[DEPTH2])
            c0, c1, c2, c3, c4 = table[SERIES:]
            series = c0 + s * (c1 + s * (c2 + s * (c3 + s * c4)))
            slope = series + s * (1 - s) * (c1 + s * (2 * c2 + s * (3 * c3 + s * 4 * c4)))
            squared = np.maximum(table[VERTICAL2] + q * series, table[VERTICAL2])
            sine = np.sqrt(q / squared) * slope / table[SLOWNESS]
            at_knots = np.degrees(np.arcsin(np.clip(sine, 0, 1))).astype(np.float32)
            at_knots[(table[REACH2] - q) * table[FADE] < 1] = np.nan
            start, rise = at_knots[:, :-1], np.diff(at_knots)
            faded = np.isnan(rise)
            start[faded], rise[faded] = 90, 0
            np.multiply(rise.repeat(samples, axis=1), fraction.astype(np.float32), out=out)
            out += start.repeat(samples, axis=1)
        return angles


class TimeRays(ImageRays):
    """Curved rays for time migration, which takes the earth as flat layers around each column.

    `position` is in m: (column,) increasing along a line, or (column, 2) in 3-D. `time` is the
    image's two-way vertical time in s. `rms` is rms velocity in m/s: a number, or a function of
    time that returns (time,) or (column, time), such as `lambda t: field.rms(t, cdp)`. If `time`
    starts at zero it may also be an array of either shape. `cell` is the area in m² of a 3-D
    image cell; a line's cells follow from its positions.
    """

    def __init__(
        self,
        time: ArrayLike,
        position: ArrayLike,
        rms: ArrayLike | Callable[[Array], Array],
        *,
        cell: float | None = None,
    ) -> None:
        position, vertical = np.array(position, float), Axis("time", time, "s")
        cells = cell_sizes(position, cell)
        above, knots = choose_knots(vertical, lambda t: _KNOT_GAP * np.sqrt(t))
        bases = np.maximum(np.r_[0.0, above, vertical.coordinates[knots]], 0)
        bases = np.append(bases, bases[-1] + vertical.step)
        speed = np.atleast_2d(_sample_rms(rms, vertical, bases))
        if speed.shape not in ((1, len(bases)), (len(position), len(bases))):
            raise ValueError(f"the rms velocity does not fit {len(position)} image positions")
        check_speed(speed, "the rms velocity")
        if (speed == speed[0]).all():
            speed = speed[:1]
        gaps = np.diff(bases)
        dix = np.divide(np.diff(bases * speed**2), gaps, out=speed[:, 1:] ** 2, where=gaps > 0)
        interval = np.sqrt(np.maximum(dix, speed[:, 1:] ** 2 / 4))
        delay = np.tile(gaps / 2, (len(speed), 1))
        super().__init__(position, cells, vertical, knots, delay, interval, speed[:, 0])


def cell_sizes(position: Array, cell: float | None) -> Array:
    """Check image positions, and give the ground that each stands for."""
    if position.shape[1:] not in ((), (2,)) or position.ndim == 0 or position.size == 0:
        raise ValueError(f"image positions must be (n,) or (n, 2), not {position.shape}")
    if not np.isfinite(position).all():
        raise ValueError("image positions hold NaN or infinite values")
    if cell is not None:
        if not 0 < cell < np.inf:
            raise ValueError(f"the image cell must be positive, not {cell:g}")
        return np.full(len(position), cell)
    if position.ndim == 2 or len(position) == 1:
        raise ValueError("give cell=, the area of a 3-D image cell or the width of a lone column")
    return np.asarray(np.abs(np.gradient(position)))


def choose_knots(vertical: Axis, gap: Callable[[float], float]) -> tuple[Array, Array]:
    """Levels between the surface and the axis, and the axis's sample numbers, about `gap` apart."""
    start, step, count = vertical.coordinates[0], vertical.step, len(vertical)
    above, knots = [max(gap(0.0), step)], [0]
    while above[-1] < start:
        above.append(above[-1] + max(gap(above[-1]), step))
    while knots[-1] < count - 1:
        samples = round(gap(max(start + step * knots[-1], 0.0)) / step)
        knots.append(min(knots[-1] + max(samples, 2), count - 1))
    return np.array(above[:-1]), np.array(knots)


def knots_above(knots: Array) -> tuple[Array, Array]:
    """For each sample, the knot that begins its stretch, and how far it lies towards the next."""
    sample = np.arange(knots[-1] + 1)
    above = np.minimum(np.searchsorted(knots, sample, "right"), len(knots) - 1) - 1
    return above, (sample - knots[above]) / np.diff(knots)[above]


def in_blocks(values: Array, dtype: type | np.dtype[np.floating]) -> Array:
    """(column, ...) as (block, ..., lane). The last column fills the spare lanes."""
    blocks = aligned_zeros((-(-len(values) // WIDTH), *values.shape[1:], WIDTH), dtype)
    for block, out in enumerate(blocks):
        columns = np.minimum(block * WIDTH + np.arange(WIDTH), len(values) - 1)
        out[:] = np.moveaxis(values[columns], 0, -1)
    return blocks


def from_blocks(blocks: Array, columns: int) -> Array:
    """(block, ..., lane) as (column, ...)."""
    return np.moveaxis(blocks, -1, 1).reshape(-1, *blocks.shape[1:-1])[:columns]


@part
def get(table: Array, at: int, quantity: int) -> Any:
    """One quantity's lanes, from the knot that starts at flat index `at`."""
    return load(table, at + quantity * WIDTH, WIDTH)


@part
def put(table: Array, at: int, quantity: int, lanes: Any) -> None:
    store(table, at + quantity * WIDTH, lanes)


def _sample_rms(rms: ArrayLike | Callable[[Array], Array], axis: Axis, time: Array) -> Array:
    if callable(rms):
        return real_array("rms", rms(time))
    speed = real_array("rms", rms)
    if speed.ndim == 0:
        return np.full(len(time), speed)
    if speed.ndim > 2 or speed.shape[-1] != len(axis):
        raise ValueError(f"rms velocities of shape {speed.shape} do not fit {axis}")
    if axis.coordinates[0] > 1.5 * axis.step:
        raise ValueError(f"rays start above {axis}: give the rms velocity as a function of time")
    return np.array([np.interp(time, axis.coordinates, row) for row in np.atleast_2d(speed)])


def _fit_moveout(delay: Array, velocity: Array, above: int) -> Array:
    """(column, knot, quantity), with the series fitted to d(t²)/dq of exact rays."""
    table = np.zeros((len(delay), delay.shape[1] - above - 1, KNOT_QUANTITIES))
    for column, out in enumerate(table):
        normal, right = np.zeros((len(out), 4, 4)), np.zeros((len(out), 4, 1))
        _shoot(delay[column], velocity[column], above, _FAN, out, normal, right)
        series = np.linalg.solve(normal + 1e-12 * np.eye(4), right)[..., 0]
        out[:, SERIES + 1 :] = series * out[:, SERIES, None]
    return table


@kernel
def _shoot(
    delay: Array, velocity: Array, above: int, fan: Array, out: Array, normal: Array, right: Array
) -> None:
    """Fill in the vertical ray and the reach at each knot, and the normal equations of the fit."""
    vertical, moment, fastest = 0.0, 0.0, 0.0
    x, t, row = np.zeros(len(fan)), np.zeros(len(fan)), np.zeros(4)
    for last in range(above + len(out)):
        vertical += delay[last]
        moment += delay[last] * velocity[last] ** 2
        # The fan is shot afresh only if a faster layer narrows it.
        first = 0 if velocity[last] > fastest else last
        fastest = max(fastest, velocity[last])
        for j in range(len(fan)):
            if first == 0:
                x[j], t[j] = 0.0, 0.0
        for layer in range(first, last + 1):
            ratio, time, speed = velocity[layer] / fastest, delay[layer], velocity[layer]
            for j in range(len(fan)):
                slant = time / np.sqrt(1 - (fan[j] * ratio) ** 2)
                x[j] += slant * speed * fan[j] * ratio
                t[j] += slant
        k = last - above
        if k < 0:
            continue
        if vertical == 0:  # at or above the surface: out of reach
            out[k, VERTICAL2], out[k, DEPTH2], out[k, SERIES] = 1e-8, 1.0, fastest**-2.0
            continue
        out[k, VERTICAL2], out[k, DEPTH2] = vertical**2, vertical * moment
        out[k, REACH2], out[k, FADE] = x[-1] ** 2, 1 / (x[-1] ** 2 - x[-2] ** 2)
        out[k, SERIES] = vertical / moment
        for j in range(len(fan)):
            s = x[j] ** 2 / (x[j] ** 2 + out[k, DEPTH2])
            excess = t[j] * fan[j] / (fastest * x[j] * out[k, SERIES]) - 1
            for m in range(4):
                row[m] = s ** (m + 1) * (1 + (m + 1) * (1 - s))
            for m in range(4):
                right[k, m, 0] += row[m] * excess
                for n in range(4):
                    normal[k, m, n] += row[m] * row[n]
