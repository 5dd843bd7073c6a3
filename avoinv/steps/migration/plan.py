"""A whole survey's migration, as parts that fit in memory and tiles that are put together."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from avoinv.arrays import Array, Indices, Mask, check_finite, check_unmasked
from avoinv.errors import InputError
from avoinv.geometry import Geometry
from avoinv.operators.simd.compiled import threaded_map
from avoinv.steps.migration.image_grid import ImageGrid
from avoinv.steps.migration.image_velocity import DepthModel, InDepth, InTime
from avoinv.steps.migration.normalisation import Normalisation
from avoinv.steps.migration.options import MigrateOptions
from avoinv.steps.migration.reflection_angles import reflection_angles
from avoinv.steps.migration.summation import ClassTraces, Part, migrate_part
from avoinv.steps.shared.coverage import OffsetClasses
from avoinv.steps.shared.lighting import dominant_period
from avoinv.steps.shared.strays import stray_traces
from avoinv.traces import Traces
from avoinv.velocity import VelocityField

NO_ANGLE = -1.0
TILE_BYTES = 320 << 20  # the sums of all classes in one tile

_PARTS_PER_TILE = 12  # each may have to trace its rays again
_DEPTH_COLUMNS = 256
_COLUMNS_AT_ONCE = 4  # their temporaries stay in the cache
_WELL_LIT = 0.85
_WINDOW = 0.024  # s: about a wavelet


@dataclass(frozen=True, eq=False)
class MigratedGathers:
    """Migrated columns. `image` (R w) and `angles` (degrees) are on (class, column, sample).

    An angle of -1 marks amplitudes not to be trusted: within a Fresnel zone of the edge of a
    class's coverage or of the record's end, or where its rays fade out.
    `stack` is (column, sample). `vertical` is time in s or depth in m.
    """

    image: Array
    angles: Array
    stack: Array
    offset: Array
    vertical: Array
    cdp: Indices
    coordinates: Array


class MigrationPlan(Sequence[Part]):
    """The parts, tile after tile. Each is made when asked for, as traces recur in many."""

    def __init__(
        self,
        geometry: Geometry,
        live: Mask,
        time: Array,
        velocity: VelocityField | DepthModel,
        options: MigrateOptions,
    ) -> None:
        if not live.any():
            raise InputError("has no live trace: every one is flagged as dead or holds only zeros")
        if len(time) < 4 or time[-1] <= 0:
            raise InputError("has too few samples after time zero to migrate")
        self.time, self.options, geometry = time, options, geometry[live]
        self.bins, source, receiver = ImageGrid.of_survey(geometry)
        if options.line_source and not self.bins.is_line:
            raise InputError("is a 3-D survey, and --line-source is for 2-D lines: leave it out")
        if options.datum and not isinstance(velocity, DepthModel):
            raise InputError(
                "--datum is a depth in --depth-model: in time, give the velocity as seen from the "
                "sources, which `avoinv point-source --depth` writes"
            )
        self.velocity: InTime | InDepth = (
            InDepth.of(velocity, time, geometry, self.bins, options.datum)
            if isinstance(velocity, DepthModel)
            else InTime.of(velocity, time, geometry, self.bins)
        )
        midpoint = (source + receiver) / 2
        self.classes = _classes(geometry.offset, self.bins.nearest(midpoint), options)
        member = self.classes.index(geometry.offset)
        used = member >= 0
        self.indices, self._class = np.flatnonzero(live)[used], member[used]
        self._source, self._receiver, self._midpoint = source[used], receiver[used], midpoint[used]
        self.normalisation = Normalisation.of(
            *(self._midpoint, self._class, len(self.classes), self.bins),
            *(options.weighting, options.tile_radius),
        )
        self.offset = self.classes.mean_offset(geometry.offset[used], self.normalisation.weight)

        self._farthest = np.zeros(len(self.classes))
        np.maximum.at(self._farthest, self._class, np.abs(geometry.offset[used]))

        self.grid = self.bins
        if options.grid is not None:
            self.grid = self.bins.regridded(options.grid, options.grid_rotation)
            nearest = self.grid.coordinates[self.grid.nearest(self._midpoint)]
            if np.hypot(*(nearest - geometry.midpoint[used]).T).min() > 2 * options.tile_radius:
                raise InputError(self.bins.outside(self.grid.coordinates))
        self._lit, self._inside = self.normalisation.illumination(
            self._midpoint, self._class, self.grid.position
        )
        count, samples = len(self.classes), len(self.velocity.vertical)
        columns = TILE_BYTES // (12 * max(count, 6) * samples)
        if isinstance(self.velocity, InDepth):  # tables are dear, so all classes share them
            self.tiles, groups = self.grid.tiles(min(max(columns // 2, 1), _DEPTH_COLUMNS)), 1
        else:
            self.tiles, groups = self.grid.tiles(max(columns, 1)), min(count, _PARTS_PER_TILE)
        self._groups = np.array_split(np.arange(count), groups)

    def __len__(self) -> int:
        return len(self.tiles) * len(self._groups)

    def __getitem__(self, index: Any) -> Any:
        tile, group = divmod(range(len(self))[index], len(self._groups))
        position, share = self.grid.position[self.tiles[tile]], self.normalisation
        beyond = self._midpoint - np.clip(self._midpoint, position.min(0), position.max(0))
        near = np.linalg.norm(np.column_stack([beyond]), axis=1) < self.options.aperture
        classes = []
        for k in self._groups[group]:
            i = np.flatnonzero(near & (self._class == k))
            traces = self.indices[i], self._source[i], self._receiver[i]
            weights = share.tile[i], share.weight[i], float(share.spacing[k])
            edges = float(self._farthest[k]), self._inside[k, self.tiles[tile]]
            classes.append(ClassTraces(*traces, *weights, float(self.offset[k]), *edges))
        return Part(position, self.grid.cell, tuple(classes))

    def work(self, read: Callable[[Indices], Array]) -> Callable[[Part], dict[str, Array]]:
        """What to do with each part, given a reader of the survey's traces."""
        period = dominant_period(read, self.indices, self.time)
        return partial(migrate_part, read, self.time, self.velocity, self.options, period)

    def assembly(self, tile: int) -> Callable[[list[dict[str, Array]]], dict[str, Array]]:
        """What makes a tile's gathers from the results of its parts."""
        window = 2 * round(_WINDOW / (self.time[1] - self.time[0]) / 2) + 1
        return partial(_assemble, self._lit[:, self.tiles[tile]], window, self.options.stack_angle)


def _assemble(
    lit: Array, window: int, stack_angle: float, parts: list[dict[str, Array]]
) -> dict[str, Array]:
    """`image` and `angles` on (column, class, sample), and `stack` on (column, sample)."""
    (classes, columns), samples = lit.shape, parts[0]["image"].shape[-1]
    image, angles = np.empty((2, columns, classes, samples), np.float32)
    stack = np.empty((columns, samples), np.float32)

    def finish(first: int) -> None:
        some = slice(first, first + _COLUMNS_AT_ONCE)
        sums = {key: np.concatenate([part[key][:, some] for part in parts]) for key in parts[0]}
        flat, share = sums["flat"], lit[:, some, None]
        found = reflection_angles(sums["image"], sums["angle_sum"], flat, window)
        found[(flat >= 90) | (share < _WELL_LIT) | ~sums["whole"]] = NO_ANGLE
        stacked = flat <= stack_angle
        stack[some] = (stacked * sums["image"]).sum(0) / np.maximum((stacked * share).sum(0), 1)
        image[some], angles[some] = sums["image"].swapaxes(0, 1), found.swapaxes(0, 1)

    list(threaded_map(finish, range(0, columns, _COLUMNS_AT_ONCE)))
    return {"image": image, "angles": angles, "stack": stack}


def migrate_traces(
    data: Traces, velocity: VelocityField | DepthModel, options: MigrateOptions = MigrateOptions()
) -> MigratedGathers:
    """True-amplitude gathers of R w and their angles, from traces with no gain applied."""
    check_unmasked(traces=data.traces)
    live = data.geometry.live & data.traces.any(axis=1)
    check_finite(data.traces[live])
    for trace, why in stray_traces(data.geometry, np.abs(data.traces).max(axis=1)).items():
        warnings.warn(f"trace {trace + 1} is left out: {why}", stacklevel=2)
        live[trace] = False
    plan = MigrationPlan(data.geometry, live, data.time, velocity, options)
    vertical, grid = plan.velocity.vertical, plan.grid
    image, angles = np.zeros((2, len(plan.offset), len(grid), len(vertical)), np.float32)
    stack = np.zeros(image.shape[1:], np.float32)
    results = threaded_map(plan.work(data.traces.__getitem__), plan)
    for k, columns in enumerate(plan.tiles):
        tile = plan.assembly(k)(list(islice(results, len(plan) // len(plan.tiles))))
        image[:, columns], angles[:, columns] = (
            tile[n].swapaxes(0, 1) for n in ("image", "angles")
        )
        stack[columns] = tile["stack"]
    return MigratedGathers(image, angles, stack, plan.offset, vertical, grid.cdp, grid.coordinates)


def _classes(offset: Array, bins: Indices, options: MigrateOptions) -> OffsetClasses:
    if options.offset_bins is None:
        return OffsetClasses.covering(offset, bins)
    classes = OffsetClasses.regular(*options.offset_bins)
    if (classes.index(offset) < 0).all():
        raise InputError(
            f"has offsets from {np.abs(offset).min():.0f} to {np.abs(offset).max():.0f} m, and "
            f"none from {classes.edges[0]:g} to {classes.edges[-1]:g} m: change --offset-bins"
        )
    return classes
