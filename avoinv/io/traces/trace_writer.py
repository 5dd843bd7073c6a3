"""Putting records in a SEG-Y (revision 1, IEEE, big-endian) or SU file."""

import os
import shutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.geometry import Geometry
from avoinv.io.paths import blaming
from avoinv.io.traces.headers import BINARY, TRACE, TRACE_HEADER_BYTES, put
from avoinv.io.traces.layout import Layout
from avoinv.io.traces.samples import IEEE
from avoinv.io.traces.sampling import DOUBTFUL_INTERVAL
from avoinv.io.traces.survey import trace_indices
from avoinv.io.traces.text_header import put_text

_LONGEST_INTERVAL = 2**15 - 1  # µs

Prepare: TypeAlias = Callable[[Indices, Geometry, Array], tuple[Array, Array]]
"""From the indices, geometry and samples of some traces, their headers and the samples to store."""


@dataclass(frozen=True, eq=False)
class _Records:
    """How traces become records. It pickles, if `prepare` does."""

    layout: Layout
    length: int
    stamp: dict[str, float]
    prepare: Prepare

    def write(self, file: BinaryIO, indices: Indices, geometry: Geometry, samples: Array) -> None:
        layout = self.layout
        headers, samples = self.prepare(indices, geometry, samples)
        put(headers, TRACE, layout.order, **self.stamp)
        for block, records in layout.blocks(len(indices)):
            with np.errstate(over="ignore"):
                values = samples[block].astype(np.float32, copy=False)
            if not np.isfinite(values).all():
                trace = indices[block][np.isfinite(values).all(axis=1).argmin()]
                raise InputError(f"trace {trace + 1} would hold NaN or infinite samples")
            records[:, :TRACE_HEADER_BYTES] = headers[block]
            records[:, TRACE_HEADER_BYTES:].view(layout.order + "f4")[:] = values
            for place, rows in layout.runs(indices[block]):
                file.seek(place)
                file.write(records[rows].data)

    def checked(self, indices: Indices, samples: ArrayLike) -> Array:
        samples = np.atleast_2d(samples)
        if samples.shape != (len(indices), self.length) or samples.dtype.kind == "c":
            raise InputError(
                f"{len(indices)} traces of {self.length} real samples are expected, "
                f"not {samples.dtype} of shape {samples.shape}"
            )
        return samples


@dataclass(frozen=True, eq=False)
class Share:
    """Some traces of a file, which any thread or machine can write while others write theirs."""

    path: Path
    records: _Records
    indices: Indices
    geometry: Geometry

    def write(self, samples: ArrayLike) -> None:
        """Returns once they are on the disk.

        The file is opened afresh and never read, so that a network file system sends only the
        bytes that were written, and no stale copy of a neighbour's.
        """
        samples = self.records.checked(self.indices, samples)
        with blaming(self.path, "written"), open(self.path, "wb", opener=_as_it_is) as file:
            self.records.write(file, self.indices, self.geometry, samples)
            file.flush()
            os.fsync(file.fileno())


def _as_it_is(path: str, flags: int) -> int:
    return os.open(path, flags & ~(os.O_CREAT | os.O_TRUNC))


class TraceWriter:
    """Puts traces at their places in a file, in any order. For one thread at a time."""

    def __init__(self, path: Path, head: bytes, records: _Records, geometry: Geometry) -> None:
        self._path, self._head, self._records, self._geometry = path, head, records, geometry
        self._written = np.zeros(len(geometry), bool)
        self._file: BinaryIO = path.open("wb")

    def write(self, indices: ArrayLike | slice, samples: ArrayLike) -> None:
        """Write `samples` (trace, sample) as the traces with those indices."""
        indices = trace_indices(indices, len(self._written))
        samples = self._records.checked(indices, samples)
        with blaming(self._path, "written"):
            self._records.write(self._file, indices, self._geometry[indices], samples)
        self._written[indices] = True

    def share(self, indices: ArrayLike | slice, path: Path) -> Share:
        """Those traces, for someone else to write into the file at `path`. See `adopt`."""
        indices = trace_indices(indices, len(self._written))
        self._written[indices] = True
        return Share(path, self._records, indices, self._geometry[indices])

    def adopt(self, path: Path) -> None:
        """Carry on with the file into which all shares have been written, in place of our own."""
        with blaming(self._path, "written"):
            self._file.close()
            self._path.unlink()
            try:
                self._path.hardlink_to(path)  # it stays there too, in case this run is stopped
            except OSError:
                path.replace(self._path)
            self._file = self._path.open("r+b")

    def close(self) -> None:
        with self._file:
            self._file.seek(0)
            self._file.write(self._head)

    def fill(self, samples: Callable[[Indices], Array] | None) -> None:
        """Write the traces that are still missing, as zeros unless `samples` gives them."""
        length = self._records.length
        missing, step = np.flatnonzero(~self._written), max(1, 2**21 // length)
        for first in range(0, len(missing), step):
            block = missing[first : first + step]
            self.write(
                block,
                samples(block) if samples else np.zeros((len(block), length), np.float32),
            )


@contextmanager
def open_writer(
    path: Path,
    layout: Layout,
    head: Array,
    text: str,
    interval: float,
    length: int,
    geometry: Geometry,
    prepare: Prepare,
) -> Iterator[TraceWriter]:
    """Start a file with the headers `head` and `text`, which are completed here. SU has none.

    Callers give `length` samples a trace. The file is removed if writing fails.
    """
    microseconds = 1e6 * interval
    stamp = {"samples": layout.samples, "interval": microseconds}
    with blaming(path, "written"):
        put(np.zeros(TRACE_HEADER_BYTES, np.uint8), TRACE, layout.order, **stamp)
        whole = abs(microseconds - round(microseconds)) < 1e-5 * microseconds
        if microseconds < 0.99 or (layout.su and not whole):
            raise InputError(
                f"an interval of {microseconds:g} µs does not fit its header, which holds whole µs"
            )
        if not layout.su:
            if round(microseconds) > _LONGEST_INTERVAL:
                warnings.warn(
                    f"an interval of {microseconds:g} µs does not fit the interval header of SEG-Y "
                    f"revision 1, which ends at {_LONGEST_INTERVAL}, and other programs will "
                    "misread it: resample the traces, or write a file that ends in .su",
                    stacklevel=2,
                )
            put(head, BINARY, ">", format=IEEE, revision=1, fixed_length=1, **stamp)
            if not whole or microseconds < DOUBTFUL_INTERVAL + 1:  # in revision 2's field as well
                first = BINARY["exact_interval"][0] - 1
                head[first : first + 8].view(">f8")[:] = microseconds
        if layout.end > (free := shutil.disk_usage(path.parent).free):
            raise InputError(
                f"needs {layout.end / 1e6:.0f} MB, and the disk has {free / 1e6:.0f} MB free: "
                "free some space, or write elsewhere"
            )
        records = _Records(layout, length, stamp, prepare)
        writer = TraceWriter(path, head[: layout.start].tobytes(), records, geometry)
    try:
        yield writer
        with blaming(path, "written"):
            writer.close()
            if not layout.su:
                put_text(path, text)
    except BaseException:
        with suppress(OSError, ValueError):
            writer.close()
        path.unlink(missing_ok=True)
        raise
