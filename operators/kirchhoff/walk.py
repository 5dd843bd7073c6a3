"""The walk over traces and image blocks that modelling and migration share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..algebra.axes import Array
from ..rays.image import WIDTH, ImageRays, X, Y, from_blocks, in_blocks
from ..simd.compiled import threaded_map
from ..simd.lanes import aligned_zeros
from .plan import PLAN_QUANTITIES, Settings, make_plans
from .sums import TraceBank, gather, scatter

_TRACES_PER_TASK = 128  # enough to pay for a private image, which each task adds to
_BANK_BYTES = 1 << 20  # banks and plans stay in the cache
_PLAN_BYTES = 1 << 20


@dataclass(frozen=True, eq=False)
class Walk:
    """Sums between traces and an image on (class, column, sample), with one set of weights.

    Tasks are neighbouring traces of one class, and do not depend on the number of threads.
    `traces` and `directivity` are as `make_plans` takes them, and `scale` multiplies each trace.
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
            source, near = blocked[self.offset_class[task[0]]], self._near(task)
            plans = self._room_for_plans()
            for batch in self._batches(task):
                slots = np.zeros((len(batch), self.bank.levels, self.bank.length, 2), image.dtype)
                for pairs, spans in self._plan(batch, near, plans):
                    scatter(pairs, plans, spans, self.rays.knots, self.bank.last, slots, source)
                bank = slots[..., 0].copy()
                bank[..., 1:] += slots[..., :-1, 1]
                data[batch] = self.bank.drain(bank) * self.scale[batch, None]

        list(threaded_map(spread, self._tasks()))
        return data

    def to_image(
        self, read: Callable[[Array], Array] | None, dtype: np.dtype[np.floating], images: int = 1
    ) -> Array:
        """Sum the traces `read(indices)`, or ones if None, on (image, class, column, sample).

        A second image weighs each term by sin² of its reflection angle.
        """
        columns, samples = len(self.rays.position), len(self.rays.vertical)

        def collect(task: Array) -> tuple[int, Array, Array]:
            near, plans = self._near(task), self._room_for_plans()
            part = aligned_zeros((images, len(near), samples, WIDTH), dtype)
            traces = None if read is None else np.asarray(read(task), dtype)
            for rows in self._batches(np.arange(len(task))):
                scale = self.scale[task[rows], None].astype(dtype)
                if traces is None:
                    shape = len(rows), self.bank.levels, self.bank.length
                    bank = self.bank.close(np.ones(shape, dtype) * scale[:, None])
                else:
                    bank = self.bank.fill(traces[rows] * scale)
                for pairs, spans in self._plan(task[rows], near, plans):
                    pairs[:, 1] = np.searchsorted(near, pairs[:, 1])
                    gather(pairs, plans, spans, self.rays.knots, self.bank.last, bank, part)
            return self.offset_class[task[0]], near, part

        total = np.zeros((images, self.classes, len(self.rays.columns), samples, WIDTH), dtype)
        for offset_class, near, part in threaded_map(collect, self._tasks()):
            for block, piece in zip(near, part.swapaxes(0, 1), strict=True):
                total[:, offset_class, block] += piece
        result = np.empty((images, self.classes, columns, samples), dtype)
        for index in np.ndindex(images, self.classes):
            result[index] = from_blocks(total[index], columns)
        return result

    def plan_of(self, trace: int) -> tuple[Array, Array]:
        """One trace's plan on (quantity, column, knot), and which (column, knot) are filled."""
        blocks, knot = np.arange(len(self.rays.columns)), np.arange(len(self.rays.knots))
        plans = aligned_zeros((len(blocks), len(knot), PLAN_QUANTITIES, WIDTH), np.float32)
        ((_, spans),) = self._plan(np.array([trace]), blocks, plans)
        columns = len(self.rays.position)
        first, last = np.repeat(spans, WIDTH, axis=0)[:columns].T[..., None]
        return from_blocks(plans, columns).transpose(2, 0, 1), (knot >= first) & (knot <= last)

    def _tasks(self) -> list[Array]:
        x, y = self._midpoints(slice(None)).T
        used = np.flatnonzero((self.offset_class >= 0) & (self.scale != 0))
        strip = np.floor(8 * y[used] / np.sqrt(self.settings.aperture2))
        order = used[np.lexsort((x[used], strip, self.offset_class[used]))]
        tasks: list[Array] = []
        for members in np.split(order, np.flatnonzero(np.diff(self.offset_class[order])) + 1):
            if len(members):
                tasks += np.array_split(members, -(-len(members) // _TRACES_PER_TASK))
        return tasks

    def _batches(self, indices: Array) -> list[Array]:
        size = max(_BANK_BYTES // (4 * self.bank.levels * self.bank.length), 1)
        return [indices[start : start + size] for start in range(0, len(indices), size)]

    def _midpoints(self, indices: Array | slice) -> Array:
        return np.asarray((self.traces[indices, 0:2] + self.traces[indices, 2:4]) / 2)

    def _near(self, indices: Array) -> Array:
        """The blocks that may lie within the aperture of these traces."""
        midpoints, columns = self._midpoints(indices), self.rays.columns[:, [X, Y]]
        low, high = midpoints.min(axis=0)[:, None], midpoints.max(axis=0)[:, None]
        gap = np.maximum(np.maximum(low - columns, columns - high), 0)
        return np.flatnonzero(((gap**2).sum(axis=1) < self.settings.aperture2).any(axis=1))

    def _room_for_plans(self) -> Array:
        shape = len(self.rays.knots), PLAN_QUANTITIES, WIDTH
        return aligned_zeros((max(_PLAN_BYTES // (4 * math.prod(shape)), 1), *shape), np.float32)

    def _plan(self, batch: Array, near: Array, plans: Array) -> Iterator[tuple[Array, Array]]:
        """Fill `plans` again and again, until each trace of the batch has met each block."""
        rays, rows, size = self.rays, np.arange(len(batch)), len(plans)
        pairs = np.column_stack([np.tile(rows, len(near)), np.repeat(near, len(rows))])
        spans = np.empty((size, 2), np.intp)
        tables = self.traces[batch], rays.columns, rays.table, rays.stations, self.directivity
        for start in range(0, len(pairs), size):
            make_plans(pairs[start : start + size], *tables, self.settings, plans, spans)
            yield pairs[start : start + size], spans
