"""Where a survey's CDPs lie among velocity picks: along a line, or on the map."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from avoinv.arrays import Array, Indices
from avoinv.binning import Lattice, main_direction
from avoinv.errors import InputError
from avoinv.geometry import Geometry
from avoinv.velocity.mesh import Blend, Mesh
from avoinv.velocity.packing import PicklesSmall

_SAME_PLACE = 3  # bins: coordinates and numbers that differ by more name different places
_MARGIN = 0.5  # of the picks' spacing: the outermost picks stand for this much beyond them
_FEW, _MANY = 0.02, 0.25  # shares of the traces beyond the picks that get a note, and a warning
_MOST = 0.5
_FULL_FOLD = 0.85
_SAMPLED = 20_000


@dataclass(frozen=True, eq=False)
class Places(PicklesSmall):
    """What is known of some places: `cdp`, `lines` (inline, crossline) and `xy` in m."""

    cdp: Array | None = None
    lines: Array | None = None
    xy: Array | None = None

    @classmethod
    def of(cls, geometry: Geometry) -> Self:
        """A survey's CDPs, in order, each at the mean midpoint of its traces."""
        used = geometry.live if geometry.live.any() else ~geometry.live
        cdp, first, which, fold = np.unique(geometry.cdp[used], True, True, True)
        lines = np.c_[geometry.inline[used][first], geometry.crossline[used][first]]
        xy = np.column_stack([np.bincount(which, v[used]) / fold for v in geometry.midpoint.T])
        return cls(cdp, lines if lines.any() else None, xy if geometry.has_coordinates else None)

    @classmethod
    def telling(cls, cdp: Array | None, lines: Array | None, xy: Array | None) -> Self:
        """Less what does not tell the places apart, such as a CDP number that is a crossline."""

        def distinct(values: Array) -> int:
            return len(np.unique(values if values.ndim == 1 else values @ [1, 1j]))

        counts = [0 if values is None else distinct(values) for values in (cdp, lines, xy)]
        return cls(
            cdp if counts[0] >= counts[1] else None,
            lines if counts[1] >= counts[0] else None,
            xy if 2 * counts[2] > max(counts) else None,  # rounding may join close places
        )

    def __getitem__(self, index: Array) -> Self:
        return type(self)(*(v if v is None else v[index] for v in (self.cdp, self.lines, self.xy)))

    def columns(self) -> dict[str, Array]:
        named = {("cdp",): self.cdp, ("inline", "crossline"): self.lines, ("x", "y"): self.xy}
        return {
            name: values.reshape(len(values), -1)[:, k].astype(float)
            for names, values in named.items()
            if values is not None
            for k, name in enumerate(names)
        }

    @cached_property
    def lattice(self) -> Lattice | None:
        return None if self.lines is None or self.xy is None else Lattice.fit(self.lines, self.xy)

    @cached_property
    def along_cdps(self) -> bool:
        """Whether neighbours in CDP number are neighbours on the ground, as on a 2-D line."""
        points = self.lines if self.xy is None else self.xy
        if self.cdp is None or points is None:
            return self.cdp is not None
        points = points[np.argsort(self.cdp)]
        track = np.hypot(*np.diff(points, axis=0).T).sum()
        # The rows of a grid, one after the other, make a far longer track than any line.
        return bool(track <= 2 * np.ptp(points @ main_direction(points)))


@dataclass(frozen=True, eq=False)
class AlongLine(PicklesSmall):
    """Linear in CDP number between the `places` at the increasing numbers `cdp`."""

    cdp: Array
    places: Indices

    @classmethod
    def of(cls, cdp: Array) -> Self:
        return cls(*np.unique(cdp, return_index=True))

    def blend(self, cdp: Array) -> Blend:
        position = np.interp(cdp, self.cdp, np.arange(len(self.cdp)))
        low = np.floor(position)
        sides = np.array([low, np.ceil(position)], int).T
        weights = np.array([1 - (position - low), position - low]).T
        beyond = np.maximum(np.maximum(self.cdp[0] - cdp, cdp - self.cdp[-1]), 0) / self._spacing
        return Blend(self.places[sides], weights, beyond)

    @cached_property
    def _spacing(self) -> float:
        return float(np.median(np.diff(self.cdp))) if len(self.cdp) > 1 else np.inf


@dataclass(frozen=True, eq=False)
class OnMap(PicklesSmall):
    """The survey's increasing `cdp` lie at `position`: line numbers, or else coordinates.

    `survey` turns these numbers into coordinates, and `frame` coordinates into the mesh's numbers.
    With `numbered`, survey and mesh share their numbers. The mesh's points are those of `places`.
    """

    cdp: Array
    position: Array
    mesh: Mesh
    places: Indices
    survey: Lattice | None = None
    frame: Lattice | None = None
    numbered: bool = False
    is_line: bool = False

    def blend(self, cdp: Array) -> Blend:
        after = np.searchsorted(self.cdp, cdp).clip(0, len(self.cdp) - 1)
        before = np.maximum(after - 1, 0)
        share = ((cdp - self.cdp[before]) / np.maximum(self.cdp[after] - self.cdp[before], 1)).clip(
            0, 1
        )
        if not self.is_line:  # the next number may begin another row
            share = share.round()
        points = (
            self.position[before] * (1 - share[:, None]) + self.position[after] * share[:, None]
        )
        if self.numbered:
            return self._in_mesh(points)
        return self.blend_at(self.survey.coordinates(points) if self.survey else points)

    def blend_at(self, xy: Array) -> Blend:
        if self.numbered and self.frame is None:
            raise InputError(
                "the velocities are placed by inline and crossline, and these numbers do not "
                "follow the survey's coordinates: give the picks coordinates"
            )
        return self._in_mesh(self.frame.lines(xy) if self.frame else xy)

    def _in_mesh(self, points: Array) -> Blend:
        blend = self.mesh.blend(points)
        return blend._replace(places=self.places[blend.places])


def place(picks: Places, geometry: Geometry) -> tuple[AlongLine | OnMap, list[str]]:
    """How the survey's CDPs find their picks, and what the user should know of it."""
    if not len(geometry):
        raise InputError("there are no traces to place the velocities on")
    survey, notes = Places.of(geometry), list[str]()
    finder: AlongLine | OnMap | None
    finder = None if geometry.is_3d else _along_line(picks, survey, geometry, notes)
    if finder is None:
        finder = replace(_on_map(picks, survey, notes), is_line=not geometry.is_3d)
    cdp = geometry.cdp[geometry.live]
    if cdp.size:
        cdp = np.random.default_rng(0).choice(cdp, _SAMPLED) if len(cdp) > _SAMPLED else cdp
        beyond = finder.blend(cdp).beyond > _MARGIN
        share = beyond.mean()
        # Nobody picks where the fold tapers off, so those edges count only if they are most of it.
        serious = share if share > _MOST else beyond[_well_covered(cdp, geometry)].mean()
        if serious > _FEW:
            notes.append(
                f"{'WARNING: ' * int(serious > _MANY)}the velocity picks do not cover the survey: "
                f"{share:.0%} of the traces lie beyond them, and get the nearest velocities "
                f"({_extents(picks, survey, finder)})"
            )
    return finder, notes


def _well_covered(cdp: Array, geometry: Geometry) -> Array:
    """For each of these traces' CDPs, whether its fold is about the highest that they have."""
    numbers, counts = np.unique(geometry.cdp[geometry.live], return_counts=True)
    fold = counts[np.searchsorted(numbers, cdp)]
    return np.asarray(fold >= _FULL_FOLD * np.quantile(fold, 0.75))


def _along_line(
    picks: Places, survey: Places, geometry: Geometry, notes: list[str]
) -> AlongLine | None:
    """Picks that lie on this 2-D line, by their CDP numbers or else by their coordinates."""
    assert survey.cdp is not None
    seen = None  # the CDP number that each pick's coordinates give it, if all lie by the line
    if picks.xy is not None and survey.xy is not None and len(survey.cdp) > 1:
        along, order = np.unique(geometry.line(survey.xy), return_index=True)
        at, cdp = geometry.line(picks.xy), survey.cdp[order]
        foot = np.column_stack([np.interp(at, along, v) for v in survey.xy[order].T])
        past = at - at.clip(along[0], along[-1])
        reach = _SAME_PLACE * np.median(np.diff(along)) if len(along) > 1 else -1
        beside = np.hypot(*(picks.xy - foot).T) <= reach + 1.1 * np.abs(past)
        one_way = len(cdp) > 1 and abs(np.sign(np.diff(cdp)).mean()) > 0.9
        if beside.all() and one_way and at.min() <= along[-1] and at.max() >= along[0]:
            seen = np.interp(at, along, cdp) + past * (cdp[-1] - cdp[0]) / np.ptp(along)
    if picks.cdp is None:
        if seen is not None:
            notes.append("velocities matched to the line by their coordinates")
        return None if seen is None else AlongLine.of(seen)
    shift = 0 if seen is None else np.median(np.abs(seen - picks.cdp))
    if seen is not None and shift > _SAME_PLACE * np.median(np.diff(survey.cdp)):
        if picks.cdp.max() < survey.cdp[0] or picks.cdp.min() > survey.cdp[-1]:
            notes.append("velocities matched by their coordinates, as their CDP numbers are others")
            return AlongLine.of(seen)
        notes.append(
            f"WARNING: velocities matched by CDP number, though their coordinates lie {shift:.0f} "
            "CDPs from there: correct the one or the other"
        )
    if picks.along_cdps or seen is not None:
        return AlongLine.of(picks.cdp)
    return None


def _on_map(picks: Places, survey: Places, notes: list[str]) -> OnMap:
    assert survey.cdp is not None
    by_lines = picks.lines is not None and survey.lines is not None
    if picks.xy is not None and survey.xy is not None:
        by_lines = by_lines and _numbered_alike(picks, survey, notes)
        if not by_lines:
            notes.append("velocities matched by their coordinates")
            points = picks.lines if picks.lattice else picks.xy
            return _map(survey, points, frame=picks.lattice)
    if by_lines:
        notes.append("velocities matched by inline and crossline")
        return _map(survey, picks.lines, numbered=True)
    if picks.cdp is None or not (picks.along_cdps or np.isin(picks.cdp, survey.cdp).any()):
        has, lacks = ("inline and crossline numbers", "coordinates")[
            :: 1 if picks.xy is None else -1
        ]
        raise InputError(
            f"the velocities are placed by {has}, and the traces have none: give the picks "
            f"{lacks}, or give the place of those headers with --header-bytes"
        )
    held = np.flatnonzero(np.isin(picks.cdp, survey.cdp))
    if not held.size:
        raise InputError(
            "the survey holds none of the CDPs at which the velocity is picked, so the picks "
            "cannot be placed in 3-D: number them as the traces are, give them inline and "
            "crossline or x and y, or give one function without CDPs"
        )
    notes.append(
        "velocities matched by CDP number, and interpolated on the map"
        + f": {len(picks.cdp) - len(held)} of {len(picks.cdp)} functions lie at CDPs that hold no "
        "traces, and are left out" * (len(held) < len(picks.cdp))
    )
    at = survey[np.searchsorted(survey.cdp, picks.cdp[held])]
    numbered = survey.lattice is not None or survey.xy is None
    finder = _map(survey, at.lines if numbered else at.xy, numbered=numbered)
    return replace(finder, places=held[finder.places])


def _map(
    survey: Places, points: Array | None, *, numbered: bool = False, frame: Lattice | None = None
) -> OnMap:
    position = survey.lines if numbered or survey.lattice else survey.xy
    if points is None or position is None or survey.cdp is None:
        raise InputError("the traces have no positions on the map: see --header-bytes")
    places = np.sort(np.unique(points @ [1, 1j], return_index=True)[1])
    frame = survey.lattice if numbered else frame
    return OnMap(
        survey.cdp, position, Mesh(points[places]), places, survey.lattice, frame, numbered
    )


def _numbered_alike(picks: Places, survey: Places, notes: list[str]) -> bool:
    """Whether to go by line numbers, where both have coordinates too."""
    known, other = (survey, picks) if survey.lattice else (picks, survey)
    if known.lattice is None or other.lines is None or other.xy is None:
        return False
    apart = float(np.median(np.hypot(*(known.lattice.coordinates(other.lines) - other.xy).T)))
    # Three bins of a coarse cube may be a long way, so a bin is the finer of the two.
    finest = min(p.lattice.bin for p in (survey, picks) if p.lattice)
    if apart <= (_SAME_PLACE / 2 * finest if survey.lattice else 0):
        return True
    if _overlap(picks.xy, survey.xy) or not _overlap(picks.lines, survey.lines):
        if apart > _SAME_PLACE / 2 * finest:
            notes.append("the velocities have other inline and crossline numbers than the traces")
        return False
    notes.append(
        f"WARNING: the coordinates of the velocities lie {apart:.0f} m from those of the traces "
        "with the same inline and crossline, and are not used"
    )
    return True


def _overlap(one: Array | None, other: Array | None) -> bool:
    if one is None or other is None:
        return False
    return bool(np.all((one.min(0) <= other.max(0)) & (other.min(0) <= one.max(0))))


def _extents(picks: Places, survey: Places, finder: AlongLine | OnMap) -> str:
    names = ["cdp"]
    if isinstance(finder, OnMap):
        names = ["inline", "crossline"] if finder.numbered else ["x", "y"]
    sides = [picks.columns(), survey.columns()]
    if isinstance(finder, AlongLine):
        sides[0] = {"cdp": finder.cdp}
    elif not set(names) <= set(sides[0]):
        sides[0] = dict(zip(names, finder.mesh.points.T, strict=True))
    return "; ".join(
        f"{who} at " + ", ".join(f"{n} {side[n].min():.0f} to {side[n].max():.0f}" for n in names)
        for who, side in zip(("picks", "traces"), sides, strict=True)
    )
