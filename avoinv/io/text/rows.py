"""Finding a table's line of titles, and cutting the lines below it into cells."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from avoinv.errors import InputError
from avoinv.io.text.columns import unit_in_title
from avoinv.io.text.decoding import LONGEST_QUOTE
from avoinv.io.text.spelling import is_number

COMMENT = re.compile(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|%|!|//)+')  # #N/A and #REF! are cells
_DELIMITERS = "\t;,| "
_TITLE_LINES = 500
_OPEN_QUOTE = re.compile(r'(^|[\t;,|]) *"')
_RULE = ' \t\xa0,;|"-=_`'
_ROW_END = "\0"


@dataclass(frozen=True)
class Header:
    """The titles on line number `line`, as `written`. The rows start at character `end`.

    `below` holds the cells of the first row, which ends at `end_below`, if they may be units.
    """

    line: int
    written: str
    delimiter: str
    titles: list[str]
    end: int
    below: list[str] | None = None
    end_below: int = 0

    def past_units(self) -> Self:
        return replace(self, end=self.end_below)


def find_header(content: str, required: Sequence[str]) -> Header:
    """The last line that names the required columns before the numbers start.

    It may be a comment, as NumPy writes it, but only if no plain line does as well.
    """
    header: Header | None = None
    nearest: tuple[int, list[str], list[str]] = 0, [], list(required)
    end = 0
    for number, line in enumerate(content[: 2**20].split("\n")[:_TITLE_LINES], 1):
        end += len(line) + 1
        comment = COMMENT.match(line)
        if header and not comment and _starts_a_row(line, header.delimiter):
            if header.delimiter not in line and '"' not in line and len(header.titles) > 1:
                return replace(header, delimiter=" ")
            return header
        if header and comment and not COMMENT.match(header.written):
            continue
        for delimiter in _DELIMITERS:
            titles = _titles(line[:20_000], delimiter)
            missing = [n for n in required if all(unit_in_title(t, n) is None for t in titles)]
            if not missing:
                header = Header(number, line, delimiter, titles, end)
                break
            if len(missing) < len(nearest[2]):
                nearest = number, titles, missing
        else:
            if header and not (comment or header.below) and line.strip(_RULE):
                cells = _split(line, header.delimiter) + [""] * len(header.titles)
                header = replace(header, below=cells, end_below=end)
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


def careful_columns(piece: str, first: int, header: Header) -> tuple[list[list[str]], list[int]]:
    """The cells of each column, and each row's line number, which is `first` for the first line.

    Comments, blanks, rules and repeated titles are left out.
    """
    rows, width = {}, len(header.titles)
    named = max(k + 1 for k, title in enumerate(header.titles) if title)
    remaining = enumerate(piece.split("\n"), first)
    for number, line in remaining:
        if COMMENT.match(line) or line == header.written:
            continue
        # A quoted cell may hold line breaks.
        while line.count('"') % 2 and _OPEN_QUOTE.search(line):
            if (following := next(remaining, None)) is None or len(line) > LONGEST_QUOTE:
                raise InputError(f"line {number} opens a quote that is never closed: close it")
            line += "\n" + following[1]
        if not line.strip(_RULE):
            continue
        if "#" in line and '"' not in line:
            line = re.split(r"\s#\s", line)[0]
        cells = _split(line, header.delimiter)
        if any(cells[width:]) or len(cells) < named:
            hint = ", and write decimals with a point" * (len(cells) > width and "," in line)
            raise InputError(
                f"line {number} has {len(cells)} values, but there are {named} column titles: "
                f"correct it, or make it a comment with #{hint}"
            )
        rows[number] = cells + [""] * (width - len(cells))
    return [[row[k] for row in rows.values()] for k in range(width)], list(rows)


def quick_columns(piece: str, header: Header, numeric: int | None) -> list[list[str]]:
    """The cells of each column, unstripped, with no loop over the lines. Refuses uneven lines.

    The caller must find numbers in the column `numeric`, which shows that no row is a rule.
    """
    mark, width = header.delimiter, len(header.titles)
    if '"' in piece:
        apart = re.escape(mark) + r"\s" * (mark == " ")
        plain = re.compile(rf'(?<![^{apart}\n])"[^"{apart}\n]+"(?![^{apart}\n])')
        if 2 * len(plain.findall(piece)) != piece.count('"'):
            raise InputError("has quoted cells")
        piece = piece.replace('"', "")
    if "#" in piece:
        piece = re.sub(r"(?m)^[ \t]*#[ #].*", "", piece)
    piece = re.sub(r"\n\n+", "\n", piece).strip("\n")
    if numeric is None or any(sign in piece for sign in ("#", "%", "!", "//")):
        raise InputError("may have comments")
    cells = piece.replace("\n", mark + _ROW_END + mark).split(None if mark == " " else mark)
    step, ends = width + 1, cells[width :: width + 1]
    if len(cells) % step != width or not ends.count(_ROW_END) == len(ends) == piece.count("\n"):
        raise InputError("has uneven rows")
    if {"", "-"} & set(map(str.strip, cells[numeric::step])):
        raise InputError("may have blank rows")
    return [cells[k::step] for k in range(width)]
