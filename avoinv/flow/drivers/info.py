"""What a file holds, and what was assumed in reading it."""

from dataclasses import dataclass

import numpy as np

from avoinv.arrays import Array, Mask
from avoinv.geometry import Geometry
from avoinv.io import PathLike, ReadOptions, SurveyFile, open_survey
from avoinv.io.traces.samples import FORMATS
from avoinv.io.traces.text_header import CENTIMETRES

_SAMPLES_CHECKED = 2**27
_SAMPLES_AT_ONCE = 2**21


@dataclass(frozen=True)
class InfoSummary:
    """A description under each heading, and the reader's notes."""

    facts: dict[str, str]
    notes: tuple[str, ...]

    def lines(self) -> list[str]:
        rows = [*self.facts.items(), *(("note", note) for note in self.notes)]
        return [f"{heading:<11}{text}" for heading, text in rows]


def info_file(source: PathLike, *, reading: ReadOptions = ReadOptions()) -> InfoSummary:
    """Describe a SEG-Y or SU file, from all its headers and up to 512 MB of its samples."""
    survey = open_survey(source, reading)
    layout, time, geometry = survey.layout, survey.time, survey.geometry
    order = "big" if layout.order == ">" else "little"
    unit = "feet" if survey.feet else "centimetres" if CENTIMETRES in survey.remarks else None
    amplitude, silent = _amplitudes(survey)
    facts = {
        "file": str(source),
        "format": f"{'SU' if layout.su else 'SEG-Y'}, {order}-endian, {FORMATS[layout.format][0]}",
        "traces": _count(geometry.live, silent),
        "samples": f"{len(time)} at {1e3 * survey.interval:g} ms, {_span(time)} s",
        "units": f"{unit}, shown here in metres" if unit else "metres",
    }
    if geometry.live.any():
        facts |= _geometry_facts(geometry[geometry.live])
    return InfoSummary(facts | {"amplitude": amplitude}, survey.notes)


def _span(values: Array) -> str:
    low, high = (f"{round(float(value), 6):.10g}" for value in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"


def _geometry_facts(geometry: Geometry) -> dict[str, str]:
    cdps, gather, fold = np.unique(geometry.cdp, return_inverse=True, return_counts=True)
    facts = {
        "order": _order(geometry),
        "offsets": f"{_span(geometry.offset.round(1))} m",
        "CDPs": f"{len(cdps)}, numbered {_span(cdps)}",
        "fold": f"{_span(fold)}, median {np.median(fold):g}",
    }
    if geometry.shot.any():
        facts["shots"] = f"{len(np.unique(geometry.shot))}, numbered {_span(geometry.shot)}"
    if geometry.is_3d:
        facts["survey"] = "3-D"
        if geometry.inline.any():
            facts["survey"] += (
                f", inlines {_span(geometry.inline)}, crosslines {_span(geometry.crossline)}"
            )
    elif geometry.has_coordinates and len(cdps) > 1:
        centres = np.bincount(gather, geometry.line()) / fold
        spacing = np.median(np.abs(np.diff(centres)))
        facts["survey"] = f"2-D line, {np.ptp(centres):.0f} m long, CDPs {spacing:.4g} m apart"
    if geometry.has_coordinates:
        x, y = geometry.midpoint.round(1).T
        facts["midpoints"] = f"x {_span(x)} m, y {_span(y)} m"
    return facts


def _order(geometry: Geometry) -> str:
    """The first header whose equal values lie together, in groups of several traces."""
    if len(np.unique(geometry.cdp)) == 1:
        return "one gather"
    keys = {"CDP": geometry.cdp, "shot": geometry.shot, "offset": geometry.offset.round(1)}
    for name, key in keys.items():
        groups = np.count_nonzero(np.diff(key)) + 1
        if groups == len(np.unique(key)) and 1 < groups < len(key):
            return f"by {name}"
    return "one trace a CDP" if len(np.unique(geometry.cdp)) == len(geometry) else "none"


def _count(live: Mask, silent: Mask) -> str:
    """A trace is dead if it is flagged so or holds only zeros, as the steps count them."""
    flagged = int(np.sum(~live))
    zero = round(float(silent.mean()) * len(live))
    about = "about " * (zero > 0 and len(silent) < len(live))
    causes = [f"{flagged} by their headers"] * (flagged > 0) + [f"{about}{zero} all zero"] * (
        zero > 0
    )
    said = f"{len(live)}, of which {about}{max(len(live) - flagged - zero, 0)} live"
    return said + (f"; dead: {', '.join(causes)}" if causes else "")


def _amplitudes(survey: SurveyFile) -> tuple[str, Mask]:
    """In words, and whether each trace that was read is all zero without being flagged."""
    length = len(survey.time)
    count = min(len(survey), max(1, _SAMPLES_CHECKED // length))
    indices = np.linspace(0, len(survey) - 1, count).round().astype(int)
    energy, peaks = 0.0, []
    for block in np.array_split(indices, min(count, count * length // _SAMPLES_AT_ONCE + 1)):
        samples = survey.read(block)
        peaks.append(np.abs(samples).max(axis=1))
        energy += np.square(samples, dtype=float).sum()
    peak = np.concatenate(peaks)
    words = f"rms {np.sqrt(energy / (count * length)):.4g}, peak {peak.max():.4g}"
    words += f" (in {count} evenly spaced traces)" * (count < len(survey))
    return words, (peak == 0) & survey.geometry.live[indices]
