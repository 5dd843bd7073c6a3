"""Reading SEG-Y and SU."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.geometry import Geometry
from avoinv.io.headers import TRACE, get, scale_of
from avoinv.io.layout import Layout, find_layout
from avoinv.io.paths import PathLike, blaming
from avoinv.io.samples import decode
from avoinv.read_options import ReadOptions
from avoinv.traces import Traces

BLOCK_BYTES = 2**20  # small enough to be converted while it is still in the processor's cache


@dataclass(eq=False, repr=False)
class SurveyFile:
    """A SEG-Y or SU file whose headers have been read. `notes` says what was assumed.

    It holds no open file, so threads can share it. It pickles without its geometry, which a
    worker reads again only if it asks for it.
    """

    path: Path
    reading: ReadOptions
    layout: Layout
    start: float
    interval: float
    notes: tuple[str, ...]
    _geometry: Geometry | None = field(default=None)
    numbered: bool = True

    @property
    def time(self) -> Array:
        """The time of each sample, in s."""
        return self.start + self.interval * np.arange(self.layout.samples)

    @property
    def geometry(self) -> Geometry:
        if self._geometry is None:
            self._geometry = open_survey(self.path, self.reading).geometry
        return self._geometry

    def __len__(self) -> int:
        return self.layout.count

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_geometry": None}

    def read(self, indices: ArrayLike | slice = slice(None)) -> Array:
        """The samples (trace, sample) of those traces, as float32."""
        layout, indices = self.layout, trace_indices(indices, len(self))
        samples = np.empty((len(indices), layout.samples), np.float32)
        step = max(1, BLOCK_BYTES // layout.record_bytes)
        buffer = np.empty((min(step, len(indices)), layout.record_bytes), np.uint8)
        with blaming(self.path), self.path.open("rb", buffering=0) as file:
            for first in range(0, len(indices), step):
                block, out = indices[first : first + step], samples[first : first + step]
                for place, rows in layout.runs(block):
                    file.seek(place)
                    file.readinto(buffer[rows].data)
                decode(
                    buffer[: len(block), layout.header_bytes :], layout.format, layout.order, out
                )
                if not np.isfinite(out).all():
                    raise InputError("holds NaN or infinite samples")
        return samples


def trace_indices(indices: ArrayLike | slice, count: int) -> Indices:
    """Positions among `count` traces, from a slice, a mask or indices."""
    if isinstance(indices, slice):
        return np.arange(*indices.indices(count))
    array = np.ravel(indices)
    if array.dtype == bool and len(array) == count:
        return np.flatnonzero(array)
    if array.size and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= count):
        raise IndexError(f"trace indices must be whole numbers from 0 to {count - 1}")
    return array.astype(np.int64)


def open_survey(path: PathLike, reading: ReadOptions = ReadOptions()) -> SurveyFile:
    """Read the headers of a SEG-Y or SU file, leaving its samples on disk."""
    with blaming(path):
        layout = find_layout(Path(path))
        headers = layout.headers(Path(path), np.arange(layout.count))
        h = {k: get(headers, f, layout.order) for k, f in (TRACE | reading.moved_fields()).items()}
        unit = 0.3048 if (reading.units or ("ft" if layout.units == 2 else "m")) == "ft" else 1.0
        scale = unit * scale_of(h["scalar"])[:, None]
        source, receiver = (scale * np.c_[h[f"{k}_x"], h[f"{k}_y"]] for k in ("source", "receiver"))
        labels = {k: h[k] for k in ("shot", "channel", "inline", "crossline")}
        labels["live"] = h["kind"] < 2
        offset, cdp = unit * h["offset"], h["cdp"] if h["cdp"].any() else None
        if source.any() or receiver.any():
            geometry = Geometry.from_coordinates(
                source, receiver, offset=offset, cdp=cdp, bin_size=reading.bin_size, **labels
            )
        else:
            geometry = Geometry.from_offsets(offset, h["cdp"], **labels)
        interval = reading.interval or (layout.interval or int(h["interval"][0])) / 1e6
        if not interval:
            raise InputError("states no sample interval: give it with --interval")
        return SurveyFile(Path(path), reading, layout, h["delay"][0] / 1e3, interval, (), geometry)


def read(path: PathLike, reading: ReadOptions = ReadOptions(), **overrides: Any) -> Traces:
    """Read a whole SEG-Y or SU file. `overrides` are fields of ReadOptions: `interval=0.004`."""
    survey = open_survey(path, replace(reading, **overrides))
    return Traces(survey.read(), survey.time, survey.geometry, survey.notes)
