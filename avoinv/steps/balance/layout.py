"""From a survey's coordinates to the keys of the surface-consistent model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.geometry import Geometry
from avoinv.operators.log_amplitude.surface_consistent import number_labels
from avoinv.steps.shared.statistics import group_mean

BUILT_IN_TERMS = ("source", "channel", "receiver", "midpoint", "offset")
AVO_TERMS = "midpoint:gradient", "midpoint:curvature"
_OFFSET_CLASSES = 200


class BalanceLayout:
    """Which traces share a source, a channel, a receiver, a midpoint or an offset.

    `source` and `receiver` are x, or (x, y), in m for each trace. `shot`, `channel` and `cdp` are
    ids, and positions stand in for any that is missing or constant. `keys` adds the user's own.

    A spread is `towed` if it lies to one side of the source, at the same distance for all shots.
    """

    def __init__(
        self,
        source: ArrayLike,
        receiver: ArrayLike,
        *,
        shot: ArrayLike | None = None,
        channel: ArrayLike | None = None,
        cdp: ArrayLike | None = None,
        keys: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        self.source, self.receiver = _points(source), _points(receiver)
        self.midpoint = (self.source + self.receiver) / 2
        self.offset: Array = np.hypot(*(self.receiver - self.source).T)
        if not self.offset.any():
            raise InputError("every offset is zero: balancing needs prestack traces with geometry")
        self._cdp, self.own = cdp, {name: np.asarray(key) for name, key in (keys or {}).items()}
        for name, key in self.own.items():
            if name in (*BUILT_IN_TERMS, *AVO_TERMS):
                raise InputError(f"{name!r} is a built-in term: give your own key another name")
            if key.shape != (len(self),):
                raise InputError(f"the key {name!r} has {len(key)} labels for {len(self)} traces")
        self.shot = np.zeros(len(self), int) if shot is None else np.asarray(shot)
        self._shots, member = number_labels(np.c_[self.shot, _cells(self.source, 1.0)])
        self.interval = _spacing(self.receiver[self._shots == np.bincount(self._shots).argmax()])
        """The distance between neighbouring receivers, in m."""
        self.shot_interval = _spacing(self.source[member])
        self.towed = self._is_towed()
        self.channel = self._channels(channel)

    @classmethod
    def from_geometry(cls, geometry: Geometry, keys: Mapping[str, ArrayLike] | None = None) -> Self:
        """The layout of a file's traces."""
        g = geometry
        if not g.has_coordinates:
            g.line()  # refuses, and says how to supply them
        return cls(g.source, g.receiver, shot=g.shot, channel=g.channel, cdp=g.cdp, keys=keys)

    def __len__(self) -> int:
        return len(self.offset)

    def index(self, term: str) -> Array:
        """For each trace, the number of its group, from 0 without gaps."""
        if term == "source":
            return self._shots
        if term == "channel":
            key = self.channel
        elif term == "receiver":
            return self._receivers()
        elif term == "midpoint":
            numbered = self._cdp is not None and np.ptp(np.asarray(self._cdp)) > 0
            key = np.asarray(self._cdp) if numbered else _cells(self.midpoint, self.interval / 2)
        elif term == "offset":
            width = max(self.interval / 2, np.ptp(self.offset) / _OFFSET_CLASSES)
            key = _cells(self.offset, width)
        elif term in self.own:
            key = self.own[term]
        else:
            raise InputError(
                f"there is no term {term!r}: choose from {', '.join([*BUILT_IN_TERMS, *self.own])}"
            )
        return number_labels(key)[0]

    def groups(self, term: str, index: Array) -> tuple[Array, Array]:
        """The id and the (x, y) of each group that `index` numbers.

        Whichever does not apply is zero. An offset class has its offset as x.
        """
        ids = {"source": self.shot, "channel": self.channel, **self.own}
        places = {"source": self.source, "receiver": self.receiver, "midpoint": self.midpoint}
        member, place = np.empty(index.max() + 1, int), np.zeros((index.max() + 1, 2))
        member[index] = np.arange(len(index))
        if term == "offset":
            place[:, 0] = group_mean(index, self.offset)
        elif term in places:
            place.T[:] = [group_mean(index, axis) for axis in places[term].T]
        return ids[term][member] if term in ids else np.zeros(len(member), int), place

    def _receivers(self) -> Array:
        """Geophones keep their places, but a towed receiver never returns to quite the same one."""
        stations = number_labels(_cells(self.receiver, 1.0))[0]
        if not self.towed:
            return stations
        cells = number_labels(_cells(self.receiver, self.interval))[0]
        return stations if stations.max() < 1.5 * cells.max() else cells

    def _is_towed(self) -> bool:
        direction = (self.receiver - self.source).T / np.maximum(self.offset, 1e-9)
        one_sided = np.hypot(*(group_mean(self._shots, part) for part in direction)) > 0.8
        nearest = np.full(len(one_sided), np.inf)
        np.minimum.at(nearest, self._shots, self.offset)
        follows = np.abs(nearest - np.median(nearest)) < 3 * self.interval
        return bool(np.mean(one_sided & follows) > 0.7)

    def _channels(self, channel: ArrayLike | None) -> Array:
        """The ids given, unless they are no place in the cable: then count from the near end."""
        if channel is not None and np.ptp(np.asarray(channel)) > 0:
            index = number_labels(channel)[0]
            wander = np.abs(self.offset - group_mean(index, self.offset)[index])
            repeats = index.max() + 1 < len(self) or not self._shots.any()
            if not self.towed or (repeats and np.median(wander) < self.interval):
                return np.asarray(channel)
        return 1 + _cells(self.offset, self.interval)


def _points(coordinates: ArrayLike) -> Array:
    points = np.asarray(coordinates, dtype=float)
    return np.c_[points, np.zeros(len(points))] if points.ndim == 1 else points


def _spacing(points: Array) -> float:
    """The median distance from a place to the nearest other. For one place, any will do."""
    places = np.unique(points.round(1), axis=0)
    return float(np.median(KDTree(places).query(places, [2])[0])) if len(places) > 1 else 25.0


def _cells(coordinates: Array, size: float) -> Array:
    """Cells centred on the first point, so that a regular layout stays clear of their edges."""
    cells = np.rint((coordinates - coordinates[0]) / size).astype(np.int64)
    return np.asarray(cells - cells.min())
