"""Horizons as interpretation packages export them: two-way time along a line."""

from dataclasses import dataclass
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.io.paths import PathLike, blaming
from avoinv.io.text.columns import TIME, squash, unit_in_title
from avoinv.io.text.decoding import read_text
from avoinv.io.text.rows import find_header
from avoinv.io.text.spelling import as_labels, is_null
from avoinv.io.text.tables import match_titles, parse_table, remarked_scale

_PLACES = "cdp", "midpoint"
_AREAS = ("inline", "crossline"), ("x", "y")
_NAMES = "horizon", "name"
_LATEST = 30_000.0  # ms: no record is longer, so a larger value is a null in any unit
_APART = 0.02  # s: two times at one place that differ by more belong to two events


@dataclass(frozen=True, eq=False)
class Horizon:
    """Two-way `time` in s at each increasing `place`, which is a "cdp" or a "midpoint" in m."""

    path: PathLike
    along: str
    place: Array
    time: Array
    notes: tuple[str, ...]

    def at(self, cdp: Array, midpoint: Array) -> Array:
        """Its time at each of these gathers: linear across gaps, and NaN beyond its ends."""
        wanted = cdp if self.along == "cdp" else midpoint.round(3)
        if not np.any((wanted >= self.place[0]) & (wanted <= self.place[-1])):
            raise InputError(
                f"{self.path}: does not span any {self.along} from {wanted.min():g} to "
                f"{wanted.max():g}"
            )
        return np.asarray(np.interp(wanted, self.place, self.time, np.nan, np.nan))


def read_horizon(path: PathLike, name: str | None = None) -> Horizon:
    """A table of `time` against `cdp` or `midpoint`, less its nulls.

    Of several horizons, `name` chooses one: by its label in a column `horizon`, or by the title
    of its own column of times.
    """
    notes = list[str]()
    with blaming(path):
        content = read_text(Path(path))
        column, scale = _time_column(content, name)
        table = parse_table(
            content,
            [column],
            [*_PLACES, *_NAMES],
            text=_NAMES,
            scales={column: scale},
            gaps={column: partial(reflector_times, notes=notes)},
        )
        along = next((key for key in _PLACES if key in table), None)
        if along is None:
            raise InputError("needs a column cdp or midpoint beside time")
        place, time = table[along], table[column]
        if column != "time":
            time = time * (1.0 if scale else remarked_scale(content, "time", time))
        else:
            chosen = _chosen(next((table[key] for key in _NAMES if key in table), None), name)
            place, time = place[chosen], time[chosen]
        known = np.isfinite(time)
        if not known.any():
            raise InputError("holds only nulls: export the horizon again")
        if lost := len(np.setdiff1d(place, place[known])):
            notes.append(f"the horizon has no time at {lost} places, which are left out")
        place, time = place[known], time[known]
        _check_one_event(along, place, time)
    place, first = np.unique(place, return_index=True)
    return Horizon(path, along, place, time[first], tuple(notes))


def read_surface(path: Path, name: str | None = None) -> Horizon | None:
    """A horizon over an area, with a `place` of inline and crossline, or else of x and y.

    It is None if the table has neither pair of columns.
    """
    notes = list[str]()
    with blaming(path):
        content = read_text(path)
        titles = find_header(content, ["time"]).titles
        pairs = (p for p in _AREAS if len(match_titles(titles, p)) == len(p))
        if (pair := next(pairs, None)) is None:
            return None
        gaps = {"time": partial(reflector_times, notes=notes)}
        table = parse_table(content, ["time", *pair], _NAMES, text=_NAMES, gaps=gaps)
        chosen = _chosen(next((table[key] for key in _NAMES if key in table), None), name)
        rows = np.c_[table[pair[0]], table[pair[1]], table["time"]][chosen]
        rows = np.unique(rows[np.isfinite(rows[:, 2])], axis=0)
        if not len(rows):
            raise InputError("holds only nulls: export the horizon again")
        steps = np.diff(rows, axis=0)
        if (twice := ~steps[:, :2].any(axis=1) & (steps[:, 2] > _APART)).any():
            first, second = rows[twice.argmax(), :2]
            raise InputError(
                f"has two times at {pair[0]} {first:.10g}, {pair[1]} {second:.10g}: keep one"
            )
    return Horizon(path, pair[0], rows[:, :2], rows[:, 2], tuple(notes))


def reflector_times(times: Array, notes: list[str]) -> Array:
    """Positive times, and NaN for nulls. Some packages count time upward, so all are negative."""
    real = ~(is_null(times) | is_null(-times) | (times == 0) | (np.abs(times) > _LATEST))
    below, above = (np.unique(times[real & (sign * times > 0)]) for sign in (1, -1))
    if len(below) > 1 and len(above) > 1:
        raise InputError(
            f"its times run from {above[0]:g} to {below[-1]:g}: give two-way times of one sign"
        )
    # Beside times of one sign, a lone value of the other is a null.
    if len(above) > len(below):
        notes.append("the table's times are negative: read as two-way times below the datum")
        times = -times
    return np.where(real & (times > 0), times, np.nan)


def _time_column(content: str, name: str | None) -> tuple[str, float | None]:
    """The column to read, and the factor to seconds if the end of its own title gives one."""
    for place in _PLACES:
        try:
            titles = find_header(content, [place]).titles
        except InputError:
            continue
        usual = [*_PLACES, *_NAMES, "x", "y", "shot", "trace", "line", "inline", "crossline"]
        others = [t for t in titles if t and all(unit_in_title(t, n) is None for n in usual)]
        for title in others if name else ():
            unit = squash(title).removeprefix(squash(name or ""))
            if squash(title).startswith(squash(name or "")) and (unit in TIME or not unit):
                return title, TIME.get(unit)
        if others and all(unit_in_title(title, "time") is None for title in titles):
            raise InputError(
                f"has no column {name or 'time'}: title it so, or choose among "
                f"{', '.join(others)[:200]} with --horizon-name"
            )
    return "time", None


def _chosen(labels: Array | None, name: str | None) -> Array | slice:
    if labels is None:
        if name is not None:
            raise InputError(f"names no horizon {name!r}, nor any other: leave out --horizon-name")
        return slice(None)
    labels = as_labels(labels)
    names = np.unique(labels).tolist()
    if name is None and len(names) == 1:
        return slice(None)
    wanted = as_labels(np.array([name or ""]))[0]
    alike = [wanted] if wanted in names else [n for n in names if n.lower() == wanted.lower()]
    if name is None or len(alike) != 1:
        holds = f"no horizon {name!r}" if name else f"{len(names)} horizons"
        raise InputError(
            f"holds {holds}: say which of {', '.join(map(repr, names))[:300]} to track, with "
            "--horizon-name"
        )
    return np.asarray(labels == alike[0])


def _check_one_event(along: str, place: Array, time: Array) -> None:
    """Refuse two times at one place, and stretches of the file that lie one above the other."""
    fix = "as two horizons would: keep one, or name them in a column horizon for --horizon-name"
    order = np.lexsort((time, place))
    for k in np.flatnonzero((np.diff(place[order]) == 0) & (np.diff(time[order]) > _APART))[:1]:
        raise InputError(
            f"has times of {time[order[k]]:g} and {time[order[k + 1]]:g} s at {along} "
            f"{place[order[k]]:g}, {fix}"
        )
    steps = np.diff(place)
    way = 1 if np.sum(steps > 0) >= np.sum(steps < 0) else -1
    runs = [
        run[::way] for run in np.split(np.arange(len(place)), np.flatnonzero(way * steps < 0) + 1)
    ]
    # A table in no order has about two rows a run.
    runs = [run for run in runs if len(run) > 2] if len(place) >= 3 * len(runs) else []
    for one, other in combinations(runs[:20], 2):
        gaps = np.concatenate(
            [
                sign * (time[a] - np.interp(place[a], place[b], time[b], np.nan, np.nan))
                for sign, a, b in ((1, one, other), (-1, other, one))
            ]
        )
        gaps = gaps[np.isfinite(gaps)]
        if len(gaps) > 2 and max(np.mean(gaps > _APART), np.mean(gaps < -_APART)) > 0.8:
            raise InputError(
                f"runs twice along the line, {abs(np.median(gaps)):.3g} s apart, {fix}"
            )
