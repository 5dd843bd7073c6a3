"""The tables of balancing and transmission: labels of traces, picked amplitudes and ray paths."""

from functools import partial
from pathlib import Path

import numpy as np

from avoinv.arrays import Array
from avoinv.io.paths import FileError, PathLike, blaming
from avoinv.io.text.decoding import read_text
from avoinv.io.text.horizons import reflector_times
from avoinv.io.text.spelling import as_labels, is_null
from avoinv.io.text.tables import parse_table, read_table

PICK_COLUMNS = "midpoint", "offset", "time", "amplitude"


def read_pick_table(path: PathLike, *also: str) -> dict[str, Array]:
    """Every column of a table of picks, with NaN for nulls. `also` names further numeric ones.

    A pick without a time has no amplitude either.
    """
    gaps = dict.fromkeys(["amplitude", *also], _less_nulls)
    with blaming(path):
        table = parse_table(
            read_text(Path(path)),
            [*PICK_COLUMNS, *also],
            ["cdp", "horizon"],
            text=["horizon"],
            keep_others=True,
            gaps=gaps | {"time": partial(reflector_times, notes=[])},
        )
    table["amplitude"][np.isnan(table["time"])] = np.nan
    return table | {name: as_labels(table[name]) for name in table.keys() & {"horizon"}}


def _less_nulls(values: Array) -> Array:
    return np.where(is_null(values), np.nan, values)


def read_paths(path: PathLike, count: int) -> Array:
    """The corners of `count` rays as (pick, point, 2), with short rays padded by their last."""
    table = read_table(path, ["pick", "x", "z"])
    order = np.argsort(table["pick"], kind="stable")
    numbers, first, points = np.unique(table["pick"][order], return_index=True, return_counts=True)
    if not np.array_equal(numbers, np.arange(1, count + 1)) or points.min() < 2:
        raise FileError(f"{path}: needs two or more points for each pick from 1 to {count}")
    rows = first[:, None] + np.minimum(np.arange(points.max()), points[:, None] - 1)
    return np.asarray(np.c_[table["x"], table["z"]][order][rows])


def read_keys(path: PathLike, count: int) -> dict[str, Array]:
    """The labels of each of `count` traces, under each title other than `trace`."""
    table = read_table(path, ["trace"], keep_others=True)
    number = table.pop("trace")
    if not (table and np.array_equal(np.sort(number), np.arange(1, count + 1))):
        raise FileError(f"{path}: needs a row with labels for each trace from 1 to {count}")
    return {name: as_labels(labels)[np.argsort(number)] for name, labels in table.items()}
