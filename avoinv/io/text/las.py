"""LAS 1.2, 2.0 and 3.0. lasio reads the header. The rows are read here, to check their shape."""

import csv
import io
import re
from dataclasses import dataclass, replace
from pathlib import Path

import lasio
import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.io.text.decoding import read_text
from avoinv.io.text.spelling import MISSING, is_null, is_number, numbers

_ITEMS = re.compile(r"(VERS|WRAP|DLM|STRT|STOP|NULL|WELL)\s*\.", re.IGNORECASE)
_DELIMITERS = {"COMMA": ",", "TAB": "\t"}


@dataclass(frozen=True)
class Curve:
    mnemonic: str
    unit: str
    description: str
    cells: list[str]


@dataclass(frozen=True)
class LasFile:
    """The curves, the first of which is the index, and the value and unit of each ~Well item.

    `merged` says that the rows are those of several data sections.
    """

    curves: list[Curve]
    well: dict[str, tuple[str, str]]
    lines: list[int]
    merged: bool = False

    def values(self, curve: Curve) -> Array:
        """The curve's numbers, with NaN for the declared null and the usual undeclared ones."""
        blank = [cell.lower() in MISSING or cell.startswith("**") for cell in curve.cells]
        cells = [
            "-999" if b else cell.replace(",", ".")
            for cell, b in zip(curve.cells, blank, strict=True)
        ]
        values = numbers(cells, self.lines, curve.mnemonic, ".")
        return np.where(is_null(values) | (values == self.number("NULL")), np.nan, values)

    def number(self, item: str) -> float:
        """A number from the ~Well section, or NaN."""
        try:
            return float(self.well[item][0].replace(",", "."))
        except (KeyError, ValueError):
            return np.nan


@dataclass(frozen=True)
class _Section:
    """`name` is in capitals, and `refers` to the section after a bar in its title, if any."""

    name: str
    refers: str
    first: int
    lines: list[str]


def read_las(path: Path) -> LasFile:
    sections = _sections(read_text(path).split("\n"))
    if not any(s.name[:1] in {"V", "C"} or s.name.startswith("LOG_") for s in sections):
        raise InputError("is not a LAS well log: it has no ~Version or ~Curve section")
    # Other sections cannot change the curves, and lasio logs complaints about their free text.
    head = [
        line
        for section in sections
        if section.name[:1] in {"V", "W"} and "_DATA" not in section.name
        for line in (f"~{section.name[0]}", *filter(_ITEMS.match, map(str.strip, section.lines)))
    ]
    third = any(re.match(r"VERS\s*\.\s*3", line, re.IGNORECASE) for line in head)
    pairs = _log_sections(sections) if third else _curves_and_data(sections)
    if not pairs:
        raise InputError("lacks a ~Curve section followed by ~ASCII data: export it again")
    if third:  # lasio would expect sections of that version's names
        head = [re.sub(r"(?i)^(VERS\s*\.\s*)3\S*?(?=[\s:]|$)", r"\g<1>2.0", line) for line in head]
    logs = [_log(head, *pair, third) for pair in pairs]
    return logs[0] if len(logs) == 1 else _merged(logs)


def _sections(lines: list[str]) -> list[_Section]:
    sections: list[_Section] = []
    for number, line in enumerate(lines, 1):
        if line.lstrip().startswith("~"):
            name, _, refers = line.strip()[1:].upper().partition("|")
            sections.append(_Section([*name.split(), ""][0], refers.strip(), number + 1, []))
        elif sections:
            sections[-1].lines.append(line)
    return sections


def _curves_and_data(sections: list[_Section]) -> list[tuple[_Section, _Section]]:
    """Before version 3.0, only a title's first letter counts."""
    curves, data = ([s for s in sections if s.name[:1] == letter] for letter in "CA")
    if len(data) > 1:
        raise InputError("holds several logs, each with an ~ASCII section: split it into files")
    return [(curves[-1], data[0])] if curves and data and curves[-1].first < data[0].first else []


def _log_sections(sections: list[_Section]) -> list[tuple[_Section, _Section]]:
    """Each section of log data, after its definition. Cores, tops and the like are passed over."""
    pairs = []
    for k, data in enumerate(sections):
        if re.fullmatch(r"(A|ASCII|ASCII_\w+|LOG|LOG_DATA)(\[\d+])?", data.name):
            usual = r"(C|CURVE\w*|LOG_DEFINITION)(\[\d+])?"
            named = [s for s in sections if data.refers and s.name == data.refers]
            found = named or [s for s in sections[:k] if re.fullmatch(usual, s.name)]
            pairs += [(definition, data) for definition in found[-1:]]
    return pairs


def _log(head: list[str], definition: _Section, data: _Section, third: bool) -> LasFile:
    listed = [line.strip() for line in definition.lines if line.strip()]
    if third:  # a format in braces, and associations after a bar, end the description
        listed = [re.sub(r"\s*(\{[^{}]*})?\s*(\|[^:]*)?$", "", line) for line in listed]
    try:
        header = lasio.read(io.StringIO("\n".join([*head, "~C", *listed, ""])), ignore_data=True)
    except Exception as error:  # lasio raises many kinds
        raise InputError(f"has a header that cannot be read: {str(error)[:200]}") from None
    if not len(header.curves):
        raise InputError("names no curves in its ~Curve section: export it again")

    # lasio fills in what a file leaves out, and its defaults would pass for the file's own word.
    stated = {line.partition(".")[0].strip().upper() for line in head}
    items = {
        item.mnemonic: (str(item.value), item.unit)
        for item in [*header.version, *header.well]
        if item.mnemonic in stated
    }
    wrapped = items.get("WRAP", ("NO",))[0].upper().startswith("Y")
    delimiter = _DELIMITERS.get(items.get("DLM", ("",))[0].upper())
    rows = _rows(data, len(header.curves), wrapped, delimiter)
    curves = [
        Curve(curve.original_mnemonic, curve.unit, curve.descr, list(cells))
        for curve, cells in zip(header.curves, zip(*rows.values(), strict=True), strict=True)
    ]
    return LasFile(curves, items, list(rows))


def _merged(logs: list[LasFile]) -> LasFile:
    """A row for each depth of any section. Where they overlap, the first value holds."""
    index = logs[0].curves[0]
    if any(log.curves[0].unit.upper() != index.unit.upper() for log in logs):
        raise InputError("its sections of log data have indexes in different units: split it")
    lines: dict[float, int] = {}
    cells: dict[tuple[str, str], dict[float, str]] = {}
    curves: dict[tuple[str, str], Curve] = {}
    for log in logs:
        depths = log.values(log.curves[0])
        known = np.flatnonzero(np.isfinite(depths)).tolist()
        lines |= {depths[k]: log.lines[k] for k in known}
        for curve in log.curves[1:]:
            key = curve.mnemonic, curve.unit.upper()
            curves.setdefault(key, curve)
            column, null = cells.setdefault(key, {}), log.number("NULL")
            for k in known:
                if not _is_value(column.get(depths[k], ""), null):
                    column[depths[k]] = curve.cells[k]
    merged = [replace(c, cells=[cells[key].get(z, "") for z in lines]) for key, c in curves.items()]
    index = replace(index, cells=[repr(float(depth)) for depth in lines])
    return LasFile([index, *merged], logs[0].well, list(lines.values()), merged=True)


def _is_value(cell: str, null: float) -> bool:
    try:
        return np.isfinite(value := float(cell)) and value != null and not is_null(np.array(value))
    except ValueError:
        return False


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in row]


def _rows(data: _Section, width: int, wrapped: bool, delimiter: str | None) -> dict[int, list[str]]:
    """The cells of each depth step, by the number of its first line."""
    rows: dict[int, list[str]] = {}
    row: list[str] = []
    start, opening = data.first, 0
    for number, line in enumerate(data.lines, data.first):
        if not line.strip(" \t,") or line.lstrip().startswith("#"):
            continue
        # A wide negative number can run into the one before it.
        cells = re.findall(r'"[^"]*"|\S+', re.sub(r"(?<=\d)(?=-\d+[.,]\d)", " ", line))
        commas = not wrapped and line.count(",") == width - 1 > 0 and "." in line
        if delimiter and delimiter in line:
            parted = _cells(line, delimiter)
            # Some writers pad with several tabs, or end each row with a delimiter.
            if len(parted) > width and not any(parted[width:]):
                parted = parted[:width]
            cells = cells if delimiter == "\t" and len(cells) == width != len(parted) else parted
        elif commas and len(cells) != width:
            cells = _cells(line, ",")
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
