"""A survey as batches of gathers of reflectivity against angle."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from avoinv.arrays import Array, Indices
from avoinv.cube import as_cube
from avoinv.errors import InputError
from avoinv.flow.drivers.avo.header_angles import (
    ask_if_angles,
    suited_to_angles,
    with_header_angles,
)
from avoinv.flow.drivers.batches import read_together
from avoinv.flow.drivers.history import notes_as_raw
from avoinv.flow.drivers.screening import open_screened
from avoinv.flow.drivers.transmission.errors import TransmissionErrors
from avoinv.flow.runners.local import Runner
from avoinv.geometry import Geometry
from avoinv.io import PathLike, ReadOptions, SurveyFile, VelocitySource, open_survey, velocity_for
from avoinv.io.paths import blaming
from avoinv.steps.avo.angle_gathers import AngleGather, AvoCorrection, with_angles, without_unlit
from avoinv.steps.avo.attributes import avo_attributes
from avoinv.steps.avo.flatten import flatten
from avoinv.steps.avo.options import AvoOptions
from avoinv.steps.tie.calibration import Calibration, gain_errors
from avoinv.steps.tie.result import Tie, read_tie
from avoinv.velocity import VelocityField

_WELL_LIT = 0.95
_BATCH_SAMPLES = 3_000_000
_FEWEST_BATCHES, _SMALLEST_BATCH = 12, 24  # so that a small survey keeps several threads busy
_READ_AT_ONCE = 12  # gathers
_LARGEST_GATHER = 10_000_000  # samples, each of which takes about 130 bytes to fit


class Gather(NamedTuple):
    """One CDP: its place in the output, and its live traces' places in the input."""

    row: int
    cdp: int
    traces: Indices
    offset: Array


class Corrections:
    """The corrections made lately, for the readers of one survey in one velocity field."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, AvoCorrection] = {}
        self._place: int | None = None

    def of(
        self, gather: Gather, time: Array, velocity: VelocityField, options: AvoOptions
    ) -> AvoCorrection:
        place = gather.cdp if velocity.varies_laterally else None
        samples = len(self._kept) * len(gather.offset) * len(time)
        if place != self._place or samples > _BATCH_SAMPLES // 4:
            self._kept, self._place = {}, place
        key = gather.offset.tobytes(), time.tobytes(), repr(options)
        if key not in self._kept:
            self._kept[key] = AvoCorrection(time, gather.offset, velocity, gather.cdp, options)
        return self._kept[key]


@dataclass(frozen=True)
class AngleGathers:
    """Reads and corrects gathers.

    `angles` is a velocity to trace rays in, a twin file, or None if each trace has one angle.
    """

    survey: SurveyFile
    angles: VelocityField | SurveyFile | None
    options: AvoOptions
    illumination: SurveyFile | None = None
    remarks: tuple[str, ...] = ()
    tie: Tie | None = None
    """With one, the gathers are read as true reflectivity."""
    unresolved: TransmissionErrors | None = None
    spread: tuple[float, float] = field(init=False)
    """The smallest and the largest offset, kept since a survey travels without its geometry."""

    def __post_init__(self) -> None:
        geometry = self.survey.geometry
        offset = np.abs(geometry.offset[geometry.live]) if geometry.live.any() else np.zeros(1)
        object.__setattr__(self, "spread", (float(offset.min()), float(offset.max())))

    @classmethod
    def open(
        cls,
        source: PathLike,
        options: AvoOptions,
        reading: ReadOptions,
        runner: Runner,
        *,
        velocity: VelocitySource | None = None,
        angles: PathLike | None = None,
        illumination: PathLike | None = None,
    ) -> Self:
        if (velocity is not None) + (angles is not None) + options.angle_gathers != 1:
            raise InputError(
                "give either --velocity, to trace rays in, or --angles, for migrated gathers, or "
                "--angle-gathers, if each trace has one angle"
            )
        if velocity is None and (options.directivity() or options.moveout_corrected):
            raise InputError(
                "gathers with angles are taken as fully corrected: leave out "
                "--moveout-corrected, and correct for directivity in `avoinv migrate`"
            )
        survey = open_screened(source, reading, runner)
        lit = None if illumination is None else _twin(survey, illumination, "illumination")
        if angles is not None:
            return cls(survey, _twin(survey, angles, "angles"), options, lit)
        if velocity is None:
            survey = with_header_angles(survey)
            options, remarks = suited_to_angles(options, survey)
            return cls(survey, None, options, lit, remarks)
        return cls(survey, velocity_for(survey, velocity, reading), options, lit)

    def tied(self, path: PathLike) -> Self:
        """The tie measures the gain along the cable, so its errors replace `cable_error`.

        It also takes the shots' drift at the well for part of that gain, and passes it on.
        """
        tie, options = read_tie(path), self.options
        with blaming(path):
            tie.check(self.survey.time, options.angle_gathers)
            if options.directivity():
                raise InputError("the tie has measured the directivity: leave out its options")
        options = replace(
            options,
            cable_error=None,
            shot_error=options.shot_error and round(2**0.5 * options.shot_error, 2),
            flatten=options.flatten or tie.flattened,
        )
        return replace(self, options=options, tie=tie)

    def notes(self) -> tuple[str, ...]:
        """What was assumed in reading, and a warning if corrections may be applied twice."""
        if self.options.fully_corrected or not isinstance(self.angles, VelocityField):
            return *self.survey.notes, *self.remarks
        return notes_as_raw(self.survey, "give --fully-corrected, or --angles")

    def plan(self) -> tuple[Geometry, list[Gather]]:
        """A stacked trace for each CDP in order, and the gathers of those with live traces."""
        geometry, path = self.survey.geometry, self.survey.path
        members = geometry.gathers()
        fold = max(map(len, members), default=0)
        needed = self.options.terms + (self.angles is not None)
        if fold < needed:
            raise InputError(
                f"{path}: the largest fold is {fold}, and {self.options.terms} terms "
                f"need {needed}: give prestack gathers, or a larger --bin-size"
            )
        if fold * len(self.survey.time) > _LARGEST_GATHER:
            raise InputError(
                f"{path}: one CDP has {fold} traces: give the CDP number's place with "
                "--header-bytes, or bin the midpoints with --bin-size"
            )
        if isinstance(self.angles, VelocityField):
            ask_if_angles(self.survey, self.angles)
        places = _stacked(geometry)
        stacked, rows = as_cube(places)
        cdps = geometry.cdp[[traces[0] for traces in members]]
        rows = rows[places.cdp.searchsorted(cdps)]
        return stacked, [
            Gather(int(row), int(cdp), traces, np.abs(geometry.offset[traces]))
            for row, cdp, traces in zip(rows, cdps, members, strict=True)
        ]

    def batches(self, gathers: list[Gather]) -> list[list[Gather]]:
        # Even a gather of few traces yields some 15 traces of attributes.
        fold = max(15, *(len(gather.traces) for gather in gathers))
        size = max(1, _BATCH_SAMPLES // (fold * len(self.survey.time)))
        size = min(size, max(-(-len(gathers) // _FEWEST_BATCHES), _SMALLEST_BATCH))
        return [gathers[first : first + size] for first in range(0, len(gathers), size)]

    def read(
        self, gathers: list[Gather], corrections: Corrections | None = None
    ) -> Iterator[AngleGather]:
        """Readers that share `corrections`, and take turns, trace the rays of each CDP once."""
        options, tie, corrections = self.options, self.tie, corrections or Corrections()
        before, after = (
            Calibration(tie) if tie and tie.flattened == late else None for late in (False, True)
        )
        for gather, flat in zip(gathers, self._corrected(gathers, corrections), strict=True):
            if self.illumination is not None:
                unlit = self.illumination.read(gather.traces) < _WELL_LIT
                flat = without_unlit(flat, unlit, options.max_angle)
            # A tie's phase holds whatever moveout it saw, so it is undone at the same point.
            if before:
                flat = before(flat, gather.offset)
            if options.flatten:
                flat = flatten(flat, self.survey.time, options.max_angle)
            yield after(flat, gather.offset) if after else flat

    def attributes(self, gather: Gather, flat: AngleGather) -> dict[str, Array]:
        """Of a gather that `read` gave."""
        nearest, farthest = self.spread
        cable = 2 * (gather.offset - nearest) / (farthest - nearest or 1) - 1
        parts = [] if self.tie is None else [gain_errors(self.tie, flat.angle, gather.offset)]
        if self.unresolved is not None:
            parts.append(self.unresolved.patterns(gather.cdp, self.survey.time, flat.angle))
        errors = np.concatenate(parts) if parts else None
        return avo_attributes(
            *flat, self.options, time=self.survey.time, cable=cable, gain_errors=errors
        )

    def _corrected(self, gathers: list[Gather], corrections: Corrections) -> Iterator[AngleGather]:
        time, options = self.survey.time, self.options
        pairs = zip(gathers, _traces(self.survey, gathers), strict=True)
        if isinstance(self.angles, VelocityField):
            for gather, traces in pairs:
                yield corrections.of(gather, time, self.angles, options)(traces)
        elif self.angles is None:
            for gather, traces in pairs:
                angle = np.broadcast_to(gather.offset.astype(np.float32)[:, None], traces.shape)
                yield with_angles(time, traces, angle, options)
        else:
            for (gather, traces), angle in zip(pairs, _traces(self.angles, gathers), strict=True):
                if angle.max() > 90.001:
                    raise InputError(
                        f"{self.angles.path}: holds {angle.max():g} at CDP {gather.cdp}: give a "
                        "file of reflection angles, from 0 to 90 degrees"
                    )
                yield with_angles(time, traces, angle, options)


def _traces(survey: SurveyFile, gathers: list[Gather]) -> Iterator[Array]:
    """Of each gather. A few are read at once, as their traces often lie side by side."""
    for first in range(0, len(gathers), _READ_AT_ONCE):
        some = gathers[first : first + _READ_AT_ONCE]
        yield from read_together(survey, [gather.traces for gather in some])


def _twin(survey: SurveyFile, path: PathLike, content: str) -> SurveyFile:
    twin = open_survey(path, survey.reading)
    same_traces = np.array_equal(survey.geometry.cdp, twin.geometry.cdp) and np.allclose(
        survey.geometry.offset, twin.geometry.offset, atol=1
    )
    if not (same_traces and np.array_equal(survey.time, twin.time)):
        raise InputError(
            f"{twin.path}: its {'times' if same_traces else 'CDPs and offsets'} are not those "
            f"of {survey.path}: give the {content} that came with these gathers"
        )
    return twin


def _stacked(geometry: Geometry) -> Geometry:
    """Zero-offset traces at the mean midpoint of each CDP. A CDP without live traces is dead."""
    known = geometry[geometry.live | (geometry.cdp != 0)]
    cdp, row = np.unique(known.cdp, return_inverse=True)
    live = np.bincount(row, known.live) > 0
    counted = known.live | ~live[row]
    one = np.flatnonzero(counted)[np.unique(row[counted], return_index=True)[1]]
    inline, crossline = known.inline[one], known.crossline[one]
    if not geometry.has_coordinates:
        return Geometry.from_offsets(0 * cdp, cdp, inline=inline, crossline=crossline, live=live)
    midpoint = np.array([np.bincount(row, counted * x) for x in known.midpoint.T])
    midpoint = midpoint / np.bincount(row, counted)
    return Geometry.from_midpoints(
        midpoint.T, cdp=cdp, inline=inline, crossline=crossline, live=live
    )
