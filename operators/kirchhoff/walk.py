"""The walk over traces and image blocks that modelling and migration share."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..algebra.axes import Array
from ..rays.image import WIDTH, ImageRays, X, Y, from_blocks, in_blocks
from ..simd.compiled import threaded_map
from ..simd.lanes import aligned_zeros
from .bank import TraceBank
from .plan import WEIGHT, Batch, Settings, Tables, plan_everywhere
from .sums import STRIDE, sweep

_TRACES_PER_TASK = 128  # enough to pay for a private image, which each task adds to
_FEW_TRACES = 16  # in a batch whose banks stay in the second-level cache
_WELL_SHARED = 1.5  # traces for each leg, which pay for the cache misses of a larger batch
_BANK_BYTES = 1 << 24  # the most for a batch, in float32


@dataclass(frozen=True, eq=False)
class Walk:
    """Sums between traces and an image on (class, column, sample), with one set of weights.

    Tasks are neighbouring traces of one class, and do not depend on the number of threads.
    A row of `traces` is source x, y, receiver x, y, and the `climb` and `rounding` of a `Batch`.
    `directivity` is that of `Tables`, and `scale` multiplies each trace.
    """

    rays: ImageRays
    bank: TraceBank
    settings: Settings
    traces: Array
    offset_class: Array
    classes: int
    directivity: Array
    scale: Array

    def to_traces(self, image: Array) -> Array:
        """Spread the image over (trace, time)."""
        blocked = [in_blocks(section, image.dtype) for section in image]
        for blocks in blocked:
            blocks[-1, :, (image.shape[1] - 1) % WIDTH + 1 :] = 0
        data = np.zeros((len(self.traces), self.bank.samples), image.dtype)

        def spread(task: Array) -> None:
            source = blocked[self.offset_class[task[0]]][None]
            for batch in self._batches(task, _FEW_TRACES):
                slots = np.zeros((len(batch), self.bank.levels, self.bank.length, 2), image.dtype)
                self._sweep(False, batch, self._near(batch), slots, source)
                bank = slots[..., 0].copy()
                bank[..., 1:] += slots[..., :-1, 1]
                data[batch] = self.bank.drain(bank) * self.scale[batch, None]

        list(threaded_map(spread, self._tasks))
        return data

    def to_image(
        self, read: Callable[[Array], Array] | None, dtype: np.dtype[np.floating], images: int = 1
    ) -> Array:
        """Sum the traces `read(indices)`, or ones if None, on (image, class, column, sample).

        A second image weighs each term by sin² of its reflection angle.
        """
        columns, samples = len(self.rays.position), len(self.rays.vertical)
        kept = threading.local()  # a fresh bank for each batch would cost its page faults again

        def collect(task: Array) -> tuple[int, Array, Array]:
            near = self._near(task)
            part = aligned_zeros((images, len(near), samples, WIDTH), dtype)
            shared = len(task) >= _WELL_SHARED * len(np.unique(self._ends(task)))
            for batch in self._batches(task, len(task) if shared else _FEW_TRACES):
                if len(getattr(kept, "bank", ())) < len(batch):
                    kept.bank = np.empty((len(batch), self.bank.levels, self.bank.length), dtype)
                bank, scale = kept.bank[: len(batch)], self.scale[batch, None].astype(dtype)
                if read is None:
                    bank[:] = scale[:, None]
                    self.bank.close(bank)
                else:
                    self.bank.fill(np.asarray(read(batch), dtype) * scale, bank)
                self._sweep(True, batch, near, bank[..., None], part)
            return self.offset_class[task[0]], near, part

        total = np.zeros((images, self.classes, len(self.rays.columns), samples, WIDTH), dtype)
        for offset_class, near, part in threaded_map(collect, self._tasks):
            for block, piece in zip(near, part.swapaxes(0, 1), strict=True):
                total[:, offset_class, block] += piece
        result = np.empty((images, self.classes, columns, samples), dtype)
        for index in np.ndindex(images, self.classes):
            result[index] = from_blocks(total[index], columns)
        return result

    def plan_of(self, trace: int) -> tuple[Array, Array]:
        """One trace's plan on (quantity, column, knot), and which (column, knot) are summed."""
        plans = plan_everywhere(self._batch([trace]), self._tables, self.settings)
        plans, knot = plans.reshape(*plans.shape[:2], -1, WIDTH), np.arange(plans.shape[1])
        looked_at = np.minimum(np.arange(0, len(knot) + STRIDE - 1, STRIDE), knot[-1])
        joined = np.maximum.accumulate(plans[:, looked_at, WEIGHT].any(axis=-1), axis=1)
        summed = joined[:, np.minimum(knot // STRIDE + 1, len(looked_at) - 1)]
        columns = len(self.rays.position)
        return from_blocks(plans, columns).transpose(2, 0, 1), summed.repeat(WIDTH, 0)[:columns]

    def _sweep(self, adjoint: bool, traces: Array, near: Array, bank: Array, images: Array) -> None:
        batch = self._batch(traces)
        sweep(adjoint, batch, near, self._tables, self.settings, self.bank.last, bank, images)

    @property
    def _tables(self) -> Tables:
        rays = self.rays
        return Tables(rays.knots, rays.columns, rays.table, rays.stations, self.directivity)

    def _batch(self, indices: Array | list[int]) -> Batch:
        places, ends = np.unique(self._ends(indices), return_inverse=True)
        climb, rounding = self.traces[indices, 4:].T.copy()
        return Batch(places.view(np.float32).reshape(-1, 2), ends.reshape(-1, 2), climb, rounding)

    def _ends(self, indices: Array | list[int]) -> Array:
        """Each trace's source and receiver in turn, as x + iy."""
        return self.traces[indices, :4].ravel().view(np.complex64)

    @cached_property
    def _tasks(self) -> list[Array]:
        used = np.flatnonzero((self.offset_class >= 0) & (self.scale != 0))
        order = used[np.argsort(self.offset_class[used], kind="stable")]
        classes = np.split(order, np.flatnonzero(np.diff(self.offset_class[order])) + 1)
        return [task for members in classes for task in self._clusters(members, _TRACES_PER_TASK)]

    def _clusters(self, indices: Array, most: int) -> list[Array]:
        """Equal groups of traces with sources and receivers close together, which share legs."""
        groups = -(-len(indices) // most)
        if groups < 2:
            return [indices] * groups
        ends = self.traces[indices, :4]
        order = indices[np.argsort(ends[:, np.ptp(ends, axis=0).argmax()], kind="stable")]
        halves = np.split(order, [len(indices) * (groups // 2) // groups])
        return [cluster for half in halves for cluster in self._clusters(half, most)]

    def _batches(self, task: Array, most: int) -> list[Array]:
        fitting = _BANK_BYTES // (4 * self.bank.levels * self.bank.length)
        return self._clusters(task, max(min(most, fitting), 1))

    def _midpoints(self, indices: Array | slice) -> Array:
        return np.asarray((self.traces[indices, 0:2] + self.traces[indices, 2:4]) / 2)

    def _near(self, indices: Array) -> Array:
        """The blocks that may lie within the aperture of these traces."""
        midpoints, columns = self._midpoints(indices), self.rays.columns[:, [X, Y]]
        low, high = midpoints.min(axis=0)[:, None], midpoints.max(axis=0)[:, None]
        gap = np.maximum(np.maximum(low - columns, columns - high), 0)
        return np.flatnonzero(((gap**2).sum(axis=1) < self.settings.aperture2).any(axis=1))
