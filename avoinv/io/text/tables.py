"""Tables of velocities, picks and factors."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.io.paths import PathLike, blaming, refuse_to_replace
from avoinv.io.text.columns import evident_scale, squash, unit_in_title, unit_scale
from avoinv.io.text.decoding import decimal_mark, is_number, numbers, read_lines

COMMENT = re.compile(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|%|!|//)+')  # #N/A and #REF! are cells
_DELIMITERS = "\t;,| "
_TITLE_LINES = 500
_OPEN_QUOTE = re.compile(r'(^|[\t;,|]) *"')
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")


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
        lines = read_lines(Path(path))
        return parse_table(lines, required, optional, text=text, keep_others=keep_others)


def parse_table(
    lines: list[str],
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    text: Sequence[str] = (),
    keep_others: bool = False,
    scales: Mapping[str, float | None] | None = None,
) -> dict[str, Array]:
    """`read_table` on lines. `scales` holds factors to SI that replace the table's own units."""
    header = _find_header(lines, required)
    found = _match(header.titles, [*required, *optional])
    rows = _rows(lines, header)
    units = {name: unit for name, unit in found.values() if unit}
    if rows and _is_unit_row(first := next(iter(rows.values())), found):
        units |= {n: first[k] for k, (n, _) in found.items() if unit_scale(n, first[k])}
        del rows[next(iter(rows))]
    if not rows:
        raise InputError(f"has column titles on line {header.line + 1}, but no rows below them")

    columns, places = list(zip(*rows.values(), strict=True)), list(rows)
    numeric = [cell for k, (name, _) in found.items() if name not in text for cell in columns[k]]
    mark = decimal_mark(numeric, "," if header.delimiter == ";" else None)
    table: dict[str, Array] = {}
    for k, (title, cells) in enumerate(zip(header.titles, columns, strict=True)):
        name = found[k][0] if k in found else _unguarded(title) or f"column{k + 1}"
        if k in found and name not in text:
            values = numbers(cells, places, name, mark)
            scale = (scales or {}).get(name) or unit_scale(name, units.get(name, ""))
            table[name] = values * (scale or remarked_scale(lines, name, values))
        elif k in found or (keep_others and (title or any(cells))):
            while k not in found and (name in table or name in {n for n, _ in found.values()}):
                name += "_"
            table[name] = np.array([_unguarded(cell) for cell in cells])
    return table


def remarked_scale(lines: list[str], name: str, values: Array) -> float:
    """The factor to SI from a comment such as "# units: ms, ft/s", or else from the values."""
    for line in lines[:_TITLE_LINES] + lines[-3:]:
        if remark := re.match(r"\W*units?\s*[:=](.*)", line, re.IGNORECASE):
            for word in re.findall(r"[\w/]+", remark[1]):
                # Without its slash, m/s is ms.
                if ("/" in word) == (name == "velocity") and (scale := unit_scale(name, word)):
                    return scale
    return evident_scale(name, values)


@dataclass(frozen=True)
class _Header:
    line: int
    delimiter: str
    titles: list[str]


def _split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split() if delimiter == " " else [c.strip() for c in line.split(delimiter)]
    line = line.replace("\t", " ").strip() if delimiter == " " else line
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _titles(line: str, delimiter: str) -> list[str]:
    if comment := COMMENT.match(line):
        line = line if '"' in comment[0] else line[comment.end() :]
    return _split(re.sub(r"\s+(?=[(\[])", "", line) if delimiter == " " else line, delimiter)


def _find_header(lines: list[str], required: Sequence[str]) -> _Header:
    """The last line that names the required columns before the numbers start.

    It may be a comment, as NumPy writes it, but only if no plain line does as well.
    """
    header: _Header | None = None
    nearest: tuple[int, list[str], list[str]] = 0, [], list(required)
    for number, line in enumerate(lines[:_TITLE_LINES]):
        if header and not COMMENT.match(line) and _starts_a_row(line, header.delimiter):
            if header.delimiter not in line and '"' not in line:
                return _Header(header.line, " ", header.titles)
            return header
        if header and COMMENT.match(line) and not COMMENT.match(lines[header.line]):
            continue
        for delimiter in _DELIMITERS:
            titles = _titles(line[:20_000], delimiter)
            missing = [n for n in required if all(unit_in_title(t, n) is None for t in titles)]
            if not missing:
                header = _Header(number, delimiter, titles)
                break
            if len(missing) < len(nearest[2]):
                nearest = number + 1, titles, missing
    if header:
        return header
    number, titles, missing = nearest
    seen = f"line {number} has {', '.join(map(repr, titles))[:200]}" if number else "none is named"
    raise InputError(
        f"has no column {' or '.join(missing)} ({seen}): "
        f"put a line of titles such as {','.join(required)} above the rows"
    )


def _starts_a_row(line: str, delimiter: str) -> bool:
    return any(map(is_number, _split(line, delimiter if delimiter in line else " ")))


def _match(titles: list[str], names: Sequence[str]) -> dict[int, tuple[str, str]]:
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


def _rows(lines: list[str], header: _Header) -> dict[int, list[str]]:
    """The cells of each row by line number, less comments, blanks, rules and repeated titles."""
    rows, width = {}, len(header.titles)
    named = max(k + 1 for k, title in enumerate(header.titles) if title)
    remaining = enumerate(lines[header.line + 1 :], header.line + 2)
    for number, line in remaining:
        if COMMENT.match(line) or line == lines[header.line]:
            continue
        # A quoted cell may hold line breaks.
        while line.count('"') % 2 and _OPEN_QUOTE.search(line):
            if (following := next(remaining, None)) is None or len(line) > 10_000:
                raise InputError(f"line {number} opens a quote that is never closed: close it")
            line += "\n" + following[1]
        if not line.strip(' \t\xa0,;|"-=_`'):
            continue
        cells = _split(line if '"' in line else re.split(r"\s#\s", line)[0], header.delimiter)
        if any(cells[width:]) or len(cells) < named:
            hint = ", and write decimals with a point" * (len(cells) > width and "," in line)
            raise InputError(
                f"line {number} has {len(cells)} values, but there are {named} column titles: "
                f"correct it, or make it a comment with #{hint}"
            )
        rows[number] = (cells + [""] * width)[:width]
    return rows


def _is_unit_row(cells: list[str], found: dict[int, tuple[str, str]]) -> bool:
    """Whether a row holds nothing but the columns' units."""
    known = {name: unit_scale(name, cells[k]) for k, (name, _) in found.items()}
    return (
        any(known.values())
        and not any(map(is_number, cells))
        and all(
            known[name] or not squash(cells[k]) or name == "cdp" for k, (name, _) in found.items()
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
            digits = 9 if column.dtype == np.float32 else 15
            cells.append([f"{value:.{digits}g}" for value in column.tolist()])
        else:
            cells.append([_guarded(str(value)) for value in column.tolist()])
    with blaming(path, "written"), Path(path).open("w", encoding="utf-8", newline="") as file:
        rows = [list(map(_guarded, columns)), *zip(*cells, strict=True)]
        csv.writer(file, lineterminator="\n").writerows(rows)
