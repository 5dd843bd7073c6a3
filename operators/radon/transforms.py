"""Radon transforms of common-midpoint gathers."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..algebra.axes import Array, Axis, Space, shape_of
from ..algebra.base import Operator
from ..algebra.inputs import SLOWEST, check_speed, real_array, unmasked, warn
from ..simd.compiled import over_rows
from ..simd.lanes import aligned_empty, aligned_zeros
from .batches import spread, stack
from .plain import PlainRadon
from .runs import spread_runs, stack_runs
from .taps import PAD, RUN, TILE, WIDTH, Curves, padded_length

_SHARP_IN_FLOAT32 = 2**19  # samples: beyond this, float32 rounds a time to over 1/16 of a sample
_COARSEST = 0.25  # s: no seismic trace is sampled this coarsely, nor more finely in ms
_LONGEST_MOVEOUT = 5  # record lengths: such a curve is on the record for few of the traces


class Radon(Operator):
    """Spread each cell of a scan along its curve in a gather (offset, time)."""

    def __init__(self, scan: Space, gather: Space, curves: Curves, dtype: DTypeLike) -> None:
        super().__init__(scan, gather, dtype=dtype)
        samples = padded_length(len(gather[1]))
        self._padded = len(gather[0]), samples, math.prod(shape_of(gather[2:]))
        if math.prod(self._padded) >= 2**31:
            raise ValueError(f"{self.shape[0]} samples are too many at once: use fewer gathers")
        if self.dtype == np.float32 and abs(curves.origin) + len(gather[1]) > _SHARP_IN_FLOAT32:
            warn(f"float32 cannot place events between the samples of {gather[1]}: use float64")
        self._curves = curves
        self._terms, self._batch = scan[: scan[0].name == "term"], gather[2:]
        self._cells = scan[len(self._terms) : len(scan) - len(self._batch)]
        self._layout = 1 + len(self._terms), -1, self._padded[2]
        self._loops = (spread_runs, stack_runs) if self._layout[2] == 1 else (spread, stack)

    def apply_forward(self, model: Array) -> Array:
        record = self._spread(model)[:, PAD : PAD + self.dimsd[1]]
        return np.ascontiguousarray(record).reshape(self.dimsd)

    def apply_adjoint(self, data: Array) -> Array:
        return self._stack(self._pad(data))

    def _spread(self, model: Array) -> Array:
        """The forward transform, on padded traces. The padding takes all that is off the record."""
        scan, padded = model.reshape(self._layout), aligned_zeros(self._padded, model.dtype)
        work = scan.size * len(padded)
        over_rows(self._loops[0], len(padded), scan, padded, self._curves, work=work)
        return padded

    def _stack(self, padded: Array) -> Array:
        cells = len(self._curves.row)
        room = aligned_empty if cells == math.prod(shape_of(self._cells)) else aligned_zeros
        scan = room(self.dims, padded.dtype).reshape(self._layout)
        work = scan.size * len(padded)
        over_rows(self._loops[1], cells, scan, padded, self._curves, work=work, pieces=8)
        return scan.reshape(self.dims)

    def _pad(self, data: Array) -> Array:
        padded, end = aligned_empty(self._padded, data.dtype), PAD + self.dimsd[1]
        padded[:, :PAD], padded[:, PAD:end], padded[:, end:] = 0, np.atleast_3d(data), 0
        return padded

    def keeps_apart(self, axis: int) -> bool:
        return bool(self._batch) and axis == -1

    def with_gradient(self, slope: ArrayLike) -> Radon:
        """The transform of a scan with a first axis of two terms, whose events have AVO.

            d = H m₀ + Diagonal(slope) H m₁

        `slope` has a value for each offset. This takes little more time than H alone.
        """
        values = np.array(real_array("slope", slope))
        if values.shape != self.dimsd[:1] or not np.isfinite(values).all():
            raise ValueError(f"slope must hold a finite value for each of {self.range[0]}")
        curves = self._curves._replace(slope=values)
        scan = Axis.index("term", 2), *self._cells, *self._batch
        return Radon(scan, self.range, curves, self.dtype)

    def restricted(self, keep: ArrayLike) -> Radon:
        """The transform of the cells `scan[keep]` alone, at a cost in proportion to their number.

        `keep` is a boolean array (curve, time), the same for every term and gather.
        """
        chosen, shape = unmasked("keep", keep), shape_of(self._cells)
        if chosen.dtype != bool or chosen.shape != shape or not chosen.any():
            raise ValueError(f"keep must be a boolean array of shape {shape}, and not all False")
        curves = self._curves.of_cells(chosen.ravel()[self._curves.row])
        renumbered = curves._replace(row=(np.cumsum(chosen) - 1)[curves.row])
        scan = *self._terms, Axis("cell", np.flatnonzero(chosen)), *self._batch
        return Radon(scan, self.range, renumbered, self.dtype)

    def _alone(self, offset: Array, slope: Array) -> Radon:
        """One gather of a batch on other offsets, for curves whose moveout goes with offset²."""
        unit = self._curves.distance.max() / (np.square(self.range[0].coordinates).max() or 1)
        curves = self._curves._replace(distance=unit * np.square(offset), slope=slope)
        one = Axis.index("gather", 1)
        return Radon((*self.domain[:-1], one), (*self.range[:-1], one), curves, self.dtype)

    def plain(self) -> Operator:
        """The same operator in a few lines of NumPy, for reading."""
        curves = self._curves
        samples = np.full((self.dimsd[0], math.prod(shape_of(self._cells))), np.nan)
        samples[:, curves.row] = curves.apex + curves.curvature * curves.distance[:, None]
        samples = np.sqrt(samples) if curves.hyperbolic else samples
        arrival = self.range[1].coordinates[0] + self.range[1].step * (samples - curves.origin)
        amplitude = np.array([np.ones(self.dimsd[0]), curves.slope][: self._layout[0]])
        return PlainRadon(self.domain, self.range, arrival, amplitude, self.dtype)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        geometry = 0.02 * np.arange(9), [0, 90, 200], [1500, 3000]
        one, many = (HyperbolicRadon(*geometry, gathers=n, dtype=dtype) for n in (None, 21))
        keep = np.arange(18).reshape(2, 9) % 4 > 0
        return {
            "restricted": one.restricted(keep),
            "with gradient": one.with_gradient([-1, 0.2, 2]),
            "both, 21 gathers": many.with_gradient([-1, 0.2, 2]).restricted(keep),
        }


class HyperbolicRadon(Radon):
    """Model a gather as a sum of hyperbolas: (velocity, time) -> (offset, time).

        d(h, t) = Σ m(v, τ)   over the v and τ for which   t² = τ² + h² / v²

    time: evenly spaced, in s, from any origin. Samples of the scan before time zero model nothing.
    offset: full offsets in m, in any order; they may be signed or repeated.
    velocity: rms velocities in m/s. Steps that are even in 1 / v² resolve moveout evenly.
    gathers: transform this many gathers at once, along a last axis. Multiples of 16 are fastest.

    A unit sample of the scan gives unit amplitude at every offset, shared linearly between two
    time samples. There are no weights, and the adjoint is the plain stack. Weights, mutes and dead
    traces are factors: see `gather_weights` and `cosine_weighted`.
    """

    def __init__(
        self,
        time: ArrayLike,
        offset: ArrayLike,
        velocity: ArrayLike,
        *,
        gathers: int | None = None,
        dtype: DTypeLike = np.float32,
    ) -> None:
        velocities = Axis("velocity", velocity, "m/s")
        if velocities.coordinates.min() <= 0:
            raise ValueError(f"velocities must be positive: got {velocities}")
        scan, gather = _spaces(velocities, time, offset, gathers)
        cells, curve, tau, origin = _cells(scan)
        distance = np.square(gather[0].coordinates / gather[1].step)
        _check_units(velocities.coordinates, *gather[:2])
        curves = Curves(*cells, tau**2, curve**-2, distance, 0 * distance, origin, hyperbolic=True)
        super().__init__(scan, gather, curves if origin >= 0 else curves.of_cells(tau >= 0), dtype)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        time, offset, velocity = 0.02 * np.arange(12), [0, -130, 130, 310], [1500, 2200, 4000]
        return {
            "one gather": cls(time, offset, velocity, dtype=dtype),
            "negative time origin": cls(time - 0.05, offset[:3], velocity, dtype=dtype),
            "21 gathers": cls(time[4:], offset, velocity[:2], gathers=21, dtype=dtype),
        }


class ParabolicRadon(Radon):
    """Model a moveout-corrected gather as a sum of parabolas: (moveout, time) -> (offset, time).

        d(h, t) = Σ m(q, τ)   over the q and τ for which   t = τ + q (h / h_max)²

    `moveout` q is the residual moveout at the largest offset, in s. The other arguments, and the
    effect on amplitude, are those of `HyperbolicRadon`.
    """

    def __init__(
        self,
        time: ArrayLike,
        offset: ArrayLike,
        moveout: ArrayLike,
        *,
        gathers: int | None = None,
        dtype: DTypeLike = np.float32,
    ) -> None:
        scan, gather = _spaces(Axis("moveout", moveout, "s"), time, offset, gathers)
        cells, curve, tau, origin = _cells(scan)
        squared = gather[0].coordinates ** 2
        distance = squared / (squared.max() or 1) / gather[1].step
        _check_moveout(scan[0], gather[1], np.abs(scan[0].coordinates), "ms")
        curves = Curves(*cells, tau, curve, distance, 0 * distance, origin, hyperbolic=False)
        super().__init__(scan, gather, curves, dtype)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        time, offset, moveout = 0.02 * np.arange(12), [0, -130, 130, 310], [-0.05, 0, 0.13]
        return {
            "one gather": cls(time, offset, moveout, dtype=dtype),
            "5 gathers": cls(time, offset, moveout, gathers=5, dtype=dtype),
        }


class LinearRadon(Radon):
    """Model a gather as a sum of straight lines: (slowness, time) -> (offset, time).

        d(h, t) = Σ m(p, τ)   over the p and τ for which   t = τ + p h

    `slowness` p is in s/m, and both it and the offset h keep their sign. The adjoint is the slant
    stack. The other arguments, and the effect on amplitude, are those of `HyperbolicRadon`.
    """

    def __init__(
        self,
        time: ArrayLike,
        offset: ArrayLike,
        slowness: ArrayLike,
        *,
        gathers: int | None = None,
        dtype: DTypeLike = np.float32,
    ) -> None:
        scan, gather = _spaces(Axis("slowness", slowness, "s/m"), time, offset, gathers)
        cells, curve, tau, origin = _cells(scan)
        distance = gather[0].coordinates / gather[1].step
        moveout = np.abs(scan[0].coordinates) * np.ptp(gather[0].coordinates)
        _check_moveout(scan[0], gather[1], moveout, "s/km, or velocities")
        curves = Curves(*cells, tau, curve, distance, 0 * distance, origin, hyperbolic=False)
        super().__init__(scan, gather, curves, dtype)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        time, offset, slowness = 0.02 * np.arange(12), [0, -130, 130, 310], [-3e-4, 0, 5e-4]
        return {
            "one gather": cls(time, offset, slowness, dtype=dtype),
            "5 gathers": cls(time, offset, slowness, gathers=5, dtype=dtype),
        }


def _check_units(velocity: Array, offset: Axis, time: Axis) -> None:
    """Units that agree with each other, such as km and km/s, give the right curves and pass."""
    longest = np.abs(offset.coordinates).max()
    if longest / velocity.max() > np.abs(time.coordinates).max():
        check_speed(velocity)
    elif velocity.min() > SLOWEST and time.step >= _COARSEST:
        warn(f"time must be in s, and its step is {time.step:g}: this looks like ms")
    elif 0 < longest < min(SLOWEST, velocity.min() * time.step):
        warn(f"offsets must be in m, and the largest is {longest:g}: these look like km")


def _check_moveout(curves: Axis, time: Axis, moveout: Array, other_unit: str) -> None:
    """`moveout` is each curve's across the gather, in s."""
    if np.median(moveout) > _LONGEST_MOVEOUT * np.ptp(time.coordinates):
        warn(
            f"most curves of {curves} leave the record at once: {curves.name} must be in "
            f"{curves.unit}, and this looks like {other_unit}"
        )


def _spaces(
    curve: Axis, time: ArrayLike, offset: ArrayLike, gathers: int | None
) -> tuple[Space, Space]:
    if gathers is not None and gathers < 1:
        raise ValueError(f"gathers must be at least 1, or None, not {gathers}")
    times = Axis("time", time, "s")
    batch = () if gathers is None else (Axis.index("gather", gathers),)
    return (curve, times, *batch), (Axis("offset", offset, "m"), times, *batch)


def _cells(scan: Space) -> tuple[tuple[Array, Array], Array, Array, float]:
    """Each cell's row and place, curve and τ, in the order of the visit, and the first τ.

    τ is in samples.
    """
    curve, time = scan[:2]
    # Rounded, so that a sample at time zero cannot fall a hair before it.
    origin = round(time.coordinates[0] / time.step, 4)
    runs = np.arange(0, len(time), RUN * TILE)[:, None] + RUN * np.arange(TILE)
    tiles = runs[:, None, :, None] + np.arange(WIDTH)
    sample, number = np.broadcast_arrays(tiles, np.arange(len(curve))[:, None, None])
    exists = (np.arange(WIDTH) < RUN) & (sample < len(time))
    sample, number = sample[exists], number[exists]
    cells = number * len(time) + sample, np.flatnonzero(exists)
    return cells, curve.coordinates[number], origin + sample, origin
