"""The time axis of a file, from whichever header is credible."""

from dataclasses import dataclass

import numpy as np

from avoinv.arrays import Array, Indices, Mask
from avoinv.errors import InputError
from avoinv.io.traces.detect import Binary
from avoinv.io.traces.headers import USUAL_SCALARS, Columns, scale_of
from avoinv.io.traces.layout import Layout

DOUBTFUL_INTERVAL = 8  # µs: up to here, a writer has more likely stored milliseconds
_ASK = "give the right one in seconds with --interval, as 0.004"


@dataclass(frozen=True)
class Sampling:
    """An even time axis, in s. It is `padding` longer than the traces if their delays differ."""

    start: float
    interval: float
    padding: int = 0

    def shifts(self, delays: Array) -> Indices:
        """Where on the axis traces with these delays begin."""
        return np.clip(np.rint((delays - self.start) / self.interval), 0, self.padding).astype(int)


def delays_of(columns: Columns) -> Array:
    """The time of each trace's first sample, in s."""
    scalar = columns["time_scalar"]
    return np.asarray(columns["delay"] * scale_of(scalar * np.isin(scalar, USUAL_SCALARS)) / 1e3)


def find_sampling(
    layout: Layout,
    binary: Binary,
    columns: Columns,
    used: Mask,
    override: float | None,
    notes: list[str],
) -> Sampling:
    counts = np.unique(columns["samples"][used])
    in_binary = binary["long_samples"] or binary["samples"]
    binary_stale = not layout.su and in_binary != layout.samples
    traces_stale = bool(counts.any()) and counts.tolist() != [layout.samples % 2**16]
    if binary_stale or traces_stale:
        which = (
            f"binary header says {in_binary}"
            if binary_stale
            else f"trace headers say {counts[counts != layout.samples][-1]}"
        )
        notes.append(f"{layout.samples} samples a trace fit the file's size, though the {which}")

    if override:
        notes.append(f"sample interval of {1e3 * override:g} ms as given")
    interval = override or _interval(
        binary, columns["interval"][used], binary_stale, traces_stale, notes
    )

    delays = np.unique(delays_of(columns)[used])
    junk = ~np.isin(columns["time_scalar"], USUAL_SCALARS) & (columns["delay"] != 0) & used
    if junk.any():
        notes.append(f"time scalar {columns['time_scalar'][junk][0]} is no power of ten: ignored")
    shifts = (delays - delays[0]) / interval
    span = f"traces start at times from {delays[0]:g} to {delays[-1]:g} s"
    if np.abs(shifts - np.rint(shifts)).max() > 0.01 or shifts[-1] > max(
        20 * layout.samples, 2**15
    ):
        raise InputError(
            f"{span}, which fit no common axis of {1e3 * interval:g} ms samples: "
            "resample them to one start time, or correct the delay header (bytes 109-110)"
        )
    if len(delays) > 1:
        notes.append(f"{span}: padded with zeros to one time axis")
    return Sampling(float(delays[0]), interval, round(shifts[-1]))


def _interval(
    binary: Binary, stated: Array, binary_stale: bool, traces_stale: bool, notes: list[str]
) -> float:
    exact, in_binary = binary["exact_interval"], binary["interval"]
    if 0.01 < exact < 1e6 and (binary["revision"] == 2 or abs(exact - in_binary) <= 0.5):
        return float(exact / 1e6)

    # Read as unsigned, a small negative number is just under 2**16.
    values = [value for value in np.unique(stated).tolist() if 0 < value < 65000]
    if len(values) > 1:
        raise InputError(
            f"its traces state sample intervals from {values[0]} to {values[-1]} µs: "
            f"resample them to one, or {_ASK}"
        )
    claims = {"binary header": in_binary, "trace headers": values[0] if values else 0}
    claims = {header: value for header, value in claims.items() if 0 < value < 65000}
    if not claims:
        raise InputError(f"states no sample interval: {_ASK}")
    said = " and ".join(f"{value} µs in the {header}" for header, value in claims.items())
    if len(set(claims.values())) > 1:
        # A header that has the number of samples wrong was not updated by the last program.
        stale = {"binary header": binary_stale, "trace headers": traces_stale}
        usual = {h: value for h, value in claims.items() if DOUBTFUL_INTERVAL < value < 2**15}
        claims = usual if len(usual) == 1 else {h: claims[h] for h in claims if not stale[h]}
        if len(claims) != 1:
            raise InputError(f"states sample intervals of {said}: {_ASK}")
        notes.append(f"sample intervals of {said}: took that of the {next(iter(claims))}")
    elif in_binary and "binary header" not in claims:
        notes.append("the binary header's sample interval is negative: took the trace headers'")
    value = next(iter(claims.values()))
    if value <= DOUBTFUL_INTERVAL:
        raise InputError(f"states a sample interval of {said}, which may mean ms: {_ASK}")
    return float(value / 1e6)
