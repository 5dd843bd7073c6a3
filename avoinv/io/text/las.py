"""LAS 1.2 and 2.0. lasio reads the header; the rows are read here, where their shape is checked."""

import io
import re
from dataclasses import dataclass
from pathlib import Path

import lasio
import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.io.text.decoding import read_text
from avoinv.io.text.spelling import is_number, numbers

_USUAL_NULLS = [-999.25, -999, -9999, -9999.25, -999.99, -99999]
_BLANKS = {"", "nan", "-nan", "null", "na", "n/a", "-", "inf", "-inf"}


@dataclass(frozen=True)
class Curve:
    mnemonic: str
    unit: str
    description: str
    cells: list[str]


@dataclass(frozen=True)
class LasFile:
    """The curves, the first of which is the index, and the value and unit of each ~Well item."""

    curves: list[Curve]
    well: dict[str, tuple[str, str]]
    lines: list[int]

    def values(self, curve: Curve) -> Array:
        """The curve's numbers, with NaN for the declared null and the usual undeclared ones."""
        blank = [cell.lower() in _BLANKS or cell.startswith("**") for cell in curve.cells]
        cells = [
            "-999" if b else cell.replace(",", ".")
            for cell, b in zip(curve.cells, blank, strict=True)
        ]
        values = numbers(cells, self.lines, curve.mnemonic, ".")
        return np.where(np.isin(values, [*_USUAL_NULLS, self.number("NULL")]), np.nan, values)

    def number(self, item: str) -> float:
        """A number from the ~Well section, or NaN."""
        try:
            return float(self.well[item][0].replace(",", "."))
        except (KeyError, ValueError):
            return np.nan


def read_las(path: Path) -> LasFile:
    lines = [line.strip() for line in read_text(path).split("\n")]
    sections = {line[1:2].upper(): k for k, line in enumerate(lines) if line.startswith("~")}
    for line in lines[:200]:
        if re.match(r"VERS\s*\.\s*3", line, re.IGNORECASE):
            raise InputError("is LAS 3.0, which is not read: export it as LAS 2.0")
    if not {"V", "C"} & set(sections):
        raise InputError("is not a LAS well log: it has no ~Version or ~Curve section")
    if "A" not in sections or sections.get("C", len(lines)) > sections["A"]:
        raise InputError("lacks a ~Curve section followed by ~ASCII data: export it again")
    if sum(line[:2].upper() == "~A" for line in lines) > 1:
        raise InputError("holds several logs, each with an ~ASCII section: split it into files")

    # Other sections cannot change the curves, and lasio logs complaints about their free text.
    kept, section = [], ""
    for line in lines[: sections["A"]]:
        section = line[1:2].upper() if line.startswith("~") else section
        if section in {"V", "W", "C"} and line:
            if line.startswith("~"):
                kept.append(f"~{section}")
            elif section == "C" or re.match(
                r"(VERS|WRAP|DLM|STRT|STOP|NULL|WELL)\s*\.", line, re.I
            ):
                kept.append(line)
    try:
        header = lasio.read(io.StringIO("\n".join(kept) + "\n"), ignore_data=True)
    except Exception as error:  # lasio raises many kinds
        raise InputError(f"has a header that cannot be read: {str(error)[:200]}") from None
    if not len(header.curves):
        raise InputError("names no curves in its ~Curve section: export it again")

    # lasio fills in what a file leaves out, and its defaults would pass for the file's own word.
    stated = {line.partition(".")[0].strip().upper() for line in kept}
    items = {
        item.mnemonic: (str(item.value), item.unit)
        for item in [*header.version, *header.well]
        if item.mnemonic in stated
    }
    wrapped = items.get("WRAP", ("NO",))[0].upper().startswith("Y")
    commas = items.get("DLM", ("",))[0].upper() == "COMMA"
    rows = _rows(lines, sections["A"] + 1, len(header.curves), wrapped, commas)
    curves = [
        Curve(curve.original_mnemonic, curve.unit, curve.descr, list(cells))
        for curve, cells in zip(header.curves, zip(*rows.values(), strict=True), strict=True)
    ]
    return LasFile(curves, items, list(rows))


def _rows(
    lines: list[str], first: int, width: int, wrapped: bool, commas: bool
) -> dict[int, list[str]]:
    """The cells of each depth step, by the number of its first line."""
    rows: dict[int, list[str]] = {}
    row: list[str] = []
    start, opening = first, 0
    for number, line in enumerate(lines[first:], first + 1):
        if line.startswith("~"):
            break
        if not line or line.startswith("#"):
            continue
        # A wide negative number can run into the one before it.
        cells = re.findall(r'"[^"]*"|\S+', re.sub(r"(?<=\d)(?=-\d+[.,]\d)", " ", line))
        if commas or (
            not wrapped and len(cells) != width and line.count(",") == width - 1 > 0 and "." in line
        ):
            cells = [cell.strip() for cell in line.split(",")]
        if not rows and not row and not any(map(is_number, cells)):
            continue  # column titles
        if wrapped and not row and len(cells) != (opening := opening or len(cells)):
            row = [*rows[start], *cells]  # the last step has taken this one's depth
            break
        start, row = start if row else number, row + cells
        if len(row) == width:
            rows[start], row = row, []
        elif len(row) > width or not wrapped:
            break
    if row:
        raise InputError(
            f"the depth step on line {start} does not hold one value for each of {width} curves: "
            "the file is cut short or damaged, so correct that row or export it again"
        )
    if not rows:
        raise InputError("has no rows in its ~ASCII section: export it again")
    return rows
