"""Small files built byte by byte, with nothing from avoinv."""

import struct

import numpy as np

TRACE_FIELDS = {
    "shot": (9, "i"), "channel": (13, "i"), "cdp": (21, "i"), "kind": (29, "h"),
    "offset": (37, "i"), "scalar": (71, "h"), "sx": (73, "i"), "sy": (77, "i"), "gx": (81, "i"),
    "gy": (85, "i"), "angular": (89, "h"), "delay": (109, "h"), "ns": (115, "H"), "dt": (117, "H"),
    "cdp_x": (181, "i"), "cdp_y": (185, "i"), "inline": (189, "i"), "crossline": (193, "i"),
    "time_scalar": (215, "h"), "byte_17": (17, "i"), "short_33": (33, "h"), "float_225": (225, "f"),
    "weight": (169, "h"), "height": (41, "i"), "height_scalar": (69, "h"), "static": (103, "h"),
    "word_197": (197, "i"), "direction": (219, "h"), "direction_2": (221, "h"),
    "direction_3": (223, "h"),
}  # fmt: skip
BINARY_FIELDS = {
    "job": (3201, "i"), "dt": (3217, "H"), "ns": (3221, "H"), "format": (3225, "h"),
    "units": (3255, "h"), "long_ns": (3269, "i"), "exact_dt": (3273, "d"), "revision": (3501, "B"),
    "texts": (3505, "h"), "extensions": (3507, "i"), "traces": (3513, "Q"), "start": (3521, "Q"),
    "trailers": (3529, "i"), "gain": (3253, "h"), "polarity": (3257, "h"),
}  # fmt: skip
TYPES = {
    2: "i4",
    3: "i2",
    5: "f4",
    6: "f8",
    8: "i1",
    9: "i8",
    10: "u4",
    11: "u2",
    12: "u8",
    16: "u1",
}


def noise(traces=6, samples=20):
    return np.random.default_rng(0).normal(size=(traces, samples)).astype(np.float32)


def ibm_word(value):
    fraction, exponent = abs(float(value)), 64
    while fraction >= 1:
        fraction, exponent = fraction / 16, exponent + 1
    while 0 < fraction < 1 / 16:
        fraction, exponent = fraction * 16, exponent - 1
    return (int(value < 0) << 31 | exponent << 24 | int(fraction * 2**24)) if value else 0


def encode(trace, code, order):
    if code == 1:
        return struct.pack(f"{order}{len(trace)}I", *map(ibm_word, trace))
    if code in {7, 15}:
        end = "big" if order == ">" else "little"
        return b"".join(int(value).to_bytes(3, end, signed=code == 7) for value in trace)
    return np.asarray(trace).astype(order + TYPES[code]).tobytes()


def pack(size, fields, order, values):
    block = bytearray(size)
    for name, value in values.items():
        first, code = fields[name]
        struct.pack_into(order + code, block, first - 1, value if code in "fd" else round(value))
    return bytes(block)


def records(traces, order=">", code=5, extension=b"", **headers):
    columns = {k: np.broadcast_to(v, len(traces)).tolist() for k, v in headers.items()}
    return b"".join(
        pack(
            240,
            TRACE_FIELDS,
            order,
            {"ns": len(trace) % 2**16, "dt": 4000} | {k: v[n] for k, v in columns.items()},
        )
        + extension
        + encode(trace, code, order)
        for n, trace in enumerate(traces)
    )


def card_text(text, encoding="cp037"):
    return text.ljust(3200).encode(encoding)


def segy(
    path,
    traces=None,
    *,
    order=">",
    code=5,
    binary=None,
    text=None,
    before=b"",
    after=b"",
    **headers,
):
    traces = noise() if traces is None else traces
    stated = {"dt": 4000, "ns": len(traces[0]) % 2**16, "format": code, "units": 1} | (binary or {})
    head = (text or card_text("C 1 CLIENT NOBODY")) + pack(3600, BINARY_FIELDS, order, stated)[
        3200:
    ]
    path.write_bytes(head + before + records(traces, order, code, **headers) + after)
    return path


def su(path, traces=None, *, order="<", **headers):
    path.write_bytes(records(noise() if traces is None else traces, order, **headers))
    return path


def noted(data, words):
    return any(words in note for note in data.notes)
