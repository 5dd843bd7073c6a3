"""The fields of SEG-Y headers, read and written for many traces at once.

Headers are arrays of bytes, (trace, 240). Positions count from 1, as in the standard.
"""

from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np
import segyio
from numpy.typing import ArrayLike

from avoinv.arrays import Array
from avoinv.errors import InputError

ByteOrder: TypeAlias = Literal["<", ">"]
Field: TypeAlias = tuple[int, str]
"""A first byte, and a NumPy type code."""

Columns: TypeAlias = dict[str, Array]
"""The value of each named field in every trace."""

TEXT_BYTES, FILE_HEADER_BYTES, TRACE_HEADER_BYTES = 3200, 3600, 240

TRACE: dict[str, Field] = {
    "line_sequence": (1, "i4"),
    "file_sequence": (5, "i4"),
    "shot": (9, "i4"),
    "channel": (13, "i4"),
    "source_point": (17, "i4"),
    "cdp": (21, "i4"),
    "kind": (29, "i2"),
    "offset": (37, "i4"),
    "scalar": (71, "i2"),
    "source_x": (73, "i4"),
    "source_y": (77, "i4"),
    "receiver_x": (81, "i4"),
    "receiver_y": (85, "i4"),
    "coordinate_unit": (89, "i2"),
    "delay": (109, "i2"),
    "samples": (115, "u2"),
    "interval": (117, "u2"),
    "cdp_x": (181, "i4"),
    "cdp_y": (185, "i4"),
    "inline": (189, "i4"),
    "crossline": (193, "i4"),
    "time_scalar": (215, "i2"),
}

# Seismic Unix keeps fields of its own after byte 180.
SEGY_ONLY = tuple(name for name, (first, _) in TRACE.items() if first > 180)
# SU has no field for the unit of length, so feet are marked in the last, unassigned bytes.
SU_FEET = b"FEET"
USUAL_SCALARS = [0, *(sign * 10**power for power in range(5) for sign in (1, -1))]

BINARY: dict[str, Field] = {
    "interval": (3217, "u2"),
    "samples": (3221, "u2"),
    "format": (3225, "i2"),
    "units": (3255, "i2"),
    "long_samples": (3269, "i4"),
    "exact_interval": (3273, "f8"),
    "revision": (3501, "u1"),
    "minor_revision": (3502, "u1"),
    "fixed_length": (3503, "i2"),
    "extended_texts": (3505, "i2"),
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


def swapped(headers: Array, *, su: bool) -> Array:
    """Trace headers in the other byte order. SU has its own fields after byte 180."""
    starts = sorted({int(field) for field in segyio.TraceField.enums() if int(field) <= 233})
    if su:
        starts = [s for s in starts if s < 181] + [*range(181, 209, 4), *range(209, 234, 2)]
    source = np.arange(TRACE_HEADER_BYTES)
    for first, following in pairwise(starts):
        source[first - 1 : following - 1] = np.arange(following - 2, first - 2, -1)
    return np.asarray(np.take(headers, source, axis=-1))
