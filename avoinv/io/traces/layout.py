"""Where the traces lie in a SEG-Y or SU file."""

import mmap
from collections.abc import Iterator
from dataclasses import dataclass
from io import RawIOBase
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.io.traces.headers import (
    TRACE_HEADER_BYTES,
    ByteOrder,
)
from avoinv.io.traces.samples import sample_bytes

BLOCK_BYTES = 2**20  # small enough to be converted while it is still in the processor's cache
_WINDOW_BYTES = 2**25
_SHRUNK = "has become shorter since it was opened: run again when nothing else is writing it"


@dataclass(frozen=True)
class Layout:
    """`count` records of equal length from byte `start`, each a header and then `samples`."""

    su: bool
    order: ByteOrder
    format: int
    start: int
    samples: int
    count: int = 0
    header_bytes: int = TRACE_HEADER_BYTES

    @property
    def record_bytes(self) -> int:
        return self.header_bytes + self.samples * sample_bytes(self.format)

    @property
    def end(self) -> int:
        return self.start + self.count * self.record_bytes

    def blocks(self, count: int) -> Iterator[tuple[slice, Array]]:
        """`count` traces a few at a time, with room for their records. The room is reused."""
        step = max(1, BLOCK_BYTES // self.record_bytes)
        records = np.empty((min(step, count), self.record_bytes), np.uint8)
        for first in range(0, count, step):
            yield slice(first, first + step), records[: count - first]

    def records(self, file: RawIOBase, indices: Indices, out: Array) -> None:
        """Fill `out` with the headers and samples of those traces."""
        memory, size = out.data.cast("B"), self.record_bytes
        for place, rows in self.runs(indices):
            file.seek(place)
            room = memory[rows.start * size : rows.stop * size]
            while room:
                if not (filled := file.readinto(room)):
                    raise InputError(_SHRUNK)
                room = room[filled:]

    def runs(self, indices: Indices) -> Iterator[tuple[int, slice]]:
        """For each run of consecutive traces, its place in the file and in `indices`."""
        edges = [0, *(np.flatnonzero(np.diff(indices) != 1) + 1).tolist(), len(indices)]
        places = (self.start + indices.astype(np.int64) * self.record_bytes).tolist()
        for first, last in pairwise(edges if places else []):
            yield places[first], slice(first, last)

    def headers(self, path: Path, indices: Indices) -> Array:
        """The 240 bytes of each trace's header, mapping only a window of the file at a time."""
        headers = np.empty((len(indices), TRACE_HEADER_BYTES), np.uint8)
        order = np.argsort(indices, kind="stable")
        places = self.start + indices[order].astype(np.int64) * self.record_bytes
        edges = np.flatnonzero(np.diff(places // _WINDOW_BYTES, prepend=-1, append=-1))
        if path.stat().st_size < self.end:
            raise InputError(_SHRUNK)
        with path.open("rb") as file:
            for first, last in pairwise(edges):
                base = int(places[first] - places[first] % mmap.ALLOCATIONGRANULARITY)
                length = int(places[last - 1]) + TRACE_HEADER_BYTES - base
                window = mmap.mmap(file.fileno(), length, access=mmap.ACCESS_READ, offset=base)
                rows = sliding_window_view(np.frombuffer(window, np.uint8), TRACE_HEADER_BYTES)
                headers[order[first:last]] = rows[places[first:last] - base]
        return headers
