"""Whether bytes 181-240 hold what revision 1 puts there. Revision 0 leaves them to the vendor."""

import numpy as np

from avoinv.arrays import Array, Mask
from avoinv.binning import Lattice, on_a_straight_line
from avoinv.io.traces.headers import USUAL_SCALARS, Columns, scale_of
from avoinv.io.traces.positions.coordinates import FARTHEST_COORDINATE
from avoinv.read_options import ReadOptions

_FLOATS = 0x3F800000, 0x4CC00000  # as integers, the IEEE and IBM floats from 1 to 1e8
_LARGEST_LINE = 10**7
_WIDEST_SURVEY = 2e6  # m
_NEAR = 5000.0  # m beyond the longest offset, within which a CDP lies of its source
_EMPTIEST_GRID = 0.1  # of its bins, that a survey fills
_OFF_THE_GRID = 3.0  # bins
_LATEST_START = 100.0  # s
_SAMPLED = 20_000
_LEFT = "not used (see --header-bytes)"


def senseless_fields(
    columns: Columns, used: Mask, vendors: bool, reading: ReadOptions, notes: list[str]
) -> list[str]:
    """The fields not to use, other than those that the user has placed.

    Impossible values count in any revision. If the bytes are the `vendors`, so do values that are
    at odds with the other headers.
    """
    rows, moved, unused = np.flatnonzero(used), reading.moved_fields(), []
    if len(rows) > _SAMPLED:
        rows = np.random.default_rng(0).choice(rows, _SAMPLED)
    some = {name: values[rows].astype(float) for name, values in columns.items()}
    scalar = reading.coordinate_scalar or some["scalar"] * np.isin(some["scalar"], USUAL_SCALARS)
    source, receiver, cdp = (
        np.c_[some[f"{name}_x"], some[f"{name}_y"]] * np.reshape(scale_of(scalar), (-1, 1))
        for name in ("source", "receiver", "cdp")
    )
    lines = np.c_[some["inline"], some["crossline"]]
    paired = source.any() and receiver.any()
    needed = cdp.any() and not (paired and (source != receiver).any())
    if needed and not {"cdp_x", "cdp_y"} & set(moved) and not np.allclose(cdp, source, 0, 1):
        why = _impossible_places(some, cdp)
        if vendors and not why:
            why = _unlikely_places(some, cdp, source, paired, lines)
        if why:
            notes.append(f"bytes 181-188 are no CDP coordinates, as {why}: {_LEFT}")
            unused, cdp = ["cdp_x", "cdp_y"], 0 * cdp
    if lines.any() and not {"inline", "crossline"} & set(moved):
        midpoint = cdp if needed and cdp.any() else (source + receiver) / 2 if paired else None
        if np.median(np.abs(lines), axis=0).max() > _LARGEST_LINE:
            why = "they are too large"
        else:
            why = _unlikely_lines(some, lines, midpoint, paired) if vendors else None
        if why:
            notes.append(f"bytes 189-196 are no inline and crossline, as {why}: {_LEFT}")
            unused += ["inline", "crossline"]
    return unused + (_time_scalar(columns, used, notes) if vendors else [])


def _impossible_places(some: Columns, cdp: Array) -> str | None:
    stored = np.r_[some["cdp_x"], some["cdp_y"]]
    size = stored[stored != 0] % 2**31  # a float's sign is its first bit
    if ((size >= _FLOATS[0]) & (size < _FLOATS[1])).all():
        return "they look like floating-point numbers"
    return "they lie off any map" if np.median(np.abs(cdp).max(1)) > FARTHEST_COORDINATE else None


def _unlikely_places(
    some: Columns, cdp: Array, source: Array, paired: bool, lines: Array
) -> str | None:
    known = cdp[cdp.any(axis=1)]
    if np.ptp(np.percentile(known, [10, 90], axis=0), axis=0).max() > _WIDEST_SURVEY:
        return "they scatter over thousands of kilometres"
    if not np.ptp(cdp, axis=0).any() and np.ptp(some["cdp"]):
        return "they are the same for every CDP"
    apart = np.median(np.hypot(*(cdp - source).T))
    placed = paired and (np.ptp(source, axis=0).any() or not np.ptp(some["cdp"]))
    if placed and apart > _NEAR + np.abs(some["offset"]).max() and not Lattice.fit(lines, cdp):
        return "they lie far from the coordinates in bytes 73-88"
    return None


def _unlikely_lines(
    some: Columns, lines: Array, midpoint: Array | None, paired: bool
) -> str | None:
    """Only numbers that would make the survey 3-D are doubted."""
    bins, rows, columns = (len(np.unique(v)) for v in (lines @ [1, 1j], *lines.T))
    if bins <= max(rows, columns):
        return None
    if midpoint is None or not np.ptp(midpoint, axis=0).any():
        sparse = bins < _EMPTIEST_GRID * rows * columns
        return "they fill no grid" if sparse and len(lines) < _SAMPLED else None
    if not (paired or np.ptp(some["cdp"])) or on_a_straight_line(midpoint):
        return None  # nothing says which of the two is wrong, or a line makes no use of them
    known = midpoint.any(axis=1)
    follows = Lattice.fit(lines[known], midpoint[known], _OFF_THE_GRID)
    return None if follows else "they do not follow the coordinates"


def _time_scalar(columns: Columns, used: Mask, notes: list[str]) -> list[str]:
    scalar, delay = columns["time_scalar"][used], columns["delay"][used]
    acts = np.isin(scalar, USUAL_SCALARS) & (np.abs(scalar) > 1) & (delay != 0)
    if not acts.any():
        return []
    k = np.argmax(np.abs(delay * scale_of(scalar)) * acts)
    start = float(delay[k] * scale_of(scalar[k]) / 1e3)
    sensible = abs(start) <= _LATEST_START
    notes.append(
        f"bytes 215-216, which revision 0 leaves to the vendor, hold {scalar[k]}: as a time scalar "
        f"that makes a delay of {delay[k]} ms {start:g} s, and it is "
        + ("used" if sensible else "not used")
    )
    return [] if sensible else ["time_scalar"]
