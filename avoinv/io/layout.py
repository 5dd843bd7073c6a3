"""Where the traces lie in a SEG-Y or SU file, found from its content alone."""

import mmap
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.io.headers import (
    BINARY,
    FILE_HEADER_BYTES,
    TEXT_BYTES,
    TRACE,
    TRACE_HEADER_BYTES,
    ByteOrder,
    get,
)
from avoinv.io.paths import size_of
from avoinv.io.samples import FORMATS, IEEE, sample_bytes

_ORDERS: tuple[ByteOrder, ByteOrder] = (">", "<")
_WINDOW_BYTES = 2**26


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
    revision: int = 0
    interval: float = 0.0  # µs, as the binary header states it
    units: int = 0  # 1 for metres, 2 for feet
    notes: tuple[str, ...] = ()

    @property
    def record_bytes(self) -> int:
        return self.header_bytes + self.samples * sample_bytes(self.format)

    def runs(self, indices: Indices) -> Iterator[tuple[int, slice]]:
        """For each run of consecutive traces, its place in the file and in `indices`."""
        edges = [0, *(np.flatnonzero(np.diff(indices) != 1) + 1).tolist(), len(indices)]
        for first, last in pairwise(edges if len(indices) else []):
            yield self.start + int(indices[first]) * self.record_bytes, slice(first, last)

    def headers(self, path: Path, indices: Indices) -> Array:
        """The 240 bytes of each trace's header, mapping only a window of the file at a time."""
        headers = np.empty((len(indices), TRACE_HEADER_BYTES), np.uint8)
        order = np.argsort(indices, kind="stable")
        places = self.start + indices[order].astype(np.int64) * self.record_bytes
        edges = np.flatnonzero(np.diff(places // _WINDOW_BYTES, prepend=-1, append=-1))
        with path.open("rb") as file:
            for first, last in pairwise(edges):
                base = int(places[first] - places[first] % mmap.ALLOCATIONGRANULARITY)
                length = int(places[last - 1]) + TRACE_HEADER_BYTES - base
                window = mmap.mmap(file.fileno(), length, access=mmap.ACCESS_READ, offset=base)
                rows = sliding_window_view(np.frombuffer(window, np.uint8), TRACE_HEADER_BYTES)
                headers[order[first:last]] = rows[places[first:last] - base]
        return headers


def find_layout(path: Path) -> Layout:
    size = size_of(path)
    head = np.fromfile(path, np.uint8, FILE_HEADER_BYTES)
    for order in _ORDERS:
        if size >= FILE_HEADER_BYTES and int(get(head, BINARY["format"], order)) in FORMATS:
            binary = {name: get(head, field, order).item() for name, field in BINARY.items()}
            start = FILE_HEADER_BYTES + TEXT_BYTES * binary["extended_texts"]
            layout = Layout(False, order, binary["format"], start, binary["samples"])
            layout = replace(layout, interval=binary["interval"], units=binary["units"])
            if size > start and (size - start) % layout.record_bytes == 0:
                return replace(layout, count=(size - start) // layout.record_bytes)
    for order in _ORDERS:
        if size > TRACE_HEADER_BYTES:
            layout = Layout(True, order, IEEE, 0, int(get(head, TRACE["samples"], order)))
            if size % layout.record_bytes == 0:
                return replace(layout, count=size // layout.record_bytes)
    raise InputError("is not a whole SEG-Y or SU file")
