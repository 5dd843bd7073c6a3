"""Tables of named columns, read into SI units and written as CSV."""

import csv
import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import chain, islice
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.io.paths import PathLike, blaming, refuse_to_replace
from avoinv.io.text.columns import evident_scale, has_unit, squash, unit_in_title, unit_scale
from avoinv.io.text.decoding import pieces, read_text
from avoinv.io.text.rows import COMMENT, Header, careful_columns, find_header, quick_columns
from avoinv.io.text.spelling import is_number, numbers, table_mark

_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
_REMARK = re.compile(r"^[^\w\n]*units?[ \t]*[:=](.*)", re.IGNORECASE | re.MULTILINE)
_REMARKED = 40_000, 300  # characters at the top and at the bottom, where units may be remarked
_SAMPLED = 2**19  # characters of a long table, whose numbers show its decimal mark

Gaps: TypeAlias = Mapping[str, Callable[[Array], Array]]
"""For each column that may lack values, what turns its nulls into NaN, in the file's own unit."""


def read_table(
    path: PathLike,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    text: Sequence[str] = (),
    keep_others: bool = False,
) -> dict[str, Array]:
    """The named columns as finite numbers in SI units, in the file's order.

    Columns are found by name or usual synonym. Those named in `text` stay strings, as do all
    other columns if `keep_others` asks for them.
    """
    with blaming(path):
        content = read_text(Path(path))
        return parse_table(content, required, optional, text=text, keep_others=keep_others)


def parse_table(
    content: str,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    text: Sequence[str] = (),
    keep_others: bool = False,
    scales: Mapping[str, float | None] | None = None,
    gaps: Gaps | None = None,
) -> dict[str, Array]:
    """`read_table` on text. `scales` holds factors to SI that replace the table's own units."""
    header, gaps = find_header(content, required), gaps or {}
    found = match_titles(header.titles, [*required, *optional])
    numeric = {k: name for k, (name, _) in found.items() if name not in text}
    units = dict(found.values())
    if header.below and _is_unit_row(header.below, found):
        units |= {n: header.below[k] for k, n in numeric.items() if unit_scale(n, header.below[k])}
        header = header.past_units()
    mark = _mark(content, header, numeric, units)
    kept = range(len(header.titles)) if keep_others else sorted(found)

    def convert(columns: list[list[str]], lines: Sequence[int]) -> list[Array]:
        return [
            numbers(columns[k], lines, numeric[k], mark, gaps=numeric[k] in gaps)
            if k in numeric
            else np.array([_unguarded(cell.strip()) for cell in columns[k]], str)
            for k in kept
        ]

    parts: list[list[Array]] = [[] for _ in kept]
    for line, piece in pieces(content, header.end):
        try:
            columns = quick_columns(piece, header, min(numeric, default=None))
            arrays = convert(columns, range(len(columns[0])))
        except InputError:  # this way knows the line, and may yet make sense of it
            arrays = convert(*careful_columns(piece, line, header))
        for part, array in zip(parts, arrays, strict=True):
            part.append(array)
    if not sum(map(len, parts[0])):
        raise InputError(f"has column titles on line {header.line}, but no rows below them")

    table: dict[str, Array] = {}
    for k in kept:
        values, title = np.concatenate(parts.pop(0)), header.titles[k]
        name = found[k][0] if k in found else _unguarded(title) or f"column{k + 1}"
        if k in numeric:
            table[name] = values = gaps[name](values) if name in gaps else values
            scale = (scales or {}).get(name) or unit_scale(name, units[name])
            values *= scale or remarked_scale(content, name, values)
        elif k in found or title or (values != "").any():
            while k not in found and (name in table or name in units):
                name += "_"
            table[name] = values
    return table


def _mark(
    content: str, header: Header, numeric: dict[int, str], units: dict[str, str]
) -> str | None:
    """The decimal mark, from all rows of a short table and some from all over a long one."""
    stride = len(content) // _SAMPLED + 1
    sample = [
        careful_columns(piece, line, header)[0]
        for line, piece in islice(pieces(content, header.end), 0, None, stride)
    ]
    columns = {name: list(chain(*(part[k] for part in sample))) for k, name in numeric.items()}
    return table_mark(columns, units, header.delimiter)


def remarked_scale(content: str, name: str, values: Array) -> float:
    """The factor to SI from a comment such as "# units: ms, ft/s", or else from the values."""
    for remark in _REMARK.findall(f"{content[: _REMARKED[0]]}\n{content[-_REMARKED[1] :]}"):
        for word in re.findall(r"[\w/]+", remark):
            # Without its slash, m/s is ms.
            if ("/" in word) == (name == "velocity") and (scale := unit_scale(name, word)):
                return scale
    known = np.isfinite(values)
    return evident_scale(name, values if known.all() else values[known]) if known.any() else 1.0


def match_titles(titles: list[str], names: Sequence[str]) -> dict[int, tuple[str, str]]:
    """The name and the unit of each wanted column, by its position."""
    found: dict[int, tuple[str, str]] = {}
    for name in names:
        units = {k: u for k, t in enumerate(titles) if (u := unit_in_title(t, name)) is not None}
        exact = [k for k in units if squash(titles[k]).startswith(squash(name))]
        others = {squash(other) for other in names if other != name}
        places = exact or [k for k in units if squash(titles[k]) not in others]
        if len(places) > 1:
            clash = " and ".join(repr(titles[k]) for k in places)
            raise InputError(f"the columns {clash} could each be the {name}: keep one")
        found |= {k: (name, units[k]) for k in places}
    return found


def _is_unit_row(cells: list[str], found: dict[int, tuple[str, str]]) -> bool:
    """Whether a row holds nothing but the columns' units."""
    known = {name: unit_scale(name, cells[k]) for k, (name, _) in found.items()}
    return (
        any(known.values())
        and not any(map(is_number, cells))
        and all(
            known[name] or not squash(cells[k]) or not has_unit(name)
            for k, (name, _) in found.items()
        )
    )


def _guarded(text: str) -> str:
    """Text that a spreadsheet will show rather than run, and that does not start a comment."""
    risky = _FORMULA.match(text) or COMMENT.match(text.lstrip("'"))
    return "'" + text if risky and not is_number(text) else text


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _guarded(cell[1:]) == cell else cell


def write_table(
    path: PathLike, columns: Mapping[str, ArrayLike], *, overwrite: bool = False
) -> None:
    """Write comma-separated UTF-8. Text that looks like a formula gets a leading apostrophe."""
    refuse_to_replace(path, overwrite)
    cells = []
    for column in map(np.ravel, columns.values()):
        if column.dtype.kind == "f":
            pattern = "%.9g\n" if column.dtype == np.float32 else "%.15g\n"
            cells.append((pattern * len(column) % tuple(column.tolist())).split())
        else:
            cells.append(list(map(cache(_guarded), map(str, column.tolist()))))
    with blaming(path, "written"), Path(path).open("w", encoding="utf-8", newline="") as file:
        rows = [list(map(_guarded, columns)), *zip(*cells, strict=True)]
        csv.writer(file, lineterminator="\n").writerows(rows)
