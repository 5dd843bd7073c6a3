"""A velocity field or a depth model, placed on a survey so that it gives rays to any columns."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Self

import numpy as np

from avoinv.arrays import Array, check_unmasked
from avoinv.errors import InputError
from avoinv.geometry import Geometry
from avoinv.operators import DepthRays, TimeRays
from avoinv.operators.rays.depth import bilinear
from avoinv.steps.migration.image_grid import ImageGrid
from avoinv.velocity import FASTEST, SLOWEST, VelocityField


@dataclass(frozen=True, eq=False)
class DepthModel:
    """Interval velocity in m/s on (trace, depth), at increasing `depth` in m.

    `geometry` places the traces along the line, by their midpoints or else by their CDP numbers.
    A single trace needs none.
    """

    velocity: Array
    depth: Array
    geometry: Geometry | None = None

    def __post_init__(self) -> None:
        check_unmasked(velocity=self.velocity, depth=self.depth)
        traces = 1 if self.geometry is None else len(self.geometry)
        if np.shape(self.velocity) != (traces, len(self.depth)):
            raise InputError(
                f"velocities of shape {np.shape(self.velocity)} do not fit {traces} traces of "
                f"{len(self.depth)} depths"
            )
        if len(self.depth) < 2 or not (np.diff(self.depth) > 0).all() or self.depth[-1] <= 0:
            raise InputError("a depth model needs two or more increasing depths below the surface")
        low, high = np.min(self.velocity), np.max(self.velocity)
        if not SLOWEST <= low <= high <= FASTEST:
            raise InputError(
                f"velocities from {low:g} to {high:g} are not within {SLOWEST:g} to {FASTEST:g} "
                "m/s: check that this is a velocity model, and give its unit with --velocity-units"
            )


@dataclass(frozen=True, eq=False)
class InTime:
    """Rms picks on the survey. On a line, `cdp` at `place` ties CDP numbers to positions."""

    vertical: Array
    field: VelocityField
    cdp: Array
    place: Array
    _latest: dict[tuple[bytes, float], TimeRays] = dataclasses.field(default_factory=dict)
    """The parts of a tile come one after another, and those in one process share its rays."""

    @classmethod
    def of(cls, field: VelocityField, time: Array, geometry: Geometry, bins: ImageGrid) -> Self:
        along = (bins.cdp, bins.position) if bins.is_line else (np.zeros(0), np.zeros(0))
        return cls(time, field.on(geometry), *along)

    def rays(self, position: Array, cell: float, surface: Array) -> TimeRays:
        def rms(time: Array) -> Array:
            if not self.field.varies_laterally:
                return self.field.rms(time)
            if position.ndim == 1:
                return self.field.rms(time, np.interp(position, self.place, self.cdp))
            return self.field.rms_on_map(time, position)

        key = position.tobytes(), cell
        if (rays := self._latest.get(key)) is None:
            self._latest.clear()
            rays = self._latest[key] = TimeRays(self.vertical, position, rms, cell=cell)
        return rays


@dataclass(frozen=True, eq=False)
class InDepth:
    """A depth model on (place, depth). The image's depths are fine enough for the data."""

    vertical: Array
    velocity: Array
    place: Array
    depth: Array
    datum: float
    """The depth of the sources and receivers."""

    @classmethod
    def of(
        cls, model: DepthModel, time: Array, geometry: Geometry, bins: ImageGrid, datum: float
    ) -> Self:
        if datum > model.depth[-1] / 2:
            raise InputError(
                f"--datum {datum:g} lies over half way down a model of {model.depth[-1]:g} m"
            )
        if not bins.is_line:
            raise InputError("is a 3-D survey, and depth migration needs a line: use --velocity")
        place, order = np.unique(_places(model, geometry, bins), return_index=True)
        if len(place) < len(model.velocity):
            raise InputError(
                "two traces of the depth model fall on one place of this line: give each its own "
                "CDP number, or its own coordinates"
            )
        if len(place) > 1 and (place[0] > bins.position[-1] or place[-1] < bins.position[0]):
            raise InputError(
                "the depth model lies beyond the ends of this line: give it the line's "
                "coordinates, or its CDP numbers and no coordinates"
            )
        finest = float(np.min(model.velocity) * (time[1] - time[0]) / 2)
        unit = 10 ** np.floor(np.log10(finest)) / 2
        step = unit * np.floor(finest / unit + 0.1)
        bottom = min(model.depth[-1], datum + np.max(model.velocity) * time[-1] / 2)
        vertical = step * np.arange(max(int(bottom / step + 1e-6), 1) + 1)
        return cls(vertical, model.velocity[order], place, model.depth, datum)

    def rays(self, position: Array, cell: float, surface: Array) -> DepthRays:
        model = bilinear(self.place, self.depth - self.datum, self.velocity)
        return DepthRays(self.vertical - self.datum, position, model, surface, cell=cell)


def _places(model: DepthModel, survey: Geometry, bins: ImageGrid) -> Array:
    """The position of each trace of the model, also beyond the ends of the line."""
    if model.geometry is None or len(model.geometry) == 1:
        return np.zeros(1)
    if model.geometry.has_coordinates:
        known, wanted = survey.line(bins.coordinates), survey.line(model.geometry.midpoint)
    else:
        known, wanted = bins.cdp, model.geometry.cdp
    order = np.argsort(known)
    known, position = known[order], bins.position[order]
    slope = (position[-1] - position[0]) / (known[-1] - known[0])
    beyond = wanted - np.clip(wanted, known[0], known[-1])
    return np.asarray(np.interp(wanted, known, position) + slope * beyond)
