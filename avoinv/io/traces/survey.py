"""Reading SEG-Y and SU."""

import os
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import segyio
from numpy.typing import ArrayLike

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.geometry import Geometry
from avoinv.io.paths import PathLike, blaming
from avoinv.io.traces.assumptions import AGC, HEAVIEST, contradictions, senseless_weights
from avoinv.io.traces.detect import Binary, find_layout, refuse_variable_lengths
from avoinv.io.traces.headers import SEGY_ONLY, TEXT_BYTES, TRACE, TRACE_HEADER_BYTES, Columns, get
from avoinv.io.traces.layout import Layout
from avoinv.io.traces.positions.coordinates import Lengths
from avoinv.io.traces.positions.header_geometry import find_geometry, is_live
from avoinv.io.traces.positions.vendor_bytes import senseless_fields
from avoinv.io.traces.samples import FLOATS, IBM, decode
from avoinv.io.traces.sampling import Sampling, delays_of, find_sampling
from avoinv.io.traces.text_header import (
    CENTIMETRES,
    FEET,
    SCALED_OFFSETS,
    SU_REMARKS,
    VENDOR_BYTES,
    cards_of,
    remarks_in,
)
from avoinv.read_options import FOOT, ReadOptions
from avoinv.traces import Traces

_UNITS = {"m": 1.0, "ft": FOOT, "cm": 0.01}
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
    derived: tuple[str, ...]  # which of cdp, lines, offset and coordinates are not the headers'
    notes: tuple[str, ...]
    _geometry: Geometry | None
    unused: tuple[str, ...] = ()  # header fields whose bytes hold something else
    remarks: tuple[str, ...] = ()  # what a copy of the headers must say to be read alike
    codes: tuple[tuple[str, int], ...] = ()  # of polarity and gain, which outputs keep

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

        Integers are multiplied by 2 ** -(their trace's weighting factor). NaN above and below the
        live samples is a mute, and becomes zero, as does all that is not finite in dead and
        auxiliary traces. Elsewhere it is refused.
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
                if self.weighted:
                    weight = get(records, TRACE["weight"], layout.order)
                    np.ldexp(stored, -weight.clip(-HEAVIEST, HEAVIEST)[:, None], out=stored)
                if not np.isfinite(stored).all():
                    self._clear_or_refuse(stored, records, indices[block])
                if self.sampling.padding:
                    unshifted, samples[block] = stored.copy(), 0
                    np.put_along_axis(samples[block], self.windows(records), unshifted, axis=1)
        return samples

    @property
    def weighted(self) -> bool:
        return self.layout.format not in FLOATS and "weight" not in self.unused

    def stored_offsets(self) -> Array:
        """Each trace's offset header as it stands, without unit or scalar: for angle gathers."""
        with blaming(self.path):
            return _read_columns(self.path, self.layout, self.reading)["offset"].astype(float)

    def windows(self, headers: Array) -> Indices:
        """Where on `time` the stored samples of the traces with these headers lie."""
        shifts = self.sampling.shifts(
            delays_of(_fields(headers, self.layout, self.reading, self.unused))
        )
        return shifts[:, None] + np.arange(self.layout.samples)

    def _clear_or_refuse(self, samples: Array, records: Array, indices: Indices) -> None:
        bad = ~np.isfinite(samples)
        live = is_live(get(records, TRACE["kind"], self.layout.order))
        nan = np.isnan(samples) & (self.layout.format != IBM)  # which has none, but overflows
        above, below = (np.logical_and.accumulate(nan[:, ::k], axis=1)[:, ::k] for k in (1, -1))
        for row, sample in np.argwhere(bad & live[:, None] & ~above & ~below)[:1]:
            what = "NaN amid live samples" if nan[row, sample] else "infinite, or beyond float32"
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
        cards, remarks = _text(location, layout)
        unit = _unit(binary, remarks, reading, notes)
        used = is_live(columns["kind"])
        used = used if used.any() else ~used
        unused = []
        if not layout.su:
            vendors = binary["revision"] not in {1, 2} or VENDOR_BYTES in remarks
            unused = senseless_fields(columns, used, vendors, reading, notes)
            remarks |= {VENDOR_BYTES} if vendors and unused else set()
            columns |= {name: 0 * columns[name] for name in unused}
        unused += senseless_weights(columns["weight"][used], layout, notes)
        sampling = find_sampling(layout, binary, columns, used, reading.interval, notes)
        end = sampling.start + sampling.interval * (layout.samples + sampling.padding)
        lengths = Lengths(
            _UNITS[unit],
            reading.coordinate_scalar,
            sampling.interval,
            end,
            remarks,
            reading.has_angles,
        )
        geometry, derived = find_geometry(columns, lengths, reading, notes)
        notes += contradictions(location, layout, binary, cards, _UNITS[unit])
    remarks -= {FEET, CENTIMETRES, SCALED_OFFSETS}
    remarks |= {CENTIMETRES} if unit == "cm" else set()
    remarks |= {SCALED_OFFSETS} if "offset" in derived else set()
    codes = {name: binary[name] for name in ("polarity", "vibrator_polarity")}
    return SurveyFile(
        *(location, reading, layout, sampling, unit == "ft", tuple(sorted(derived)), tuple(notes)),
        geometry,
        unused=tuple(unused),
        remarks=tuple(sorted(remarks)),
        codes=tuple((codes | {"gain": AGC * (binary["gain"] == AGC)}).items()),
    )


def read(
    path: PathLike | segyio.SegyFile, reading: ReadOptions = ReadOptions(), **overrides: Any
) -> Traces:
    """Read a whole SEG-Y or SU file. `overrides` are fields of ReadOptions: `interval=0.004`.

    Of a file that is open in segyio, the inline and crossline bytes are those it was opened with.
    """
    reading = replace(reading, **overrides)
    survey = (
        _reopened(path, reading)
        if isinstance(path, segyio.SegyFile)
        else open_survey(path, reading)
    )
    polarity = dict(survey.codes)["polarity"]
    return Traces(survey.read(), survey.time, survey.geometry, survey.notes, polarity)


def _reopened(file: segyio.SegyFile, reading: ReadOptions) -> SurveyFile:
    if not file.readonly:
        with suppress(OSError):  # it is closed, and so written
            file.flush()
    moved = [
        f"{name}={segyio.TraceField(byte)}"
        for name, byte in (("inline", int(file._il)), ("crossline", int(file._xl)))
        if byte != TRACE[name][0]
    ]
    named = ",".join(filter(None, [*moved, reading.header_bytes])) or None
    survey = open_survey(file._filename, replace(reading, header_bytes=named))
    if len(survey) != file.tracecount:
        raise InputError(
            f"{file._filename}: holds {len(survey)} traces, where segyio found {file.tracecount}: "
            "give its full path in place of the open file"
        )
    return survey


def _fields(
    headers: Array, layout: Layout, reading: ReadOptions, unused: Collection[str] = ()
) -> Columns:
    moved = reading.moved_fields()
    columns = {name: get(headers, field, layout.order) for name, field in (TRACE | moved).items()}
    for name in set(SEGY_ONLY) - set(moved) if layout.su else unused:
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


def _text(path: Path, layout: Layout) -> tuple[list[str], set[str]]:
    """The cards of the text header, and the remarks that we left in an output."""
    if layout.su:
        header = layout.headers(path, np.zeros(1, int)).tobytes()
        return [], {remark for remark, code in SU_REMARKS.items() if header.endswith(code)}
    cards = cards_of(np.fromfile(path, np.uint8, TEXT_BYTES).tobytes())
    return cards, remarks_in(cards)


def _unit(binary: Binary, remarks: set[str], reading: ReadOptions, notes: list[str]) -> str:
    remarked = "cm" if CENTIMETRES in remarks else "ft" if FEET in remarks else None
    unit = reading.units or remarked or {1: "m", 2: "ft"}.get(binary["units"])
    if unit is None:
        notes.append("no unit of length stated: metres assumed (see --units)")
    elif unit != "m":
        name = "feet" if unit == "ft" else "centimetres"
        notes.append(f"offsets and coordinates are in {name}: converted to metres")
    return unit or "m"


def _check_memory(needed: int, fix: str) -> None:
    known = "SC_PHYS_PAGES" in getattr(os, "sysconf_names", ())
    if known and needed > (memory := os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")):
        raise InputError(
            f"its traces need {needed / 1e9:.0f} GB of memory, and there are "
            f"{memory / 1e9:.0f}: {fix}"
        )
