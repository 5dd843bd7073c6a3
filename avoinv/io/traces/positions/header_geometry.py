"""The geometry that trace headers describe, with what they leave out filled in."""

import numpy as np

from avoinv.arrays import Array, Mask
from avoinv.binning import on_a_straight_line
from avoinv.geometry import Geometry
from avoinv.io.traces.headers import Columns, scale_of
from avoinv.io.traces.positions.coordinates import Lengths, Positions, find_positions
from avoinv.read_options import ReadOptions

_DEAD, _AUXILIARY = [2, 3], [*range(4, 11), *range(18, 23)]
_SENSORS = range(11, 18)


def is_live(kind: Array) -> Mask:
    """Whether each trace identification code is that of seismic data."""
    return ~np.isin(kind, _DEAD + _AUXILIARY)


def find_geometry(
    columns: Columns, lengths: Lengths, reading: ReadOptions, notes: list[str]
) -> tuple[Geometry, frozenset[str]]:
    """The geometry, and which of cdp, lines, offset and coordinates are not the headers' own.

    They include "bins" if the CDPs come from binning the midpoints.
    """
    live = _live_traces(columns, notes)
    used = live if live.any() else ~live
    found = find_positions(columns, used, lengths, notes)
    shot = columns["shot"] if columns["shot"].any() else columns["source_point"]
    labels = {name: columns[name] for name in ("channel", "inline", "crossline")}
    labels |= {"shot": shot, "live": live}
    size, midpoint = reading.bin_size, found.midpoint
    offset = np.zeros(len(live)) if found.offset is None else found.offset
    derived = {"coordinates"} if found.stations is None else set()
    derived |= {"offset"} if found.scaled_offsets else set()
    placed = found.stations is not None or midpoint is not None

    numbers, grid = columns["cdp"][used], _grid_numbers(columns, used, found)
    constant = numbers.min() == numbers.max()
    cdp: Array | None = columns["cdp"]
    one_axis = any((numbers == columns[name][used]).all() for name in ("inline", "crossline"))
    if grid is not None and (constant or one_axis):
        cdp, derived = grid, derived | {"cdp"}
        notes.append("CDPs numbered from the inline and crossline headers")
    elif not numbers.any():
        cdp, derived = None, derived | {"cdp"}

    if not placed and (cdp is None or size is None):
        notes.append(
            "no CDP numbers and no coordinates: all traces form one gather (see --header-bytes)"
            if cdp is None
            else "no coordinates"
        )
        return Geometry.from_offsets(offset, 1 if cdp is None else cdp, **labels), frozenset(
            derived
        )
    if not placed:
        assert size is not None
        midpoint = size * (
            np.c_[columns["crossline"], columns["inline"]] if grid is not None else np.asarray(cdp)
        ).astype(float)
        notes.append(f"no coordinates: CDPs put {size:g} m apart")
    elif size is not None:
        cdp = None

    def build(cdp: Array | None) -> Geometry:
        if midpoint is not None:
            return Geometry.from_midpoints(midpoint, offset, cdp=cdp, bin_size=size, **labels)
        assert found.stations is not None
        source, receiver = found.stations
        return Geometry.from_coordinates(
            source, receiver, offset=found.offset, cdp=cdp, bin_size=size, **labels
        )

    geometry = build(cdp)
    if cdp is not None and _scattered(geometry):
        if constant and "cdp" not in derived:
            geometry, cdp = build(None), None
        else:
            notes.append("traces of one CDP lie far apart: --bin-size bins the midpoints afresh")
    if cdp is None:
        derived |= {"cdp", "bins", "lines"} if geometry.is_3d else {"cdp", "bins"}
        count = len(np.unique(geometry.cdp[used]))
        why = f"of {size:g} m" if size else "as the headers number none (see --bin-size)"
        notes.append(f"midpoints binned into {count} CDPs {why}")
    return geometry, frozenset(derived)


def _grid_numbers(columns: Columns, used: Mask, found: Positions) -> Array | None:
    """A number for each pair of inline and crossline, if those headers describe a 3-D grid."""
    inline, crossline = (columns[name].astype(np.int64) for name in ("inline", "crossline"))
    if not (np.ptp(inline[used]) and np.ptp(crossline[used])):
        return None
    midpoint = found.midpoint if found.stations is None else found.stations.mean(axis=0)
    if midpoint is not None and on_a_straight_line(midpoint[used]):
        return None  # 2-D files keep all sorts of things in these bytes
    row, place = inline - inline[used].min(), crossline - crossline[used].min()
    numbers = np.where(used, row * (place[used].max() + 1) + place + 1, 0)
    distinct = [len(np.unique(values[used])) for values in (numbers, inline, crossline)]
    return numbers if distinct[0] > max(distinct[1:]) else None


def _live_traces(columns: Columns, notes: list[str]) -> Mask:
    kind = columns["kind"]
    live = is_live(kind)
    for name, codes in ("dead", _DEAD), ("auxiliary", _AUXILIARY):
        if count := np.isin(kind, codes).sum():
            notes.append(f"{count} of {len(kind)} traces are flagged {name}, and are not used")
    if len(sensors := np.intersect1d(kind, _SENSORS)) > 1:
        notes.append(f"traces of several components (codes {sensors.tolist()}) are treated alike")
    if (unknown := kind[live & (kind > 22)]).size:
        notes.append(f"trace code {unknown[0]} is not that of seismic data in time: read as such")

    # Lost navigation leaves zeros, which would put a trace far outside the survey.
    lost = np.zeros(len(kind), bool)
    for name in "source", "receiver":
        x, y = (columns[f"{name}_{axis}"].astype(float) for axis in "xy")
        blank = live & (x == 0) & (y == 0)
        if blank.any() and (known := live & ~blank).sum() > blank.sum():
            x, y = (v[known] * scale_of(columns["scalar"][known]) for v in (x, y))
            if np.hypot(x, y).min() > max(3 * np.hypot(np.ptp(x), np.ptp(y)), 10_000):
                lost |= blank
    if lost.any():
        notes.append(f"{lost.sum()} traces have lost their coordinates, and are not used")
    return live & ~lost


def _scattered(geometry: Geometry) -> bool:
    """Whether the midpoints of a CDP lie too far apart for it to be a common midpoint."""
    if not geometry.live.any():
        return False
    midpoint, offset = geometry.midpoint[geometry.live], geometry.offset[geometry.live]
    _, gather, fold = np.unique(
        geometry.cdp[geometry.live], return_inverse=True, return_counts=True
    )
    spread = sum(np.mean((x - (np.bincount(gather, x) / fold)[gather]) ** 2) for x in midpoint.T)
    return bool(np.sqrt(spread) > max(25, 0.07 * np.abs(offset).max()))
