"""Velocity sections and cubes in SEG-Y or SU: a trace of rms velocity in time at each place."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from avoinv.arrays import Array, Indices, Mask
from avoinv.errors import InputError
from avoinv.io.text.columns import evident_scale
from avoinv.io.traces.survey import SurveyFile, open_survey
from avoinv.read_options import ReadOptions
from avoinv.velocity import VelocityField, VelocityFunction
from avoinv.velocity.functions import PickedFunctions, check_velocities
from avoinv.velocity.packing import PicklesSmall
from avoinv.velocity.placing import Places

_LINE_TRACES, _SAMPLES = 2000, 500  # kept of a 2-D section, and of any trace
_AT_ONCE = 2**21  # samples
_FASTEST_IN_ANY_UNIT = 50_000  # ft/s
_FASTEST_SEDIMENT = 7000  # m/s


def null_velocities(values: Array) -> Mask:
    """Zeros, negative values and runs of nines. In ft/s, 9999 may be a velocity."""
    real = (values > 0) & (values < _FASTEST_IN_ANY_UNIT)
    nines = (values >= 9999) & (values < 10_000)
    if nines.any() and not (real & ~nines & (values > _FASTEST_SEDIMENT)).any():
        real &= ~nines
    return np.asarray(~real)


@dataclass(frozen=True, eq=False)
class _StoredFunctions(PicklesSmall):
    """Traces that are read when they are needed, so that a cube may have any size."""

    volume: SurveyFile
    traces: Indices
    samples: Indices
    scale: float
    fastest: float  # in the file's unit: what is faster is a null

    def __len__(self) -> int:
        return len(self.traces)

    def take(self, places: Indices) -> list[VelocityFunction]:
        time, step, found = self.volume.time[self.samples], _step(self.volume), []
        for first in range(0, len(places), step):
            traces = self.volume.read(self.traces[places[first : first + step]])
            for trace in traces[:, self.samples].astype(float):
                real = (trace > 0) & (trace <= self.fastest)
                found.append(VelocityFunction(time[real], self.scale * trace[real]))
        return found


def read_volume(path: Path, reading: ReadOptions, notes: list[str]) -> VelocityField:
    """A section, thinned evenly if it is very large, or a cube. Nulls are padding."""
    volume, traces, places = _open(path, reading)
    samples = _evenly(len(volume.time), _SAMPLES)
    if not volume.geometry.is_3d:
        some = _evenly(len(traces), _LINE_TRACES)
        traces, places = traces[some], places[some]
    real, typical = _scan(volume, traces, samples)
    if not real.all():
        notes.append(f"{np.sum(~real)} of {len(real)} velocity traces are null, and are left out")
    scale = reading.velocity_scales()[1] or evident_scale("velocity", typical)
    check_velocities(scale * typical.min(), scale * typical.max())
    stored = _StoredFunctions(volume, traces[real], samples, scale, typical.max())
    if len(stored) * len(samples) > _LINE_TRACES * _SAMPLES:
        return VelocityField._of(stored, places[real])
    functions = stored.take(np.arange(len(stored)))
    held = PickedFunctions(
        np.concatenate([f.time for f in functions]),
        np.concatenate([f.velocity for f in functions]),
        np.cumsum([0, *(len(f.time) for f in functions)]),
    )
    return VelocityField._of(held, places[real])


def _open(path: Path, reading: ReadOptions) -> tuple[SurveyFile, Indices, Places]:
    """The live traces and their places. The overrides describe the gathers, so only if nothing
    else places the traces are their `header_bytes` tried here too."""
    for moved in dict.fromkeys([None, reading.header_bytes]):
        try:
            volume = open_survey(path, ReadOptions(header_bytes=moved))
        except InputError as error:
            cause, _, fix = str(error).rpartition(": ")
            if "--" in fix:
                error.args = (f"{cause}: correct its headers, or export the picks as a table",)
            raise
        geometry = volume.geometry
        traces = np.flatnonzero(geometry.live)
        if len(volume) == 1:
            return volume, np.zeros(1, int), Places()
        traces = traces[np.argsort(geometry.cdp[traces], kind="stable")]
        cdp, xy = geometry.cdp[traces], geometry.midpoint[traces].round(2)
        lines = np.c_[geometry.inline, geometry.crossline][traces]
        places = Places.telling(
            None if "cdp" in volume.derived else cdp,
            lines if lines.any() and "lines" not in volume.derived else None,
            xy if geometry.has_coordinates else None,
        )
        columns = list(places.columns().values())
        if columns and len(traces) and not _repeats(columns):
            return volume, traces, places
    raise InputError(
        "is not a velocity section, which has one trace for each CDP number, each inline and "
        "crossline, or each pair of coordinates: check the file's name and headers"
    )


def _repeats(columns: list[Array]) -> bool:
    rows = np.array(columns)[:, np.lexsort(columns)]
    return bool((np.diff(rows) == 0).all(axis=0).any())


def _scan(volume: SurveyFile, traces: Indices, samples: Indices) -> tuple[Mask, Array]:
    """Which traces hold velocities, and some of these, with the least and the greatest."""
    real, typical, step = np.zeros(len(traces), bool), [], _step(volume)
    order = np.argsort(traces)
    for first in range(0, len(traces), step):
        some = order[first : first + step]
        values = volume.read(traces[some])[:, samples]
        null = null_velocities(values)
        if len(np.unique(values[values < 0])) > 2:
            raise InputError("holds seismic amplitudes, not velocities: check the file's name")
        real[some], values = ~null.all(axis=1), values[~null]
        if values.size:
            typical.append(np.r_[values[_evenly(len(values), 999)], values.min(), values.max()])
    if not typical:
        raise InputError("holds seismic amplitudes or nulls, not velocities: check the file's name")
    return real, np.concatenate(typical).astype(float)


def _step(volume: SurveyFile) -> int:
    return max(_AT_ONCE // len(volume.time), 1)


def _evenly(count: int, most: int) -> Indices:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
