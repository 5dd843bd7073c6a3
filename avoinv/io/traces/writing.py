"""Writing traces: under the headers of an input, or under new ones made from a geometry."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.geometry import Geometry
from avoinv.io.outputs import Outputs
from avoinv.io.paths import PathLike, blaming, refuse_to_replace
from avoinv.io.traces.headers import (
    BINARY,
    COMMON_BYTES,
    FILE_HEADER_BYTES,
    SEGY_ONLY,
    TEXT_BYTES,
    TRACE,
    TRACE_HEADER_BYTES,
    ByteOrder,
    get,
    put,
    scale_of,
    swapped,
)
from avoinv.io.traces.layout import Layout
from avoinv.io.traces.samples import IEEE
from avoinv.io.traces.sampling import delays_of
from avoinv.io.traces.survey import SurveyFile
from avoinv.io.traces.text_header import (
    CENTIMETRES,
    FEET,
    ROUNDED_OFFSETS,
    SU_REMARKS,
    provenance,
    text_header,
)
from avoinv.io.traces.trace_writer import TraceWriter as TraceWriter
from avoinv.io.traces.trace_writer import open_writer
from avoinv.read_options import FOOT
from avoinv.traces import Traces

_LABELS = "cdp", "shot", "channel", "inline", "crossline"
_SHORT_SPREAD = 200.0  # m: on a longer one, half a metre is a quarter of a percent


def write(path: PathLike, data: Traces, *, overwrite: bool = False) -> None:
    """Write SEG-Y, or SU if the name ends in .su, with headers made from the geometry."""
    with (
        Outputs(path, overwrite=overwrite) as outputs,
        create(outputs[path], data.time, data.geometry, polarity=data.polarity) as writer,
    ):
        writer.write(slice(None), data.traces)


@contextmanager
def create(
    path: PathLike,
    time: ArrayLike,
    geometry: Geometry,
    *,
    step: str = "",
    source: SurveyFile | None = None,
    options: object = None,
    polarity: int = 0,
    overwrite: bool = False,
) -> Iterator[TraceWriter]:
    """A writer of new traces, one for each of the geometry's. Those never written are zero.

    Lengths are stored in metres, offsets to the nearest one. The text header is that of `source`,
    followed by the version, the `step` and its `options` (a dataclass or a dict). So are the
    codes of polarity and AGC, unless `polarity` gives one as in `Traces`.
    """
    refuse_to_replace(path, overwrite)
    path, time, su = Path(path), np.asarray(time, float), _is_su(path)
    with blaming(path, "written"):
        if not len(geometry):
            raise InputError("there are no traces to write")
        interval = source.interval if source and time.size == 1 else _interval(time)
        constants = _delay_fields(time[0], su) | {"scalar": _finest_scalar(geometry, 1.0)}
    lines = provenance(step, source.path if source else None, options)
    remarks = [ROUNDED_OFFSETS] * _rounding_matters(geometry)
    text = text_header(lines, _file_headers(source).tobytes(), remarks)
    head, codes = np.zeros(FILE_HEADER_BYTES, np.uint8), dict(source.codes if source else ())
    put(head, BINARY, ">", units=1, **codes | ({"polarity": polarity} if polarity else {}))

    prepare = partial(_new_headers, constants, su, remarks)
    layout = Layout(su, ">", IEEE, 0 if su else FILE_HEADER_BYTES, len(time), len(geometry))
    with open_writer(path, layout, head, text, interval, len(time), geometry, prepare) as writer:
        yield writer
        writer.fill(None)


@contextmanager
def write_like(
    survey: SurveyFile,
    path: PathLike,
    *,
    step: str = "",
    options: object = None,
    rest: Literal["copy", "zero"] = "copy",
    overwrite: bool = False,
) -> Iterator[TraceWriter]:
    """A writer of new samples under the survey's own headers, in its own order of traces.

    Traces never written are copied, or are zero. What the survey's overrides said is put in the
    standard header fields, so the output is read without them.
    """
    path, su, stored = Path(path), _is_su(path), survey.layout
    if path.exists() and path.samefile(survey.path):
        raise InputError(f"{path}: is also the input, and inputs are never changed")
    refuse_to_replace(path, overwrite)
    order: ByteOrder = stored.order if su and stored.su else ">"
    earlier = _file_headers(survey)
    text = text_header(provenance(step, survey.path, options), earlier.tobytes(), survey.remarks)
    head = np.zeros(FILE_HEADER_BYTES, np.uint8)
    if not stored.su:
        head = _carry_over(head, earlier, stored.order)
    if survey.feet or survey.reading.units:
        put(head, BINARY, ">", units=2 if survey.feet else 1)
    prepare = _Amendments(survey, su, order)
    layout = Layout(su, order, IEEE, 0 if su else len(head), stored.samples, len(survey))
    with open_writer(
        path, layout, head, text, survey.interval, len(survey.time), survey.geometry, prepare
    ) as writer:
        yield writer
        writer.fill(survey.read if rest == "copy" else None)


def _new_headers(
    constants: dict[str, Any],
    su: bool,
    remarks: list[str],
    indices: Indices,
    part: Geometry,
    samples: Array,
) -> tuple[Array, Array]:
    headers = np.zeros((len(indices), TRACE_HEADER_BYTES), np.uint8)
    values = {name: getattr(part, name) for name in ("offset", *_LABELS)} | constants
    values |= {"line_sequence": indices + 1, "file_sequence": indices + 1}
    values |= {"kind": np.where(part.live, 1, 2)} | _coordinates(part, 1.0, constants["scalar"])
    put(headers, TRACE, ">", **{k: v for k, v in values.items() if not (su and k in SEGY_ONLY)})
    if su:
        _remark_in_su(headers, remarks)
    return headers, samples


def _rounding_matters(geometry: Geometry) -> bool:
    """Whether whole metres would spoil the offsets, as on a near-surface line."""
    size = np.abs(geometry.offset)
    if not geometry.has_coordinates or size.max() > _SHORT_SPREAD:
        return False
    distance = np.hypot(*(geometry.receiver - geometry.source).T)
    return bool(np.abs(distance - size).max() < 0.02 < np.abs(size - size.round()).max())


def _remark_in_su(headers: Array, remarks: Collection[str]) -> None:
    for code in [code for remark, code in SU_REMARKS.items() if remark in remarks][:1]:
        headers[:, -len(code) :] = list(code)


class _Amendments:
    """Changes to an input's trace headers that let them mean the same in the output."""

    def __init__(self, survey: SurveyFile, su: bool, order: ByteOrder) -> None:
        self.survey, self.su, self.order = survey, su, order
        reading, moved = survey.reading, survey.reading.moved_fields()
        self.to_su = su and not survey.layout.su
        self.moved = {k: field for k, field in moved.items() if not k.endswith(("_x", "_y"))}
        lost = self.to_su or reading.bin_size is not None or (su and bool(moved))
        self.renumber = lost and "cdp" in survey.derived
        relocate = len(self.moved) < len(moved) or (lost and "coordinates" in survey.derived)
        self.unit = FOOT if survey.feet else 0.01 if CENTIMETRES in survey.remarks else 1.0
        self.scalar = None
        if relocate and survey.geometry.has_coordinates:
            self.scalar = _finest_scalar(survey.geometry, self.unit)

    def __call__(self, indices: Indices, geometry: Geometry, samples: Array) -> tuple[Array, Array]:
        survey, stored = self.survey, self.survey.layout
        with blaming(survey.path):
            headers = stored.headers(survey.path, indices)
        if survey.sampling.padding:
            samples = np.take_along_axis(samples, survey.windows(headers), axis=1)
        values: dict[str, ArrayLike] = {"weight": 0} if survey.weighted else {}
        if self.to_su:
            timing = {k: get(headers, TRACE[k], stored.order) for k in ("delay", "time_scalar")}
            timing["time_scalar"] *= "time_scalar" not in survey.unused
            values |= _delay_fields(delays_of(timing), su=True)
        values |= {name: get(headers, field, stored.order) for name, field in self.moved.items()}
        if survey.reading.coordinate_scalar:
            values["scalar"] = survey.reading.coordinate_scalar
        if self.scalar:
            values |= _coordinates(geometry, self.unit, self.scalar)
        if self.renumber:
            values |= {k: getattr(geometry, k) for k in ("cdp", "inline", "crossline")}
        if self.order != stored.order:
            headers = swapped(headers)
        if self.su != stored.su:  # each format has its own fields there
            headers[:, COMMON_BYTES:] = 0
        if self.su:
            values = {name: value for name, value in values.items() if name not in SEGY_ONLY}
            _remark_in_su(headers, [FEET] if survey.feet else survey.remarks)
        put(headers, TRACE, self.order, **values)
        return headers, samples


def _is_su(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".su"


def _interval(time: Array) -> float:
    steps = np.diff(time) if time.ndim == 1 and np.isfinite(time).all() else np.empty(0)
    if not steps.size or steps.min() <= 0 or np.ptp(steps) > 0.01 * steps.mean():
        raise InputError("the times must be two or more, evenly spaced and increasing")
    return float(steps.mean())


def _delay_fields(seconds: ArrayLike, su: bool) -> dict[str, Any]:
    """The delay in ms, under a time scalar only if it needs one. SU has none."""
    for scalar in (0,) if su else (0, -10, -100, -1000, 10, 100):
        delay = 1e3 * np.asarray(seconds) / scale_of(scalar)
        if (np.abs(delay - np.rint(delay)) < 1e-3).all() and (np.abs(delay) < 2**15).all():
            return {"delay": delay, "time_scalar": scalar}
    raise InputError(
        f"a first sample at {np.asarray(seconds).max():.9g} s does not fit the delay header "
        "(bytes 109-110)"
    )


def _finest_scalar(geometry: Geometry, unit: float) -> int:
    """Centimetres if they fit the fields, and otherwise decimetres or metres."""
    largest = max(np.abs(geometry.source).max(), np.abs(geometry.receiver).max()) / unit
    return next((-n for n in (100, 10) if n * largest < 2**31 - 1), 1)


def _coordinates(geometry: Geometry, unit: float, scalar: int) -> dict[str, Any]:
    if not geometry.has_coordinates:
        return {}
    places = {"source": geometry.source, "receiver": geometry.receiver, "cdp": geometry.midpoint}
    return {"scalar": scalar, "coordinate_unit": 1} | {
        f"{name}_{axis}": values / (unit * scale_of(scalar))
        for name, points in places.items()
        for axis, values in zip("xy", points.T, strict=True)
    }


def _file_headers(survey: SurveyFile | None) -> Array:
    """All that comes before the first trace."""
    if survey is None:
        return np.empty(0, np.uint8)
    with blaming(survey.path):
        return np.fromfile(survey.path, np.uint8, survey.layout.start)


def _carry_over(head: Array, earlier: Array, order: ByteOrder) -> Array:
    """Add the input's binary fields of revision 1, and its extended text headers."""
    for first, last, size in (3200, 3212, 4), (3212, 3260, 2):
        head[first:last].view(f">i{size}")[:] = earlier[first:last].view(f"{order}i{size}")
    texts = (len(earlier) - FILE_HEADER_BYTES) // TEXT_BYTES
    put(head, BINARY, ">", extended_texts=texts)
    return np.append(head, earlier[FILE_HEADER_BYTES:][: texts * TEXT_BYTES])
