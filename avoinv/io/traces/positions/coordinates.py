"""Coordinates and offsets from trace headers, each checked against the other."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from avoinv.arrays import Array, Mask
from avoinv.errors import InputError
from avoinv.io.traces.headers import USUAL_SCALARS, Columns, scale_of
from avoinv.io.traces.text_header import ROUNDED_OFFSETS, SCALED_OFFSETS
from avoinv.velocity import FASTEST

_LONGEST_OFFSET = 20_000.0  # m: beyond it, offsets more likely share the coordinates' scalar
# Sample intervals in s, each with the most metres of offset that a survey so sampled has for a
# second of record. Near-surface lines in centimetres seem to have far more.
_NEAR_SURFACE = (0.0005, 500.0), (0.001, 1500.0), (0.002, 5000.0)
FARTHEST_COORDINATE = 1e8  # m: more than any projection gives, even with a zone number in front
_ARC_SECONDS, _DEGREES, _DEGREES_MINUTES_SECONDS = 2, 3, 4
_EQUATOR, _ECCENTRICITY_SQUARED = 6378137.0, 0.00669438  # WGS 84


@dataclass(frozen=True)
class Positions:
    """What the headers give, in metres: stations or midpoints or neither, and perhaps offsets."""

    offset: Array | None
    stations: Array | None = None  # (source and receiver, trace, x and y)
    midpoint: Array | None = None
    scaled_offsets: bool = False


@dataclass(frozen=True)
class Lengths:
    """How to read a file's lengths. `unit` is in metres, and `scalar` replaces the headers'.

    `interval` and `end` are the record's, in s. `remarks` are those of the text header.
    """

    unit: float
    scalar: int | None
    interval: float
    end: float
    remarks: Collection[str]
    angles: bool

    def too_long(self, offset: float) -> bool:
        """Whether so long an offset, in m, suits this record less than a hundredth of it would."""
        return offset > _LONGEST_OFFSET or any(
            self.interval <= finest * 1.001 and offset > speed * self.end
            for finest, speed in _NEAR_SURFACE
        )


def find_positions(columns: Columns, used: Mask, lengths: Lengths, notes: list[str]) -> Positions:
    if lengths.angles:
        found = _positions(columns | {"offset": 0 * columns["offset"]}, used, lengths, notes)
        return replace(found, offset=columns["offset"].astype(float))
    found = _positions(columns, used, lengths, notes)
    if found.offset is None or found.scaled_offsets:
        return found
    longest = float(np.abs(found.offset[used]).max())
    if found.stations is not None and ROUNDED_OFFSETS in lengths.remarks:
        distance = np.hypot(*(found.stations[1] - found.stations[0]).T)
        if np.abs(distance - np.abs(found.offset))[used].max() < 0.52:
            return replace(found, offset=np.copysign(distance, found.offset))
    if lengths.interval <= _NEAR_SURFACE[1][0] and longest > FASTEST * lengths.end > 0:
        notes.append(
            f"WARNING: no wave reaches an offset of {longest:g} m in {lengths.end:g} s: if the "
            "lengths are in centimetres, give --units cm"
        )
    return found


def _positions(columns: Columns, used: Mask, lengths: Lengths, notes: list[str]) -> Positions:
    unit, scalar = lengths.unit, lengths.scalar
    source, receiver, cdp = (
        np.column_stack([columns[f"{name}_x"], columns[f"{name}_y"]]).astype(float)
        for name in ("source", "receiver", "cdp")
    )
    raw, offset = np.stack([source, receiver]), unit * columns["offset"].astype(float)
    given = offset if offset[used].any() else None
    scalars = columns["scalar"] if scalar is None else np.full(len(offset), scalar)
    scale = scale_of(scalars)[:, None]
    junk = np.unique(scalars[used & ~np.isin(scalars, [*USUAL_SCALARS, scalar or 0])])
    angular = int(np.median(columns["coordinate_unit"][used]))
    has_source, has_receiver, has_cdp = (points[used].any() for points in (source, receiver, cdp))
    apart = (source != receiver)[used].any()

    if apart and given is not None:
        checked = _cross_check(raw, scale, given, used, lengths, angular, notes)
        if checked:
            return checked
    # With one station at zero throughout, only matching offsets could show that to be a place.
    paired = has_receiver and (has_source or (given is None and not has_cdp))
    if apart and paired:
        if len(junk) and given is None:
            raise InputError(
                f"has a coordinate scalar of {junk[0]}, which is no power of ten, and no offsets "
                "to check it against: give the right one with --coordinate-scalar"
            )
        points = raw
        if given is not None:
            notes.append(
                "offsets and coordinates disagree under any scalar: each is used as stated"
            )
        elif not lengths.angles:
            notes.append("no offsets in the headers: taken from the coordinates")
    elif has_cdp or (has_source and (not apart or given is None)):
        points = (cdp if has_cdp else source)[None]
        if not has_cdp and apart:
            notes.append("no receiver coordinates: source coordinates taken as midpoints")
    else:
        if has_source or has_receiver:
            notes.append("coordinates for only one of source and receiver: not used")
        return Positions(given)

    if len(junk):
        scale = np.where(np.isin(scalars, junk)[:, None], 1.0, scale)
        notes.append(f"coordinate scalar {junk[0]} is no power of ten: taken as 1")
    projected = _projected(points * scale, used, angular)
    metres = unit * scale * points if projected is None else projected
    notes += _angle_note(angular, projected=projected is not None)
    return Positions(given, metres) if len(points) == 2 else Positions(given, midpoint=metres[0])


def _cross_check(
    raw: Array,
    scale: Array,
    offset: Array,
    used: Mask,
    lengths: Lengths,
    angular: int,
    notes: list[str],
) -> Positions | None:
    """The positions under a reading of the coordinates that reproduces the offsets, if any does."""
    checked = np.flatnonzero(used & (offset != 0))
    checked = checked[:: len(checked) // 20_011 + 1]
    wanted, unit = np.abs(offset[checked]), lengths.unit

    def agreement(stations: Array, slack: float = 0.1) -> float:
        distance = np.hypot(*(stations[1] - stations[0]).T)
        return float(
            np.mean(np.abs(distance - wanted) <= slack * wanted + np.minimum(2, wanted / 2))
        )

    stated, sample = unit * scale * raw, unit * raw[:, checked]
    as_stated = agreement(stated[:, checked])
    projected = _projected(scale * raw, used, angular)
    if projected is not None and agreement(projected[:, checked]) > max(as_stated, 0.5):
        notes += _angle_note(angular, projected=True)
        return Positions(offset, projected)

    others = {s: agreement(sample * scale_of(s)) for s in USUAL_SCALARS if abs(s) > 1 or s == 1}
    best = max(others, key=others.__getitem__)
    if others[best] > max(as_stated, 0.8):
        ratio = float(np.median(scale[checked]) / scale_of(best))
        trusted = lengths.scalar is not None or SCALED_OFFSETS in lengths.remarks
        off_the_map = np.abs(sample).max() * scale_of(best) > FARTHEST_COORDINATE
        if ratio < 1 and (trusted or off_the_map or lengths.too_long(wanted.max())):
            notes += _angle_note(angular, projected=False)
            notes.append(
                f"offsets are {1 / ratio:g} times the coordinates' distances: scaled to them. If "
                f"the offsets are right, give --coordinate-scalar {best}"
            )
            return Positions(offset * ratio, stated, scaled_offsets=True)
        if lengths.scalar is None:
            notes += _angle_note(angular, projected=False)
            notes.append(
                f"the coordinate scalar is at odds with the offsets: {best} fits, and is used"
                + ". If the stated one is right, repeat it with --coordinate-scalar" * (ratio < 1)
            )
            return Positions(offset, unit * scale_of(best) * raw)
    if as_stated < 0.5:
        return None
    notes += _angle_note(angular, projected=False)
    if as_stated < 1:
        notes.append(
            f"offsets and coordinates differ by over 10% on {100 * (1 - as_stated):.2g}% of the "
            "traces: each is used as stated"
        )
    return Positions(offset, stated)


def _angle_note(angular: int, *, projected: bool) -> list[str]:
    if projected:
        return ["coordinates are longitude and latitude: projected to metres about their centre"]
    flagged = angular in {_ARC_SECONDS, _DEGREES, _DEGREES_MINUTES_SECONDS}
    return ["coordinates are flagged as angles, but their values are lengths"] * flagged


def _projected(points: Array, used: Mask, angular: int) -> Array | None:
    """Metres east and north on a tangent plane, if the points can be longitude and latitude."""
    if angular == _DEGREES_MINUTES_SECONDS:
        size = np.abs(points)
        points = np.sign(points) * (size // 1e4 + size % 1e4 // 100 / 60 + size % 100 / 3600)
    elif angular == _ARC_SECONDS:
        points = points / 3600
    elif angular != _DEGREES:
        return None
    known = points[:, used & points.any(axis=(0, 2))].reshape(-1, 2)
    if not known.size or (np.abs(known).max(0) > [360, 90]).any() or not known[:, 1].any():
        return None
    east = (points[..., 0] - known[0, 0] + 180) % 360 - 180  # across the date line too
    known_east = (known[:, 0] - known[0, 0] + 180) % 360 - 180
    east = np.radians(east - (known_east.min() + known_east.max()) / 2)
    latitude, centre = (
        np.radians(points[..., 1]),
        np.radians(known[:, 1].min() + known[:, 1].max()) / 2,
    )
    squeeze = 1 - _ECCENTRICITY_SQUARED * np.sin(centre) ** 2
    radius = _EQUATOR / np.sqrt(squeeze)
    x = radius * np.cos(latitude) * np.sin(east)
    y = radius * (1 - _ECCENTRICITY_SQUARED) / squeeze * (latitude - centre)
    return np.stack([x, y + x * east * np.sin(centre) / 2], axis=-1)
