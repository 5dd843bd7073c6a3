"""Kirchhoff modelling, its adjoint, and its true-amplitude inverse."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..algebra.axes import Array, Axis
from ..algebra.base import Operator
from ..algebra.inputs import real_array
from ..rays.depth import DepthRays
from ..rays.image import ImageRays, TimeRays
from ..signal.directivity import Directivity
from .bank import TraceBank
from .plain import PlainKirchhoff
from .plan import INVERSE, MODELLING, SPIKES, Settings
from .walk import Walk

APERTURE, MAX_DIP = 4000.0, 60.0
FULL_APERTURE, FULL_DIP = 0.8, 0.75
"""The fractions of the aperture and of the dip limit at which their tapers begin."""

_EVEN_DITHER = np.array([0.7548777, 0.5698403])  # the golden ratio's counterpart in a plane


class Kirchhoff(Operator):
    """Primary reflections from an image: (offset class, position, time or depth) -> (trace, time).

        d(t) = c Σ K m D δ(t - T)

    sums over image cells. T is the time from source to cell to receiver, and K holds spreading and
    obliquity. D is d/dt and c = 1/2π in 3-D. On a line, both are replaced by their square roots,
    for a point source over an earth that does not change across the line (2.5-D). A reflector
    imaged as R w is recorded as R w(t - T) / L. `.H` is the adjoint, and `.inverse()` returns R w.

    `source` and `receiver` are in m, given like the positions of `rays`. Each trace sees the image
    of its `offset_class`, counted from 0, and traces of class -1 see nothing. `classes` is their
    number, if the last ones have no trace.

    Weights fade over the last fifth of `aperture` (m from the midpoint) and the last quarter of
    `max_dip` (degrees). `spacing` (m between midpoints, for all traces or each) turns on
    anti-aliasing. With a `wavelet`, centred on its middle sample, the model is R itself: one spike
    for each reflector in each column.

    `line_source` gives the plain 2-D weights, of R w₂ / √L, and leaves the wavelet's phase alone.
    For the 2-D Green's function, a point source's w / r integrated along the strike, w₂ is the far
    field: sqrt(2π v) times the causal half integral of w, with v the velocity at the surface. It
    lags w by 45°. `line_to_point` gives traces for which the image is R w.
    """

    def __init__(
        self,
        time: ArrayLike,
        source: ArrayLike,
        receiver: ArrayLike,
        rays: ImageRays,
        offset_class: ArrayLike = 0,
        *,
        classes: int | None = None,
        aperture: float = APERTURE,
        max_dip: float = MAX_DIP,
        spacing: ArrayLike = 0.0,
        wavelet: ArrayLike | None = None,
        directivity: Directivity | None = None,
        line_source: bool = False,
        dtype: DTypeLike = np.float32,
    ) -> None:
        axis, ends = Axis("time", time, "s"), _check_ends(source, receiver, rays)
        member = _per_trace("offset_class", offset_class, len(ends[0]), least=-1).astype(np.intp)
        classes = max(int(member.max()) + 1, 1) if classes is None else classes
        climb = _per_trace("spacing", spacing, len(member), least=0) / axis.step
        wavelet = None if wavelet is None else real_array("wavelet", wavelet)
        faults = {
            f"offset class {member.max()} is not among {classes}": member.max() >= classes,
            f"the aperture must be positive, not {aperture:g}": not 0 < aperture < 1e9,
            f"the dip limit must be between 0 and 90°, not {max_dip:g}": not 0 < max_dip <= 90,
            "line-source weights need a line, not a 3-D image": line_source and not rays.is_line,
            "the wavelet must be 1-D, with an odd number of samples": wavelet is not None
            and (wavelet.ndim != 1 or len(wavelet) % 2 == 0),
        }
        for fault in filter(faults.get, faults):
            raise ValueError(fault)
        image = Axis.index("offset class", classes), rays.column_axis, rays.vertical
        super().__init__(image, (Axis.index("trace", len(member)), axis), dtype=dtype)

        self.rays, self.offset_class = rays, member
        self.offset: Array = np.hypot(*(rays.local(ends[1]) - rays.local(ends[0])).T)
        self._order, self._steepest = 0.5 if rays.is_line else 1.0, 2 * climb.max() / rays.slowest
        bank = TraceBank(axis, self._order, self._steepest, wavelet)
        cosine2 = np.cos(np.radians([max_dip, FULL_DIP * max_dip])) ** 2
        settings = Settings(
            weights=MODELLING if wavelet is None else SPIKES,
            is_line=rays.is_line,
            line_source=bool(line_source),
            aperture2=float(aperture) ** 2,
            aperture_fade=1 / (float(aperture) ** 2 * (1 - FULL_APERTURE**2)),
            dip_cosine2=float(cosine2[0]),
            dip_fade=float(1 / (cosine2[1] - cosine2[0])),
            first_time=float(bank.first_time),
            samples_per_second=bank.samples_per_second,
            top_level=float(bank.levels - 1),
            first_station=rays.station_axis[0],
            station_step=rays.station_axis[1],
        )
        takeoff = np.degrees(np.arcsin(np.sqrt(np.linspace(0, 1, 129))))
        responses = np.zeros((0, len(takeoff)), np.float32)
        if directivity is not None:
            responses = np.array([directivity.source(takeoff), directivity.receiver(takeoff)], "f4")
        rounding = _level_rounding((ends[0] + ends[1]) / 2, climb * axis.step)
        traces = np.column_stack([*map(rays.local, ends), climb, rounding]).astype(np.float32)
        # A spike of area 1 has the height 1/dt, and a wavelet is sampled already.
        scale = (2 * np.pi) ** -self._order / (axis.step if wavelet is None else 1)
        scales = np.full(len(member), scale)
        self._walk = Walk(rays, bank, settings, traces, member, classes, responses, scales)

    def apply_forward(self, model: Array) -> Array:
        return self._walk.to_traces(model)

    def apply_adjoint(self, data: Array) -> Array:
        return np.asarray(self._walk.to_image(data.__getitem__, data.dtype)[0])

    def plain(self) -> Operator:
        """The same operator in a few lines of NumPy, for reading."""
        return PlainKirchhoff(self.domain, self.range, self._walk, self.dtype)

    def inverse(self, tile: ArrayLike) -> KirchhoffInverse:
        """True-amplitude migration. `tile` is the midpoint length or area of each trace."""
        return KirchhoffInverse(self, tile)

    def angles(self) -> Array:
        """Degrees of incidence on flat reflectors at each class's mean offset, on `domain`.

        They are NaN where rays fade out, so `K @ Shuey(K.angles(), K.domain)` models traces from
        intercept and gradient. Migration measures the angles of dipping reflectors.
        """
        fold, total = (
            np.bincount(self.offset_class + 1, weights, self.dims[0] + 1)[1:]
            for weights in (None, self.offset)
        )
        angles = self.rays.flat_angles(total / np.maximum(fold, 1))
        return np.where(angles < 90, angles, np.nan)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        time, x = 0.1 + 0.008 * np.arange(12), np.array([0.0, 25, 45])
        line = TimeRays(time, x, lambda t: 1500 + x[:, None] + 900 * t)
        area = TimeRays(time, np.c_[x, x[::-1]], 1800.0, cell=400.0)
        depth = DepthRays(1000 * time, x, lambda x, z: 1800 + x[:, None] / 5 + z, [-30, 95])
        marine = Directivity(6.0, 10.0, 20.0, 12.5)
        return {
            "2.5-D": cls(time, x - 30, x + 50, line, [0, 1, 0], spacing=50, dtype=dtype),
            "2-D, with a wavelet and directivity": cls(
                *(time, x, x + 40, line),
                wavelet=[-0.3, 1, -0.6],
                directivity=marine,
                line_source=True,
                dtype=dtype,
            ),
            "3-D": cls(time, np.c_[x, x], np.c_[x + 30, -x], area, dtype=dtype),
            "depth": cls(time, x - 30, x + 50, depth, spacing=25, dtype=dtype),
        }


class KirchhoffInverse(Operator):
    """True-amplitude migration: the asymptotic inverse of a `Kirchhoff` operator.

        m = c Σ tile (h / K) Dᵀd(T)

    sums over the traces of a class. A reflection R w(t - T) / L comes out as R w, stretched as
    by moveout correction, if the tiles cover its Fresnel zone and that lies inside the tapers.
    """

    def __init__(self, modelling: Kirchhoff, tile: ArrayLike) -> None:
        super().__init__(modelling.range, modelling.domain, dtype=modelling.dtype)
        walk, order = modelling._walk, modelling._order
        self._walk = replace(
            walk,
            bank=TraceBank(self.domain[1], order, modelling._steepest, None),
            settings=walk.settings._replace(weights=INVERSE),
            scale=(2 * np.pi) ** -order * _per_trace("tile", tile, self.dims[0], least=0),
        )

    def apply_forward(self, model: Array) -> Array:
        return np.asarray(self._walk.to_image(model.__getitem__, model.dtype)[0])

    def apply_adjoint(self, data: Array) -> Array:
        return self._walk.to_traces(data)

    def plain(self) -> Operator:
        """The same operator in a few lines of NumPy: the adjoint of a sum with other weights."""
        return PlainKirchhoff(self.range, self.domain, self._walk, self.dtype).H

    def with_angle_sum(self, read: Callable[[Array], Array]) -> Array:
        """The image, and the same sum with each term times sin² of its reflection angle.

        `read(indices)` returns those traces, so they can stream from a file.
        """
        return self._walk.to_image(read, self.dtype, images=2)

    def weight_sum(self) -> Array:
        """The sum of the weights that reach each image point."""
        return np.asarray(self._walk.to_image(None, self.dtype)[0])

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        examples = Kirchhoff.examples(dtype).items()
        return {name: cls(op, [20, 25, 0.5]) for name, op in examples if isinstance(op, Kirchhoff)}


def _level_rounding(midpoint: Array, spacing: Array) -> Array:
    """Round to the nearest anti-alias level on a line, and dither between neighbours in 3-D.

    There a step in the filter runs round a whole ring of traces, and would image as a reflector.
    """
    if midpoint.ndim == 1:
        return np.full(len(midpoint), 0.5)
    return np.asarray(midpoint @ _EVEN_DITHER / np.maximum(spacing, 1e-3) % 1)


def _check_ends(source: ArrayLike, receiver: ArrayLike, rays: ImageRays) -> tuple[Array, Array]:
    first, second = real_array("source", source), real_array("receiver", receiver)
    like = rays.position.shape[1:]
    if first.shape != second.shape or first.ndim == 0 or first.shape[1:] != like or not first.size:
        raise ValueError(
            f"source and receiver must both be {'(trace,)' if rays.is_line else '(trace, 2)'} for "
            f"this image, not {first.shape} and {second.shape}"
        )
    if not np.isfinite([first, second]).all():
        raise ValueError("source and receiver positions hold NaN or infinite values")
    if len(rays.stations):
        station = (np.r_[first, second] - rays.origin - rays.station_axis[0]) / rays.station_axis[1]
        if station.min() < 0 or station.max() > len(rays.stations) - 1:
            raise ValueError("a source or receiver lies outside the surface that the rays cover")
    return first, second


def _per_trace(name: str, values: ArrayLike, count: int, *, least: float) -> Array:
    array = real_array(name, values)
    if array.shape not in ((), (count,)) or not (np.isfinite(array) & (array >= least)).all():
        raise ValueError(f"{name} must be {least} or more: one number, or one for each trace")
    return np.array(np.broadcast_to(array, count))
