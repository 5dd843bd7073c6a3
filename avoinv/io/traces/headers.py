"""The fields of SEG-Y headers, read and written for many traces at once.

Headers are arrays of bytes, (trace, 240). Positions count from 1, as in the standard.
"""

from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np
import segyio
from numpy.typing import ArrayLike
from segyio import BinField

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.read_options import MOVABLE_FIELDS, segyio_fields

ByteOrder: TypeAlias = Literal["<", ">"]
Field: TypeAlias = tuple[int, str]
"""A first byte, and a NumPy type code."""

Columns: TypeAlias = dict[str, Array]
"""The value of each named field in every trace."""

TEXT_BYTES, FILE_HEADER_BYTES, TRACE_HEADER_BYTES = 3200, 3600, 240

_NAMES = {name: known for name, known in MOVABLE_FIELDS.items() if name != "angle"} | {
    "line_sequence": "TRACE_SEQUENCE_LINE",
    "file_sequence": "TRACE_SEQUENCE_FILE",
    "source_point": "EnergySourcePoint",
    "kind": "TraceIdentificationCode",
    "scalar": "SourceGroupScalar",
    "coordinate_unit": "CoordinateUnits",
    "delay": "DelayRecordingTime",
    "weight": "TraceWeightingFactor",
    "time_scalar": "ScalarTraceHeader",
}
TRACE: dict[str, Field] = {name: segyio_fields()[known.lower()] for name, known in _NAMES.items()}
TRACE |= {"samples": (segyio.su.ns, "u2"), "interval": (segyio.su.dt, "u2")}

# After this many bytes, Seismic Unix keeps fields of its own, and revision 0 the vendor's.
COMMON_BYTES = 180
SEGY_ONLY = tuple(name for name, (first, _) in TRACE.items() if first > COMMON_BYTES)
USUAL_SCALARS = [0, *(sign * 10**power for power in range(5) for sign in (1, -1))]

BINARY: dict[str, Field] = {
    "interval": (BinField.Interval, "u2"),
    "samples": (BinField.Samples, "u2"),
    "format": (BinField.Format, "i2"),
    "gain": (BinField.AmplitudeRecovery, "i2"),
    "units": (BinField.MeasurementSystem, "i2"),
    "polarity": (BinField.ImpulseSignalPolarity, "i2"),
    "vibrator_polarity": (BinField.VibratoryPolarity, "i2"),
    "long_samples": (BinField.ExtSamples, "i4"),
    "revision": (BinField.SEGYRevision, "u1"),
    "minor_revision": (BinField.SEGYRevisionMinor, "u1"),
    "fixed_length": (BinField.TraceFlag, "i2"),
    "extended_texts": (BinField.ExtendedHeaders, "i2"),
    # Of revision 2, and unknown to segyio.
    "exact_interval": (3273, "f8"),
    "extensions": (3507, "i4"),
    "traces": (3513, "u8"),
    "first_trace": (3521, "u8"),
    "trailers": (3529, "i4"),
}


def get(headers: Array, field: Field, order: ByteOrder) -> Array:
    """One field of each header, in this machine's byte order."""
    first, code = field
    dtype = np.dtype(order + code)
    return headers[..., first - 1 : first - 1 + dtype.itemsize].view(dtype)[..., 0].astype(code)


def put(headers: Array, fields: dict[str, Field], order: ByteOrder, **values: ArrayLike) -> None:
    """Set fields to the nearest whole numbers. A value that does not fit is an error."""
    for name, value in values.items():
        first, code = fields[name]
        dtype, whole = np.dtype(order + code), np.rint(np.asarray(value, float))
        limits = np.iinfo(dtype)
        fits = (whole >= limits.min) & (whole <= limits.max)
        if not fits.all():
            raise InputError(
                f"{np.ravel(whole)[np.argmin(fits)]:.12g} does not fit the {name} header (bytes "
                f"{first}-{first + dtype.itemsize - 1}), which holds {limits.min} to {limits.max}"
            )
        headers[..., first - 1 : first - 1 + dtype.itemsize].view(dtype)[..., 0] = whole


def scale_of(scalar: ArrayLike) -> Array:
    """The factor that a SEG-Y scalar stands for: negative divides, and zero means one."""
    size = np.maximum(np.abs(np.asarray(scalar, float)), 1)
    return np.asarray(np.where(np.asarray(scalar) < 0, 1 / size, size))


def swapped(headers: Array) -> Array:
    """SEG-Y trace headers in the other byte order. The last eight bytes are text."""
    # The direction of the source's energy is three short numbers, where segyio has two fields.
    starts = sorted({221, *(first for first, _ in segyio_fields().values() if first <= 233)})
    source = np.arange(TRACE_HEADER_BYTES)
    for first, following in pairwise(starts):
        source[first - 1 : following - 1] = np.arange(following - 2, first - 2, -1)
    return np.asarray(np.take(headers, source, axis=-1))
