"""The ranked anomalies as a file, as the rows of the report's table, and in a sentence."""

import csv
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from avoinv.flow.drivers.avo.anomalies import Search
from avoinv.flow.drivers.wells.gathers import is_cube
from avoinv.io import write_table

LISTED = 10
"""The most anomalies that the report lists and marks. The file holds them all."""

FILE = "anomalies.csv"
_CLEAR = 4.0  # standard deviations
_EVERYWHERE = 0.8  # of the traces that have a fit
_ENOUGH = 0.5  # of the section: with less searched, an anomaly is more likely missed than found
_GAS_SAND = 3.0  # typical intercepts: about how far gas moves the gradient of an ordinary sand
_PLACES = {"cdp": "CDP", "inline": "inline", "crossline": "crossline"}
_CANNOT_TELL = "These data cannot tell whether there is an anomaly"
_NUMBERS = "intercept", "intercept_error", "gradient", "gradient_error", "deviation", "strength"

Row = Mapping[str, float]


def write_anomalies(folder: Path, found: Search, in_depth: bool) -> None:
    """A row for each. Its place and time are those of a typical trace near its middle."""
    geometry, ranked = found.survey.geometry, found.anomalies
    middle = np.array([a.rows[a.centre] for a in ranked], int)
    time = found.survey.time[np.array([a.samples[a.centre] for a in ranked], int)]
    columns = {"rank": np.arange(len(ranked)) + 1, "class": np.array([a.kind for a in ranked])}
    columns |= {"depth": 1000 * time} if in_depth else {"time": time}
    for name in ("inline", "crossline") if is_cube(geometry) else ("cdp",):
        numbers = getattr(geometry, name)
        columns[name] = numbers[middle]
        for end, extreme in ("first", np.min), ("last", np.max):
            columns[f"{end}_{name}"] = np.array([extreme(numbers[a.rows]) for a in ranked])
    if geometry.has_coordinates:
        columns |= dict(zip("xy", geometry.midpoint[middle].T, strict=True))
    columns["share"] = np.array([len(set(a.rows)) / found.traces for a in ranked], np.float32)
    columns |= {n: np.array([getattr(a, n) for a in ranked], np.float32) for n in _NUMBERS}
    write_table(folder / FILE, columns)


def read_anomalies(folder: Path) -> list[Row]:
    if not (folder / FILE).exists():
        return []
    with (folder / FILE).open(encoding="utf-8", newline="") as file:
        return [{name: float(text) for name, text in row.items()} for row in csv.DictReader(file)]


def headline(
    folder: Path, found: Search, window: tuple[float, float] | None, in_depth: bool
) -> list[str]:
    """What was found, in sentences."""
    if not found.traces:
        return [f"{_CANNOT_TELL}, since no sample has a gradient. One of any size could be missed."]
    rows, scope = read_anomalies(folder), _reach(found, in_depth)
    if window:
        ends = np.clip(window, *found.survey.time[[0, -1]])
        start, end = (f"{1000 * t:g} m" if in_depth else f"{t:g} s" for t in ends)
        scope.append(f"The search ran from {start} to {end}, where the trend was fitted.")
    if found.every > 1:
        scope.append(f"The survey is large, so one line of traces in {found.every} was searched.")
    if not rows:
        if found.share < _ENOUGH or not found.least < _GAS_SAND * found.background.typical:
            return [f"{_CANNOT_TELL}.", *scope]
        clear = "No reflector lies off the background trend by more than noise explains"
        return [f"{clear}, as far as the search reached.", *scope]
    first, count = rows[0], f"{len(rows)} reflectors lie" if rows[1:] else "One reflector lies"
    return [
        f"{count} off the background trend by more than noise explains.",
        f"{'The strongest' if rows[1:] else 'It'} is a {_kind(first)} at {_when(first)}, on "
        f"{_where(first)}, and lies {first['strength']:.1f} standard deviations from the trend.",
        *["Ordinary rocks can lie this far out, so the evidence is weak."]
        * (first["strength"] < _CLEAR),
        *scope,
    ]


def _reach(found: Search, in_depth: bool) -> list[str]:
    """What could have been missed."""
    typical, floor = found.background.typical, found.background.sea_floor
    share = f"{found.share:.0%}" if found.share >= 0.01 else "Under 1%"
    said = [
        f"{share} of the section{' below the sea floor' * bool(floor.length)} could be searched."
    ]
    if floor.length:
        start = found.survey.time[floor.start]
        when = f"{1000 * start:.0f} m" if in_depth else f"{start:.2f} s"
        said.append(f"The strong first reflection, at about {when}, is taken for the sea floor.")
    if found.share < 0.995:
        said.append("An anomaly of any size could have been missed in the rest, which has no fit.")
    if found.share:
        size = (
            f"{found.least / typical:.1f} times a typical reflector's intercept" if typical else ""
        )
        said.append(
            "Where there is a fit, a small body whose gradient is off by under "
            f"{found.least:.2g} could have been "
            + (
                f"missed, which is {size}."
                if size
                else "missed, and no reflector stands above the noise."
            )
        )
    return said


def table(rows: list[Row]) -> list[list[str]]:
    """The first `LISTED`, under their headings."""
    when = "Depth" if "depth" in rows[0] else "Time"
    headings = ["Rank", "Off the trend", "Kind", when, "Place", "Intercept", "Gradient", "Remark"]
    return [
        headings,
        *(
            [
                *(f"{row['rank']:.0f}", f"{row['strength']:.1f} σ"),
                *(_kind(row), _when(row), _where(row)),
                *(_with_error(row[n], row[f"{n}_error"]) for n in ("intercept", "gradient")),
                _remark(row),
            ]
            for row in rows[:LISTED]
        ),
    ]


def _kind(row: Row) -> str:
    return f"class {abs(row['class']):.0f} {'top' if row['class'] > 0 else 'base'}"


def _when(row: Row) -> str:
    return f"{row['depth']:.0f} m" if "depth" in row else f"{row['time']:.3f} s"


def _where(row: Row) -> str:
    parts = []
    for name in (name for name in _PLACES if name in row):
        first, last = (f"{row[f'{end}_{name}']:.0f}" for end in ("first", "last"))
        parts.append(_PLACES[name] + (f" {first}" if first == last else f"s {first} to {last}"))
    return " and ".join(parts)


def _with_error(value: float, error: float) -> str:
    return f"{value:.3g} ± {'unknown' if error < 0 else f'{error:.2g}'}".replace("-", "−")


def _remark(row: Row) -> str:
    wide = any(row.get(f"first_{name}") != row.get(f"last_{name}") for name in _PLACES)
    if wide and row["share"] > _EVERYWHERE:
        return "found nearly everywhere, as a change of rock would be"
    return "clear" if row["strength"] >= _CLEAR else "weak: ordinary rocks can lie this far out"
