"""Velocity files: tables, Seismic Unix parameters, HANDVEL cards and SEG-Y or SU sections."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.io.paths import PathLike, blaming, size_of
from avoinv.io.text.columns import evident_scale
from avoinv.io.text.decoding import encoding_of, read_text
from avoinv.io.text.rows import COMMENT
from avoinv.io.text.spelling import is_number, numbers, table_mark
from avoinv.io.text.tables import parse_table, remarked_scale, write_table
from avoinv.io.traces.survey import open_survey
from avoinv.read_options import ReadOptions
from avoinv.velocity import VelocityField

VelocitySource: TypeAlias = PathLike | float | VelocityField
Picks: TypeAlias = dict[str, Array]

_CARD = re.compile(r"\s*\*?(?:HANDVEL|VFUNC)\b(.*)", re.IGNORECASE)
_PARAMETER = re.compile(
    r"""\b(cdp|tnmo|vnmo)\s*=\s*["']?([^\s"',=]+(?:\s*,\s*[-+.\d][^\s"',]*)*)""", re.I
)
_SECTION_TRACES, _SECTION_SAMPLES = 2000, 500


def read_velocity(
    source: VelocitySource, reading: ReadOptions = ReadOptions(), **overrides: Any
) -> VelocityField:
    """Rms velocities from a file, whose kind is found from its content.

    A number is a constant velocity in m/s. Units that the file does not state are taken from the
    values if only one is plausible. Otherwise give them: `velocity_units="ms,ft/s"`.
    """
    if isinstance(source, VelocityField):
        return source
    time_scale, velocity_scale = replace(reading, **overrides).velocity_scales()
    if isinstance(source, int | float | np.number) or _is_constant(source):
        return VelocityField.constant(float(str(source)) * (velocity_scale or 1))
    with blaming(source):
        picks = _read_picks(Path(source), {"time": time_scale, "velocity": velocity_scale})
        return VelocityField(picks["time"], picks["velocity"], picks.get("cdp"))


def _is_constant(source: PathLike) -> bool:
    return bool(re.fullmatch(r"\d{1,9}(\.\d{0,20})?", str(source))) and not Path(source).exists()


def _read_picks(path: Path, scales: dict[str, float | None]) -> Picks:
    size_of(path)
    if encoding_of(np.fromfile(path, np.uint8, 4096).tobytes()) is None:
        return _section(path, scales["velocity"])
    content = read_text(path)
    lines = content.split("\n")
    plain = ["" if COMMENT.match(line) else line.partition("#")[0] for line in lines]
    if any(map(_CARD.match, plain)):
        picks = _cards(plain)
    elif any(re.search(r"\bvnmo\s*=", line, re.IGNORECASE) for line in plain):
        picks = _parameters(plain)
    else:
        picks = parse_table(content, ["time", "velocity"], ["cdp"], scales=scales)
        if "cdp" not in picks:
            _check_one_function(
                picks["time"], parse_table(content, ["time"], text=["time"], keep_others=True)
            )
        return picks
    for name, scale in scales.items():
        picks[name] = picks[name] * (scale or remarked_scale(content, name, picks[name]))
    return picks


def _check_one_function(time: Array, columns: dict[str, Array]) -> None:
    """Functions told apart by a column that we do not know must not merge into one."""
    steps = np.diff(time)
    if len(columns) > 2 and steps.size and steps.min() < 0 < steps.max():
        raise InputError(
            "the times start over, as if at several places, but none of the columns "
            f"({', '.join(columns)[:200]}) is a CDP number: title that one cdp, or sort by time"
        )


def _parameters(lines: list[str]) -> Picks:
    """The arguments of `sunmo`: cdp=1,2 and then a tnmo= and a vnmo= list for each."""
    text = "\n".join(line.rstrip().removesuffix("\\") for line in lines)
    lists: dict[str, list[Array]] = {"cdp": [], "tnmo": [], "vnmo": []}
    line, seen = 1, 0
    for match in _PARAMETER.finditer(text):
        line, seen = line + text.count("\n", seen, match.start()), match.start()
        cells = match[2].split(",")
        lists[match[1].lower()].append(numbers(cells, [line] * len(cells), match[1], "."))
    cdps, times, velocities = np.concatenate([[], *lists["cdp"]]), lists["tnmo"], lists["vnmo"]
    if not times:
        times = [np.zeros(1)] * len(velocities)
    if not len(times) == len(velocities) == max(len(cdps), 1):
        raise InputError(
            f"names {len(cdps)} CDPs, with {len(lists['tnmo'])} tnmo and {len(velocities)} vnmo "
            "lists: give one of each for every CDP"
        )
    for k, (time, velocity) in enumerate(zip(times, velocities, strict=True), 1):
        if len(time) != len(velocity):
            raise InputError(
                f"function {k} has {len(time)} times but {len(velocity)} velocities: "
                "give a tnmo for each vnmo"
            )
    picks = {"time": np.concatenate(times), "velocity": np.concatenate(velocities)}
    return picks | ({"cdp": np.repeat(cdps, list(map(len, times)))} if len(cdps) else {})


def _cards(lines: list[str]) -> Picks:
    """A HANDVEL card with a CDP number, and below it pairs of time and velocity."""
    cards: list[tuple[int, str, list[str], list[int]]] = []
    for number, line in enumerate(lines, 1):
        if card := _CARD.match(line):
            place = card[1].split()
            if len(place) != 1:
                raise InputError(
                    f"line {number}: the card has {len(place)} values: give it one, the CDP number"
                )
            cards.append((number, place[0], [], []))
        elif cards and (cells := line.split()) and not re.match(r"\s*(\*|END\b)", line, re.I):
            cards[-1][2].extend(cells)
            cards[-1][3].extend([number] * len(cells))
        elif len(line.split()) > 1 and all(map(is_number, line.split())):
            raise InputError(f"line {number} holds picks above the first card: add their card")
    mark, rows = table_mark({"": [cell for card in cards for cell in card[2]]}, {}), []
    for number, cdp, cells, places in cards:
        if not cells or len(cells) % 2:
            raise InputError(
                f"the card on line {number} is followed by {len(cells)} values, which are not "
                "pairs of time and velocity: complete it"
            )
        pairs = numbers(cells, places, "a pick", mark).reshape(-1, 2)
        pairs = pairs[pairs.any(axis=1)]  # zeros pad the last line
        rows.append(np.insert(pairs, 0, numbers([cdp], [number], "the CDP", mark), axis=1))
    if not sum(map(len, rows)):
        raise InputError("its cards hold only zeros: export the picks again")
    return dict(zip(("cdp", "time", "velocity"), np.vstack(rows).T, strict=True))


def _section(path: Path, scale: float | None) -> Picks:
    """A trace of rms velocity against time at each CDP, thinned evenly if it is very large."""
    try:
        section = open_survey(path)
    except InputError as error:
        cause, _, fix = str(error).rpartition(": ")
        if "--" in fix:  # the overrides describe the traces, and do not reach this file
            error.args = (f"{cause}: correct its headers, or export the picks as a table",)
        raise
    geometry = section.geometry
    gathers = geometry.gathers()
    if len(section) > 1 and ("cdp" in section.derived or max(map(len, gathers), default=0) != 1):
        raise InputError(
            "is not a velocity section, which has one trace for each CDP number in bytes 21-24: "
            "check the file's name and headers"
        )
    traces = np.concatenate(gathers) if gathers else np.zeros(1, int)
    if not geometry.is_3d:
        traces = traces[_evenly(len(traces), _SECTION_TRACES)]
    elif len(traces) > 10 * _SECTION_TRACES:
        raise InputError(
            f"is a velocity volume of over {10 * _SECTION_TRACES} traces: export a coarser grid"
        )
    samples = _evenly(len(section.time), _SECTION_SAMPLES)
    velocity = np.array([section.read([trace])[0, samples] for trace in traces], float)
    if velocity.min() < 0 or not velocity.any():
        raise InputError("holds seismic amplitudes, not velocities: check the file's name")
    trace, sample = np.nonzero(velocity)  # zeros are padding
    velocity = velocity[trace, sample]
    return {
        "time": section.time[samples[sample]],
        "velocity": velocity * (scale or evident_scale("velocity", velocity)),
    } | ({"cdp": geometry.cdp[traces[trace]]} if len(section) > 1 else {})


def _evenly(count: int, most: int) -> Array:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def write_velocity(path: PathLike, velocity: VelocityField, *, overwrite: bool = False) -> None:
    """Write the picks as `cdp,time,velocity`, in s and m/s."""
    picks = velocity.picks()
    write_table(path, picks, overwrite=overwrite)
    try:
        evident = all(evident_scale(name, values) == 1 for name, values in picks.items())
    except InputError:
        evident = False
    if not evident:  # hard rock, whose velocities could pass for ft/s
        with blaming(path, "written"), Path(path).open("a") as file:
            file.write("# units: s, m/s\n")
