"""Finding a file's layout from its content. Headers can be wrong, so the file's size decides."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.io.paths import refuse_foreign, size_of
from avoinv.io.text.decoding import encoding_of
from avoinv.io.traces.headers import (
    BINARY,
    FILE_HEADER_BYTES,
    TEXT_BYTES,
    TRACE,
    TRACE_HEADER_BYTES,
    ByteOrder,
    get,
)
from avoinv.io.traces.layout import Layout
from avoinv.io.traces.samples import FORMATS, IBM, IEEE, looks_like
from avoinv.io.traces.text_header import is_text, says_end

Binary: TypeAlias = dict[str, Any]
"""The fields of the binary header, all zero for SU."""

MOST_SAMPLES = 2**24
_ORDERS: tuple[ByteOrder, ByteOrder] = (">", "<")


def find_layout(path: Path, sample_format: str | None) -> tuple[Layout, Binary]:
    size = size_of(path)
    head = np.fromfile(path, np.uint8, FILE_HEADER_BYTES)
    forced = {"ibm": IBM, "ieee": IEEE, None: None}[sample_format]
    as_su = _su_candidates(path, head, size)
    whole_su = [layout for layout in as_su if layout.end == size]
    # Several SU headers that agree are stronger evidence than two bytes of a format code.
    if not (whole_su and whole_su[0].count > 2) and (found := _binary_header(head, forced)):
        order, binary = found
        try:
            layout = _segy_layout(path, size, order, binary, forced or binary["format"])
        except InputError:
            if not whole_su:
                raise
        else:
            if not forced:
                _check_float_format(path, layout)
            return layout, binary
    if whole_su and encoding_of(head.tobytes()) is None:
        return replace(_likelier_su(path, whole_su), format=forced or IEEE), dict.fromkeys(
            BINARY, 0
        )

    refuse_foreign(head.tobytes())
    if encoding_of(head.tobytes()) and head[:1].tobytes() != b"C":
        raise InputError("is a text file, not SEG-Y or SU: check the order of the arguments")
    if head[4:6].tobytes() == b"SY":
        raise InputError("starts with a tape label: remove it, as with tail -c +129")
    if is_text(head[:TEXT_BYTES].tobytes()) and size >= 80:
        if size < FILE_HEADER_BYTES:
            raise InputError(f"is not SEG-Y, or is truncated: it has only {size} bytes")
        raise InputError(
            f"states sample format {get(head, BINARY['format'], '>')}, which is not read: if the "
            "samples are 4-byte floats give --sample-format, or else export them as IEEE"
        )
    for order in _ORDERS:
        refuse_variable_lengths(path, Layout(True, order, IEEE, 0, 0))
    for layout in as_su:
        if (layout.count > 1 or path.suffix.lower() == ".su") and encoding_of(
            head.tobytes()
        ) is None:
            raise _truncated(layout, size)
    raise InputError(
        "is neither SEG-Y nor SU, or is truncated in its first trace: check the file's name"
    )


def _binary_header(head: Array, forced: int | None) -> tuple[ByteOrder, Binary] | None:
    """The binary header in the byte order that gives a sample format, if there is one."""
    if len(head) < FILE_HEADER_BYTES:
        return None
    headers = {o: {k: get(head, field, o).item() for k, field in BINARY.items()} for o in _ORDERS}
    orders = [order for order in _ORDERS if headers[order]["format"] in FORMATS]
    if not orders and not (forced and is_text(head[:TEXT_BYTES].tobytes())):
        return None
    order = orders[0] if orders else ">"
    binary = headers[order]
    if order == "<" and not binary["revision"]:  # some writers swap the two bytes as one number
        binary["revision"], binary["minor_revision"] = binary["minor_revision"], 0
    if binary["minor_revision"]:  # revision 2.1 halved this field
        binary["extensions"] = get(head, (BINARY["extensions"][0], "i2"), order).item()
    if binary["revision"] != 2:  # these bytes were unassigned, and may hold anything
        binary |= dict.fromkeys(
            ("long_samples", "extensions", "traces", "first_trace", "trailers"), 0
        )
    return order, binary


def _segy_layout(path: Path, size: int, order: ByteOrder, binary: Binary, code: int) -> Layout:
    stated = binary["long_samples"] or binary["samples"]
    end = size - TEXT_BYTES * max(binary["trailers"], 0)
    if size == FILE_HEADER_BYTES:
        raise InputError("has file headers but no traces: export it again")
    if not 0 <= stated <= MOST_SAMPLES:
        raise InputError(
            f"states {stated} samples a trace, where the limit is {MOST_SAMPLES}: "
            "its binary header is damaged, so export it again"
        )
    candidates: list[Layout] = []
    for start, extensions in product(_starts(path, binary), {binary["extensions"]: 0, 0: 0}):
        if start + TRACE_HEADER_BYTES <= end and extensions >= 0:
            bare = Layout(False, order, code, start, 0, 1, TRACE_HEADER_BYTES * (1 + extensions))
            in_trace = int(_lengths(path, replace(bare, header_bytes=TRACE_HEADER_BYTES))[0])
            for samples in filter(None, dict.fromkeys((stated, in_trace))):
                layout = replace(bare, samples=samples)
                count = (end - start) // layout.record_bytes
                if binary["trailers"] < 0:  # an unknown number of them
                    count = min(count, binary["traces"] or count)
                candidates.append(replace(layout, count=count))
    if not candidates:
        if end < next(_starts(path, binary)) + TRACE_HEADER_BYTES:
            raise InputError("is truncated, or has no traces after its headers: copy it again")
        raise InputError("states no number of samples in any header: export it again")

    def fills(layout: Layout) -> bool:
        spare = end - layout.end
        return layout.count > 0 and (spare % TEXT_BYTES if binary["trailers"] < 0 else spare) == 0

    # A header at every step proves a length, and the shortest such one: its multiples pass too.
    proven = [layout for layout in candidates if _headers_line_up(path, layout)]
    likely = [c for c in candidates if fills(c) and (c.samples == stated or c.count == 1)]
    best = min(proven, key=lambda c: c.record_bytes) if proven else [*likely, *candidates][0]
    if not fills(best) or not (proven or likely):
        refuse_variable_lengths(path, candidates[0])
        raise _truncated(best, end)
    if best.count < binary["traces"]:
        raise InputError(
            f"is truncated: it holds {best.count} of the {binary['traces']} traces that its "
            "header states, so copy it again"
        )
    return best


def _starts(path: Path, binary: Binary) -> Iterator[int]:
    """Where the first trace may be, the likeliest first."""
    texts = binary["extended_texts"]
    if binary["first_trace"] >= FILE_HEADER_BYTES:
        yield binary["first_trace"]
    # The count may be -1, for "until an EndText stanza", or may be wrong.
    start = FILE_HEADER_BYTES
    with path.open("rb") as file:
        file.seek(start)
        while len(text := file.read(TEXT_BYTES)) == TEXT_BYTES:
            counted = start < FILE_HEADER_BYTES + TEXT_BYTES * texts
            if not (is_text(text) or (counted and not any(text))):
                break
            start += TEXT_BYTES
            if says_end(text) and not counted:
                break
    yield start
    if texts > 0:
        yield FILE_HEADER_BYTES + TEXT_BYTES * texts


def _headers_line_up(path: Path, layout: Layout) -> bool:
    lengths = _lengths(path, layout)
    return layout.count > 1 and bool(lengths[0]) and not np.ptp(lengths)


def _lengths(path: Path, layout: Layout) -> Array:
    """The sample counts in a few trace headers from all over the file."""
    probes = np.unique(np.r_[0:4, np.linspace(0, layout.count - 1, 12)].astype(np.int64))
    headers = layout.headers(path, probes[(probes >= 0) & (probes < layout.count)])
    return get(headers, TRACE["samples"], layout.order)


def _su_candidates(path: Path, head: Array, size: int) -> list[Layout]:
    """The layout in each byte order in which the trace headers all state one length."""
    layouts = []
    for order in _ORDERS if size >= TRACE_HEADER_BYTES else ():
        layout = Layout(True, order, IEEE, 0, int(get(head, TRACE["samples"], order)))
        layout = replace(layout, count=size // layout.record_bytes)
        if layout.samples and (_lengths(path, layout) == layout.samples).all():
            layouts.append(layout)
    return sorted(layouts, key=lambda layout: -layout.count)


def _likelier_su(path: Path, layouts: list[Layout]) -> Layout:
    """Some lengths, such as 257 or 1028, read the same both ways: then the other bytes decide."""
    if len(layouts) == 1 or layouts[0].count > layouts[1].count:
        return layouts[0]

    def oddness(layout: Layout) -> float:
        records = some_records(path, layout)
        values = [get(records, f, layout.order) for f in TRACE.values() if f[0] < 181]
        header_bits = np.log2(1 + np.abs(np.array(values, float))).sum(0).mean()
        words = records[:, layout.header_bytes :].view(layout.order + "u4")
        exponents = (words >> 23 & 0xFF)[words << 1 != 0]  # a mute may hold -0.0
        # In the wrong order small integers are huge, and exponents are random or zero.
        roughness = np.abs(np.diff(exponents.astype(int))).mean() if exponents.size > 1 else 0
        roughness = min(roughness, 20)  # so that one wild sample cannot outweigh the headers
        vanishing = np.mean(exponents == 0) if exponents.size else 0
        odd_interval = get(records[0], TRACE["interval"], layout.order) % 25 != 0
        return float(header_bits + roughness + 50 * vanishing + 10 * odd_interval)

    return min(layouts, key=oddness)


def some_records(path: Path, layout: Layout) -> Array:
    count = min(layout.count, 32, max(1, 2**20 // layout.record_bytes))
    records = np.empty((count, layout.record_bytes), np.uint8)
    with path.open("rb", buffering=0) as file:
        layout.records(file, np.linspace(0, layout.count - 1, count).astype(np.int64), records)
    return records


def _check_float_format(path: Path, layout: Layout) -> None:
    if layout.format in {IBM, IEEE}:
        words = some_records(path, layout)[:, layout.header_bytes :].view(layout.order + "u4")
        if (seen := looks_like(words)) not in {None, layout.format}:
            stated, other = ("IBM", "IEEE") if seen == IEEE else ("IEEE", "IBM")
            raise InputError(
                f"states {stated} samples, but their bits look like {other}: give "
                f"--sample-format {other.lower()}, or {stated.lower()} if the header is right"
            )


def refuse_variable_lengths(path: Path, layout: Layout) -> None:
    """Raise if stepping by each trace's own length ends exactly at the end of the file."""
    place, size, lengths = layout.start, path.stat().st_size, set()
    with path.open("rb") as file:
        while place + TRACE_HEADER_BYTES <= size:
            file.seek(place + TRACE["samples"][0] - 1)
            samples = int.from_bytes(file.read(2), "big" if layout.order == ">" else "little")
            if not samples:
                return
            lengths.add(samples)
            place += replace(layout, samples=samples).record_bytes
    if place == size and len(lengths) > 1:
        raise InputError(
            f"has traces of variable length, from {min(lengths)} to {max(lengths)} samples: "
            "pad them to one length first, as Seismic Unix's suvlength does"
        )


def _truncated(layout: Layout, size: int) -> InputError:
    salvage = f", or keep the whole traces with head -c {layout.end}" * (layout.count > 0)
    return InputError(
        f"is truncated or damaged: after {layout.count} traces of {layout.samples} samples come "
        f"{size - layout.end} bytes, where a trace takes {layout.record_bytes}. "
        f"Copy it again{salvage}"
    )
