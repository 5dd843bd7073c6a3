"""Writing SEG-Y (revision 1, IEEE, big-endian) and SU."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, Literal

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.geometry import Geometry
from avoinv.io.headers import BINARY, TRACE, put, swapped
from avoinv.io.layout import Layout
from avoinv.io.outputs import Outputs
from avoinv.io.paths import PathLike, blaming
from avoinv.io.survey import BLOCK_BYTES, SurveyFile, trace_indices
from avoinv.io.text_header import provenance, text_header
from avoinv.traces import Traces


class TraceWriter:
    """Puts traces at their places in a file, in any order. For one thread at a time."""

    def __init__(self, file: BinaryIO, layout: Layout, headers: Callable[[Indices], Array]) -> None:
        self._file, self._layout, self._headers = file, layout, headers
        self.written = np.zeros(layout.count, bool)

    def write(self, indices: ArrayLike | slice, samples: ArrayLike) -> None:
        """Write `samples` (trace, sample) as the traces with those indices."""
        layout, indices = self._layout, trace_indices(indices, self._layout.count)
        samples, headers = np.atleast_2d(samples), self._headers(indices)
        step = max(1, BLOCK_BYTES // layout.record_bytes)
        for first in range(0, len(indices), step):
            block = slice(first, first + step)
            records = np.empty((len(indices[block]), layout.record_bytes), np.uint8)
            records[:, :240] = headers[block]
            records[:, 240:].view(layout.order + "f4")[:] = samples[block]
            for place, rows in layout.runs(indices[block]):
                self._file.seek(place)
                self._file.write(records[rows].data)
        self.written[indices] = True


@contextmanager
def _writer(
    path: PathLike,
    time: Array,
    count: int,
    units: int,
    lines: list[str],
    headers: Callable[[Indices], Array],
    rest: SurveyFile | None,
) -> Iterator[TraceWriter]:
    su = Path(path).suffix.lower() == ".su"
    layout = Layout(su, ">", 5, 0 if su else 3600, len(time), count)
    sampling = {"samples": len(time), "interval": 1e6 * (time[1] - time[0])}

    def stamped(indices: Indices) -> Array:
        block = headers(indices)
        put(block, TRACE, ">", **sampling)
        return block

    with Path(path).open("wb") as file:
        if not su:
            head = np.frombuffer(text_header(lines) + bytes(400), np.uint8).copy()
            put(head, BINARY, ">", format=5, revision=1, fixed_length=1, units=units, **sampling)
            file.write(head.data)
        writer = TraceWriter(file, layout, stamped)
        yield writer
        left = np.flatnonzero(~writer.written)
        for block in np.split(left, range(1000, len(left), 1000)):
            writer.write(block, rest.read(block) if rest else np.zeros((len(block), len(time))))


@contextmanager
def write_like(
    survey: SurveyFile,
    path: PathLike,
    *,
    step: str = "",
    options: object = None,
    rest: Literal["copy", "zero"] = "copy",
) -> Iterator[TraceWriter]:
    """A writer of new samples under the survey's own headers."""

    def headers(indices: Indices) -> Array:
        block = survey.layout.headers(survey.path, indices)
        return block if survey.layout.order == ">" else swapped(block, su=survey.layout.su)

    lines, copied = provenance(step, survey.path, options), survey if rest == "copy" else None
    with _writer(path, survey.time, len(survey), survey.layout.units, lines, headers, copied) as w:
        yield w


@contextmanager
def create(
    path: PathLike,
    time: ArrayLike,
    geometry: Geometry,
    *,
    step: str = "",
    source: SurveyFile | None = None,
    options: object = None,
) -> Iterator[TraceWriter]:
    """A writer of new traces, one for each of the geometry's."""
    time = np.asarray(time, float)

    def headers(indices: Indices) -> Array:
        block, part = np.zeros((len(indices), 240), np.uint8), geometry[indices]
        values = {
            k: getattr(part, k) for k in ("offset", "cdp", "shot", "channel", "inline", "crossline")
        }
        for name, points in (
            ("source", part.source),
            ("receiver", part.receiver),
            ("cdp", part.midpoint),
        ):
            values[f"{name}_x"], values[f"{name}_y"] = 100 * points.T
        with blaming(path, "written"):
            put(block, TRACE, ">", scalar=-100, delay=1e3 * time[0], kind=2 - part.live, **values)
        return block

    lines = provenance(step, source.path if source else None, options)
    with _writer(path, time, len(geometry), 1, lines, headers, None) as writer:
        yield writer


def write(path: PathLike, data: Traces, *, overwrite: bool = False) -> None:
    """Write SEG-Y, or SU if the name ends in .su."""
    if not len(data):
        raise InputError(f"{path}: there are no traces to write")
    with (
        Outputs(path, overwrite=overwrite) as outputs,
        create(outputs[path], data.time, data.geometry) as writer,
    ):
        writer.write(slice(None), data.traces)
