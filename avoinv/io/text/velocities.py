"""Velocity files of any kind, and placing their picks on a survey."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.io.paths import PathLike, blaming, size_of
from avoinv.io.text.columns import evident_scale
from avoinv.io.text.decoding import encoding_of, read_text
from avoinv.io.text.rows import find_header
from avoinv.io.text.spelling import is_null
from avoinv.io.text.tables import match_titles, parse_table, remarked_scale, write_table
from avoinv.io.text.velocity_listings import POSITIONS, Picks, listing_reader
from avoinv.io.traces.survey import SurveyFile
from avoinv.io.traces.velocity_volume import null_velocities, read_volume
from avoinv.read_options import ReadOptions
from avoinv.velocity import VelocityField

VelocitySource: TypeAlias = PathLike | float | VelocityField


def read_velocity(
    source: VelocitySource, reading: ReadOptions = ReadOptions(), **overrides: Any
) -> VelocityField:
    """Rms velocities from a file, whose kind is found from its content.

    A number is a constant velocity in m/s. Units that the file does not state are taken from the
    values if only one is plausible. Otherwise give them: `velocity_units="ms,ft/s"`.
    """
    if isinstance(source, VelocityField):
        return source
    reading = replace(reading, **overrides)
    time_scale, velocity_scale = reading.velocity_scales()
    if isinstance(source, int | float | np.number) or _is_constant(source):
        return VelocityField.constant(float(str(source)) * (velocity_scale or 1))
    path, notes = Path(source), list[str]()
    with blaming(source):
        size_of(path)
        if encoding_of(np.fromfile(path, np.uint8, 4096).tobytes()) is None:
            field = read_volume(path, reading, notes)
        else:
            scales = {"time": time_scale, "velocity": velocity_scale}
            field = VelocityField(**_placed(_read_picks(path, scales, notes), notes))
    field._read = tuple(notes)
    return field


def velocity_for(
    survey: SurveyFile, source: VelocitySource, reading: ReadOptions = ReadOptions()
) -> VelocityField:
    """`read_velocity`, to be asked with this survey's CDP numbers. Its notes join the survey's."""
    field = read_velocity(source, reading)
    with blaming(source if isinstance(source, str | Path) else survey.path):
        places = field._places
        if "lines" in survey.derived and places.lines is not None and places.xy is None:
            raise InputError(
                f"is placed by inline and crossline, but those of {survey.path} come from binning "
                "its midpoints here: give the picks x and y, or read the survey's own numbers "
                "with --header-bytes and without --bin-size"
            )
        field = field.on(survey.geometry)
    survey.notes += tuple(note for note in field.notes if note not in survey.notes)
    return field


def _is_constant(source: PathLike) -> bool:
    return bool(re.fullmatch(r"\d{1,9}(\.\d{0,20})?", str(source))) and not Path(source).exists()


def _read_picks(path: Path, scales: dict[str, float | None], notes: list[str]) -> Picks:
    """The columns in SI units, less the picks that are null."""
    content = read_text(path)
    gaps: dict[str, Callable[[Array], Array]] = {
        "time": partial(_times, notes=notes),
        "velocity": lambda values: np.where(null_velocities(values), np.nan, values),
    }
    if reader := listing_reader(content):
        picks = reader(content)
        for name, scale in scales.items():
            picks[name] = gaps[name](picks[name])
            picks[name] *= scale or remarked_scale(content, name, picks[name])
    else:
        picks = parse_table(content, list(gaps), POSITIONS, scales=scales, gaps=gaps)
        titles = find_header(content, list(gaps)).titles
        known = match_titles(titles, [*gaps, *POSITIONS])
        if others := [title for k, title in enumerate(titles) if title and k not in known]:
            _check_one_function(picks, others)
    del content
    real = np.isfinite(picks["time"]) & np.isfinite(picks["velocity"])
    if not real.any():
        raise InputError("holds only null velocities: export the picks again")
    if not real.all():
        notes.append(f"{np.sum(~real)} of {len(real)} velocity picks are null, and are left out")
        for name in picks:
            picks[name] = picks[name][real]
    return picks


def _times(values: Array, notes: list[str]) -> Array:
    values = np.where(is_null(values), np.nan, values)
    if (values < 0).any() and not (values > 0).any():
        notes.append("the velocities' times are negative: read as two-way times below the datum")
        return 0 - values
    return values


def _check_one_function(picks: Picks, others: list[str]) -> None:
    """Functions told apart by a column that we do not know must not merge into one."""
    if "cdp" in picks or {"inline", "crossline"} <= set(picks) or {"x", "y"} <= set(picks):
        return
    steps = np.diff(picks["time"])
    if (steps < 0).any() and (steps > 0).any():
        raise InputError(
            f"the times start over, as if at several places, but none of the columns "
            f"({', '.join(others)[:200]}) is known to say where: title them cdp, or inline and "
            "crossline, or x and y, or sort by time"
        )


def _placed(picks: Picks, notes: list[str]) -> Picks:
    """The columns, less a position that lacks its other half."""
    for one, other in ("inline", "crossline"), ("crossline", "inline"):
        if one in picks and other not in picks and "cdp" in picks:
            bins = np.unique(picks["cdp"] + 1j * picks[one])
            if len(bins) > len(np.unique(bins.real)):
                notes.append(f"the velocities' CDP numbers recur on each {one}: read as {other}s")
                picks[other] = picks.pop("cdp")
    pairs = {"inline": "crossline", "crossline": "inline", "x": "y", "y": "x"}
    halves = {name: picks.pop(name) for name in list(picks) if pairs.get(name, name) not in picks}
    for name, values in halves.items():
        if np.ptp(values) and len(picks) == 2:
            raise InputError(
                f"its functions start over at each {name}, which alone does not place them: add a "
                f"column {pairs[name]}, or give a column cdp"
            )
    return picks


def write_velocity(path: PathLike, velocity: VelocityField, *, overwrite: bool = False) -> None:
    """Write the picks as `cdp,time,velocity`, or with their other positions, in s and m/s."""
    picks = velocity.picks()
    write_table(path, picks, overwrite=overwrite)
    try:
        evident = all(evident_scale(name, values) == 1 for name, values in picks.items())
    except InputError:
        evident = False
    if not evident:  # hard rock, whose velocities could pass for ft/s
        with blaming(path, "written"), Path(path).open("a") as file:
            file.write("# units: s, m/s\n")
