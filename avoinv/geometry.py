"""Where each trace was recorded."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array, Indices, Mask
from avoinv.binning import (
    Line,
    bin_area,
    bin_line,
    covers_an_area,
    main_direction,
    on_a_straight_line,
)
from avoinv.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Geometry:
    """One value for each trace, in metres. Make one with a `from_` method.

    `offset` is the full offset, with its sign. `source`, `receiver` and `midpoint` are (trace, 2),
    and zero unless `has_coordinates`. `shot`, `channel`, `inline` and `crossline` are zero where
    unknown. `live` is false for traces flagged as dead or auxiliary: an unflagged trace may still
    hold only zeros. `geometry[indices]` is the geometry of those traces.
    """

    offset: Array
    cdp: Indices
    source: Array
    receiver: Array
    midpoint: Array
    shot: Indices
    channel: Indices
    inline: Indices
    crossline: Indices
    live: Mask
    has_coordinates: bool

    @classmethod
    def from_offsets(
        cls,
        offset: ArrayLike,
        cdp: ArrayLike = 1,
        *,
        shot: ArrayLike = 0,
        channel: ArrayLike = 0,
        inline: ArrayLike = 0,
        crossline: ArrayLike = 0,
        live: ArrayLike = True,
    ) -> Self:
        """Gathers without coordinates. A single number holds for every trace."""
        offset = np.array(offset, float, ndmin=1)
        if offset.ndim != 1 or not np.isfinite(offset).all():
            raise InputError("offset must hold one finite number for each trace")
        count = len(offset)
        nowhere = np.broadcast_to(0.0, (count, 2))
        return cls(
            offset=offset,
            cdp=_per_trace("cdp", cdp, count, np.int64),
            source=nowhere,
            receiver=nowhere,
            midpoint=nowhere,
            shot=_per_trace("shot", shot, count, np.int64),
            channel=_per_trace("channel", channel, count, np.int64),
            inline=_per_trace("inline", inline, count, np.int64),
            crossline=_per_trace("crossline", crossline, count, np.int64),
            live=_per_trace("live", live, count, np.bool_),
            has_coordinates=False,
        )

    @classmethod
    def from_coordinates(
        cls,
        source: ArrayLike,
        receiver: ArrayLike,
        *,
        offset: ArrayLike | None = None,
        cdp: ArrayLike | None = None,
        bin_size: float | None = None,
        **labels: ArrayLike,
    ) -> Self:
        """Positions are (trace, 2), or (trace,) along x. `labels` are those of `from_offsets`.

        Without `offset`, it is the distance, negative on a line where the receiver lies behind
        the source. Without `cdp`, midpoints are binned: along the line, or on a grid in 3-D.
        """
        source, receiver = _points("source", source), _points("receiver", receiver)
        if len(source) != len(receiver):
            raise InputError(f"{len(source)} sources do not pair with {len(receiver)} receivers")
        distance = np.hypot(*(receiver - source).T)
        given = distance if offset is None else _per_trace("offset", offset, len(source), float)
        geometry = replace(
            cls.from_offsets(given, 1 if cdp is None else cdp, **labels),
            source=source,
            receiver=receiver,
            midpoint=(source + receiver) / 2,
            has_coordinates=True,
        )
        if offset is None and not geometry.is_3d:
            behind = geometry.line(receiver) < geometry.line(source)
            geometry = replace(geometry, offset=np.where(behind, -distance, distance))
        return geometry._binned(bin_size) if cdp is None else geometry

    @classmethod
    def from_midpoints(
        cls,
        midpoint: ArrayLike,
        offset: ArrayLike = 0.0,
        *,
        cdp: ArrayLike | None = None,
        bin_size: float | None = None,
        **labels: ArrayLike,
    ) -> Self:
        """Binned or imaged traces. Source and receiver are put half an offset to either side of
        the midpoint, along the survey's long axis."""
        midpoint = _points("midpoint", midpoint)
        offset = _per_trace("offset", offset, len(midpoint), float)
        half = np.outer(offset / 2, main_direction(midpoint))
        return cls.from_coordinates(
            midpoint - half, midpoint + half, offset=offset, cdp=cdp, bin_size=bin_size, **labels
        )

    def __len__(self) -> int:
        return len(self.offset)

    def __getitem__(self, traces: ArrayLike | slice) -> Self:
        index = traces if isinstance(traces, slice) else np.atleast_1d(traces)
        names = [field.name for field in fields(self) if field.name != "has_coordinates"]
        return replace(self, **{name: getattr(self, name)[index] for name in names})

    def gathers(self) -> list[Indices]:
        """The live traces of each CDP, by increasing CDP and then by |offset|."""
        live = np.flatnonzero(self.live)
        order = live[np.lexsort((self.offset[live], np.abs(self.offset[live]), self.cdp[live]))]
        return np.split(order, np.flatnonzero(np.diff(self.cdp[order])) + 1) if live.size else []

    @cached_property
    def is_3d(self) -> bool:
        """Whether the midpoints cover an area, rather than follow a line."""
        used = self._usable
        if self.has_coordinates and on_a_straight_line(self.midpoint[used]):
            return False
        if np.ptp(self.inline[used]) and np.ptp(self.crossline[used]):
            bins = np.unique(self.inline[used] + 1j * self.crossline[used])
            if len(bins) > len(np.unique(bins.real)) + len(np.unique(bins.imag)):
                return True  # more bins than any line across the grid could touch
        return self.has_coordinates and covers_an_area(
            self.source[used], self.receiver[used], self._line
        )

    def line(self, points: ArrayLike | None = None) -> Array:
        """Distance in m along a 2-D line, straight or crooked, of each midpoint or of `points`.

        On a line that runs along x, it is x.
        """
        if not self.has_coordinates:
            raise InputError(
                "the traces have no coordinates: give the distance between CDPs with --bin-size, "
                "or the coordinates' place with --header-bytes"
            )
        return self._line.project(self.midpoint if points is None else _points("points", points))[0]

    @property
    def _usable(self) -> Mask | slice:
        return self.live if self.live.any() else slice(None)

    @cached_property
    def _line(self) -> Line:
        used = self._usable
        if np.ptp(self.midpoint[used], axis=0).max() < 0.05 * np.abs(self.offset[used]).max():
            # About one gather, whose midpoints show no direction.
            return Line.straight(np.vstack([self.source[used], self.receiver[used]]))
        return Line.through(self.midpoint[used], self.cdp[used])

    def _binned(self, size: float | None) -> Self:
        used, (cdp, inline, crossline) = self._usable, np.zeros((3, len(self)), np.int64)
        stations = self.source[used], self.receiver[used]
        if not self.is_3d:
            cdp[used] = bin_line(self.line()[used], *stations, size)
            return replace(self, cdp=cdp)
        inline[used], crossline[used] = bin_area(self.midpoint[used], *stations, size)
        cdp[used] = (inline[used] - 1) * crossline.max() + crossline[used]
        return replace(self, cdp=cdp, inline=inline, crossline=crossline)

    def __repr__(self) -> str:
        return f"<Geometry: {len(self)} traces in {len(np.unique(self.cdp[self.live]))} CDPs>"


def _per_trace(name: str, values: ArrayLike, count: int, dtype: type) -> Array:
    array = np.asarray(values)
    if array.shape not in {(), (count,)} or not np.isfinite(array).all():
        raise InputError(f"{name} must be one finite number, or one for each of {count} traces")
    whole = dtype is np.int64 and array.dtype.kind == "f"
    return np.broadcast_to(np.rint(array) if whole else array, count).astype(dtype)


def _points(name: str, values: ArrayLike) -> Array:
    points = np.array(values, float, ndmin=1)
    if points.ndim == 1:
        points = np.column_stack([points, np.zeros(len(points))])
    if points.shape[1:] != (2,) or not points.size or not np.isfinite(points).all():
        raise InputError(f"{name} must hold a finite x, or x and y, for each trace")
    return points
