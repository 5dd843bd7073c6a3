"""SEG-Y's sample formats, decoded to float32."""

import numpy as np
import segyio
import segyio._segyio  # `native` needs it, and does not load it

from avoinv.arrays import Array
from avoinv.io.traces.headers import ByteOrder

IBM, IEEE = segyio.SegySampleFormat.IBM_FLOAT_4_BYTE, segyio.SegySampleFormat.IEEE_FLOAT_4_BYTE

# The name and NumPy type of each format code. NumPy has no three-byte types.
FORMATS = {
    IBM: ("IBM float", "u4"),
    2: ("32-bit integer", "i4"),
    3: ("16-bit integer", "i2"),
    IEEE: ("IEEE float", "f4"),
    6: ("IEEE double", "f8"),
    7: ("24-bit integer", "i3"),
    8: ("8-bit integer", "i1"),
    9: ("64-bit integer", "i8"),
    10: ("unsigned 32-bit integer", "u4"),
    11: ("unsigned 16-bit integer", "u2"),
    12: ("unsigned 64-bit integer", "u8"),
    15: ("unsigned 24-bit integer", "u3"),
    16: ("unsigned 8-bit integer", "u1"),
}

FLOATS = IBM, IEEE, 6
_FIRST_DIGIT = np.frombuffer(b"\0\xf0\0\0", np.uint32)[0]  # of a big-endian IBM fraction


def sample_bytes(code: int) -> int:
    return int(FORMATS[code][1][1])


def decode(raw: Array, code: int, order: ByteOrder, out: Array) -> None:
    """Fill `out` (trace, sample) from bytes. What float32 cannot hold is not finite."""
    kind = FORMATS[code][1]
    with np.errstate(over="ignore", invalid="ignore"):
        if code == IBM:
            _from_ibm(raw.view(order + "u4"), out)
        elif kind[1] == "3":
            padded = np.zeros((*out.shape, 4), np.uint8)
            padded[..., :3] = raw.reshape(*out.shape, 3)[..., :: 1 if order == ">" else -1]
            out[:] = padded.view(f">{kind[0]}4")[..., 0] >> 8
        else:
            out[:] = raw.view(order + kind)


def _from_ibm(words: Array, out: Array) -> None:
    """segyio converts all but the fractions that start with a zero digit, which it gets wrong."""
    room = out if out.flags.c_contiguous else np.empty_like(out, order="C")
    room.view(">u4")[:] = words
    bits = room.view(np.uint32)
    digits = bits & _FIRST_DIGIT
    odd = digits == 0 if np.count_nonzero(digits) != np.count_nonzero(bits) else None
    segyio.tools.native(room, copy=False)
    if odd is not None:
        sign, exponent = np.divmod((words[odd] >> 24).astype(int), 128)
        room[odd] = np.ldexp((1.0 - 2 * sign) * (words[odd] & 0xFFFFFF), 4 * (exponent - 64) - 24)
    if room is not out:
        out[:] = room


def looks_like(words: Array) -> int | None:
    """IBM or IEEE, if these 32-bit words are enough to tell.

    The first hexadecimal digit of a normalised IBM fraction is never zero. The same bits of an
    IEEE number are zero about one time in twelve, if the values span a few octaves.
    """
    words = np.unique(words[words & 0xFFFFFF != 0])
    digits = words >> 20 & 0xF
    varied = len(np.unique(words >> 24 & 0x7F)) >= 3 and len(np.unique(digits)) >= 15
    if len(words) < 500 or not varied or len(np.unique(words >> 31)) < 2:
        return None
    zeros = np.mean(digits == 0)
    return IBM if zeros == 0 else IEEE if 0.03 < zeros < 0.2 else None
