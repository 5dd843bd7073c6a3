"""Putting records in a SEG-Y (revision 1, IEEE, big-endian) or SU file."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.io.paths import blaming
from avoinv.io.traces.headers import BINARY, TRACE, TRACE_HEADER_BYTES, put
from avoinv.io.traces.layout import Layout
from avoinv.io.traces.samples import IEEE
from avoinv.io.traces.sampling import DOUBTFUL_INTERVAL
from avoinv.io.traces.survey import trace_indices

Prepare: TypeAlias = Callable[[Indices, Array], tuple[Array, Array]]
"""From the indices and samples of some traces, their headers and the samples to store."""


class TraceWriter:
    """Puts traces at their places in a file, in any order. For one thread at a time."""

    def __init__(
        self,
        path: Path,
        file: BinaryIO,
        layout: Layout,
        length: int,
        stamp: dict[str, float],
        prepare: Prepare,
    ) -> None:
        self._path, self._file, self._layout = path, file, layout
        self._length, self._stamp, self._prepare = length, stamp, prepare
        self._written = np.zeros(layout.count, bool)

    def write(self, indices: ArrayLike | slice, samples: ArrayLike) -> None:
        """Write `samples` (trace, sample) as the traces with those indices."""
        layout, indices = self._layout, trace_indices(indices, self._layout.count)
        samples = np.atleast_2d(samples)
        if samples.shape != (len(indices), self._length) or samples.dtype.kind == "c":
            raise InputError(
                f"{len(indices)} traces of {self._length} real samples are expected, "
                f"not {samples.dtype} of shape {samples.shape}"
            )
        with blaming(self._path, "written"):
            headers, samples = self._prepare(indices, samples)
            put(headers, TRACE, layout.order, **self._stamp)
            for block, records in layout.blocks(len(indices)):
                with np.errstate(over="ignore"):
                    values = samples[block].astype(np.float32, copy=False)
                if not np.isfinite(values).all():
                    trace = indices[block][np.isfinite(values).all(axis=1).argmin()]
                    raise InputError(f"trace {trace + 1} would hold NaN or infinite samples")
                records[:, :TRACE_HEADER_BYTES] = headers[block]
                records[:, TRACE_HEADER_BYTES:].view(layout.order + "f4")[:] = values
                for place, rows in layout.runs(indices[block]):
                    self._file.seek(place)
                    self._file.write(records[rows].data)
        self._written[indices] = True

    def fill(self, samples: Callable[[Indices], Array] | None) -> None:
        """Write the traces that are still missing, as zeros unless `samples` gives them."""
        missing, step = np.flatnonzero(~self._written), max(1, 2**21 // self._length)
        for first in range(0, len(missing), step):
            block = missing[first : first + step]
            self.write(
                block,
                samples(block) if samples else np.zeros((len(block), self._length), np.float32),
            )


@contextmanager
def open_writer(
    path: Path, layout: Layout, head: Array, interval: float, length: int, prepare: Prepare
) -> Iterator[TraceWriter]:
    """Start a file with the headers `head`, which are completed here, and none for SU.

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
            put(head, BINARY, ">", format=IEEE, revision=1, fixed_length=1, **stamp)
            if not whole or microseconds < DOUBTFUL_INTERVAL + 1:  # in revision 2's field as well
                first = BINARY["exact_interval"][0] - 1
                head[first : first + 8].view(">f8")[:] = microseconds
        if layout.end > (free := shutil.disk_usage(path.parent).free):
            raise InputError(
                f"needs {layout.end / 1e6:.0f} MB, and the disk has {free / 1e6:.0f} MB free: "
                "free some space, or write elsewhere"
            )
        file = path.open("wb")
    try:
        with blaming(path, "written"):
            file.write(head[: layout.start].data)
        yield TraceWriter(path, file, layout, length, stamp, prepare)
        with blaming(path, "written"):
            file.close()
    except BaseException:
        with suppress(OSError):
            file.close()
        path.unlink(missing_ok=True)
        raise
