"""Reading SEG-Y and SU."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.geometry import Geometry
from avoinv.io.paths import PathLike, blaming
from avoinv.io.traces.detect import Binary, find_layout, refuse_variable_lengths
from avoinv.io.traces.header_geometry import find_geometry, is_live
from avoinv.io.traces.headers import SEGY_ONLY, SU_FEET, TRACE, TRACE_HEADER_BYTES, Columns, get
from avoinv.io.traces.layout import Layout
from avoinv.io.traces.samples import decode
from avoinv.io.traces.sampling import Sampling, delays_of, find_sampling
from avoinv.read_options import FOOT, ReadOptions
from avoinv.traces import Traces

_HEADERS_AT_ONCE = 4096
_GEOMETRY_BYTES = 400  # for each trace, while it is being worked out


@dataclass(eq=False, repr=False)
class SurveyFile:
    """A SEG-Y or SU file whose headers have been read. `notes` says what was assumed.

    It holds no open file, so threads can share it. It pickles without its geometry, which a
    worker reads again only if it asks for it.
    """

    path: Path
    reading: ReadOptions
    layout: Layout
    sampling: Sampling
    feet: bool
    derived: tuple[str, ...]  # which of "cdp", "lines" and "coordinates" are not the headers'
    notes: tuple[str, ...]
    _geometry: Geometry | None

    @property
    def interval(self) -> float:
        """The sample interval, in s."""
        return self.sampling.interval

    @property
    def time(self) -> Array:
        """The time of each sample, in s."""
        samples = np.arange(self.layout.samples + self.sampling.padding)
        return self.sampling.start + self.interval * samples

    @property
    def geometry(self) -> Geometry:
        if self._geometry is None:
            self._geometry = open_survey(self.path, self.reading).geometry
        return self._geometry

    def __len__(self) -> int:
        return self.layout.count

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_geometry": None}

    def __repr__(self) -> str:
        return f"<SurveyFile {self.path}: {len(self)} x {len(self.time)}>"

    def read(self, indices: ArrayLike | slice = slice(None)) -> Array:
        """The samples (trace, sample) of those traces, as float32.

        NaN and infinity are refused, except in dead and auxiliary traces, where they become zero.
        """
        layout, indices = self.layout, trace_indices(indices, len(self))
        shape = len(indices), layout.samples + self.sampling.padding
        with blaming(self.path), self.path.open("rb", buffering=0) as file:
            _check_memory(4 * shape[0] * shape[1], "read fewer at once, through io.open_survey")
            samples = np.empty(shape, np.float32)
            for block, records in layout.blocks(len(indices)):
                layout.records(file, indices[block], records)
                stored = samples[block, : layout.samples]
                decode(records[:, layout.header_bytes :], layout.format, layout.order, stored)
                if not np.isfinite(stored).all():
                    self._clear_or_refuse(stored, records, indices[block])
                if self.sampling.padding:
                    unshifted, samples[block] = stored.copy(), 0
                    np.put_along_axis(samples[block], self.windows(records), unshifted, axis=1)
        return samples

    def windows(self, headers: Array) -> Indices:
        """Where on `time` the stored samples of the traces with these headers lie."""
        shifts = self.sampling.shifts(delays_of(_fields(headers, self.layout, self.reading)))
        return shifts[:, None] + np.arange(self.layout.samples)

    def _clear_or_refuse(self, samples: Array, records: Array, indices: Indices) -> None:
        bad = ~np.isfinite(samples)
        live = is_live(get(records, TRACE["kind"], self.layout.order))
        for row, sample in np.argwhere(bad & live[:, None])[:1]:
            what = "NaN" if np.isnan(samples[row, sample]) else "infinite, or beyond float32"
            raise InputError(
                f"sample {sample + 1} of trace {indices[row] + 1} is {what}: "
                "zero such samples, or flag their traces as dead (2 in bytes 29-30)"
            )
        samples[bad] = 0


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
    location, notes = Path(path).absolute(), list[str]()
    with blaming(path):
        layout, binary = find_layout(location, reading.sample_format)
        _check_memory(_GEOMETRY_BYTES * layout.count, "split the file")
        columns = _read_columns(location, layout, reading)
        if np.ptp(columns["samples"]):
            refuse_variable_lengths(location, layout)
        if layout.header_bytes > TRACE_HEADER_BYTES:
            notes.append("trace header extensions are neither read nor copied")
        feet = _in_feet(location, layout, binary, reading, notes)
        geometry, derived = find_geometry(columns, FOOT if feet else 1.0, reading, notes)
        used = geometry.live if geometry.live.any() else ~geometry.live
        used = used | is_live(columns["kind"])
        sampling = find_sampling(layout, binary, columns, used, reading.interval, notes)
    return SurveyFile(
        location, reading, layout, sampling, feet, tuple(sorted(derived)), tuple(notes), geometry
    )


def read(path: PathLike, reading: ReadOptions = ReadOptions(), **overrides: Any) -> Traces:
    """Read a whole SEG-Y or SU file. `overrides` are fields of ReadOptions: `interval=0.004`."""
    survey = open_survey(path, replace(reading, **overrides))
    return Traces(survey.read(), survey.time, survey.geometry, survey.notes)


def _fields(headers: Array, layout: Layout, reading: ReadOptions) -> Columns:
    moved = reading.moved_fields()
    columns = {name: get(headers, field, layout.order) for name, field in (TRACE | moved).items()}
    for name in set(SEGY_ONLY) - set(moved) if layout.su else ():
        columns[name][:] = 0
    for name in moved:
        if not (np.abs(columns[name]) < 2.0**31).all():
            raise InputError(f"the bytes given for {name} hold no sensible numbers: check them")
    return columns


def _read_columns(path: Path, layout: Layout, reading: ReadOptions) -> Columns:
    columns: Columns = {}
    for first in range(0, layout.count, _HEADERS_AT_ONCE):
        block = np.arange(first, min(first + _HEADERS_AT_ONCE, layout.count))
        for name, values in _fields(layout.headers(path, block), layout, reading).items():
            if not first:
                columns[name] = np.empty(layout.count, values.dtype)
            columns[name][first : first + len(block)] = values
    return columns


def _in_feet(
    path: Path, layout: Layout, binary: Binary, reading: ReadOptions, notes: list[str]
) -> bool:
    stated = {1: "m", 2: "ft"}.get(binary["units"])
    if layout.su and layout.headers(path, np.zeros(1, int)).tobytes().endswith(SU_FEET):
        stated = "ft"
    unit = reading.units or stated
    if unit is None:
        notes.append("no unit of length stated: metres assumed (see --units)")
    elif unit == "ft":
        notes.append("offsets and coordinates are in feet: converted to metres")
    return unit == "ft"


def _check_memory(needed: int, fix: str) -> None:
    known = "SC_PHYS_PAGES" in getattr(os, "sysconf_names", ())
    if known and needed > (memory := os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")):
        raise InputError(
            f"its traces need {needed / 1e9:.0f} GB of memory, and there are "
            f"{memory / 1e9:.0f}: {fix}"
        )
