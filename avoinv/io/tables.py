"""Tables of picks and factors."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.io.paths import PathLike, blaming


def read_table(
    path: PathLike,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    text: Sequence[str] = (),
    keep_others: bool = False,
) -> dict[str, Array]:
    """The named columns, in SI units."""
    with blaming(path), Path(path).open(newline="") as file:
        names, *rows = csv.reader(file)
        if missing := set(required) - set(names):
            raise InputError(f"has no column {missing.pop()}")
        wanted = {*required, *optional}
        return {
            name: np.array(cells, float if name in wanted - set(text) else str)
            for name, *cells in zip(names, *rows, strict=True)
            if name in wanted or keep_others
        }


def write_table(path: PathLike, columns: Mapping[str, ArrayLike]) -> None:
    """Write comma-separated columns."""
    with blaming(path, "written"), Path(path).open("w", newline="") as file:
        rows = zip(*(np.asarray(c).tolist() for c in columns.values()), strict=True)
        csv.writer(file, lineterminator="\n").writerows([list(columns), *rows])
