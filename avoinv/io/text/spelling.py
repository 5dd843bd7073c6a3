"""Numbers and labels as people and spreadsheets spell them, and the values that mean "none"."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from avoinv.arrays import Array, Mask
from avoinv.errors import InputError
from avoinv.io.text.columns import is_length, too_small

MISSING = {"", "-", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "undef", "inf", "-inf"}
_NINES = [-(10.0**n) + rest for n in range(3, 9) for rest in (1, 0.75, 0.1, 0.01, 0.001, 0.0001)]
_HUGE = 1e20  # beyond any measurement: 1e30 and the largest float32 are usual nulls

_OTHER = {".": ",", ",": "."}
_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}
_SPACED_GROUP = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_NEGATIVE = re.compile(r"\((\d.*)\)|(\d.*)-")  # as accountants and mainframes write it
_MISPLACED = {
    mark: re.compile(rf"[{mark}](?:(?!\d{{3}}(?!\d))|(?<![\d].)|(?<=\d{{4}}.)|(?<=(?<!\d)0.))")
    for mark in ".,"
}


def _readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that can explain it."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    cell = _SPACED_GROUP.sub("", cell.strip().lower()).replace("d", "e")
    if negative := _NEGATIVE.fullmatch(cell):
        cell = f"-{negative[1] or negative[2]}"
    found = {}
    for decimal, group in _OTHER.items():
        whole, mark, fraction = cell.partition(decimal)
        if _GROUPED[group].fullmatch(whole):
            whole = whole.replace(group, "")
        plain = whole + ("." if mark else "") + fraction
        if group not in whole + fraction and _PLAIN.fullmatch(plain):
            found[decimal] = float(plain)
    return found


def is_number(cell: str) -> bool:
    return bool(_readings(cell))


def is_null(values: Array) -> Mask:
    """Whether each is a usual stand-in for no value: -999.25, another run of nines, or 1e30."""
    return np.asarray(np.isin(values.round(4), np.round(_NINES, 4)) | (np.abs(values) > _HUGE))


def _shown(cells: Sequence[str]) -> set[str]:
    """The marks that some cell shows to be decimal. "1,500" alone shows nothing."""
    text, shown = "\n".join(cells), set()
    for mark in _OTHER:
        for cell in dict.fromkeys(cells) if mark in text else ():
            if mark in cell and len(readings := _readings(cell)) == 1:
                shown |= set(readings)
                break
    return shown


def _groups_thousands(cells: Sequence[str], mark: str, name: str = "", unit: str = "") -> bool:
    """Whether a column of cells such as 1.500, which show nothing, makes sense only as 1500."""
    readings = [(mark in cell, _readings(cell)) for cell in set(cells)]
    marked, bare = (
        np.array([found[mark] for has, found in readings if has == wanted and mark in found])
        for wanted in (True, False)
    )
    if not marked.size:
        return False
    # 950 beside 1.050, where a thousand and more are never bare.
    steps_over = bare.size and np.abs(marked).max() < 100 <= np.abs(bare).max() < 1000
    return bool(steps_over) or too_small(name, unit, np.r_[marked, bare[bare > 0]])


def table_mark(
    columns: Mapping[str, Sequence[str]], units: Mapping[str, str], delimiter: str = " "
) -> str | None:
    """The decimal mark of these columns of numbers, or None if each cell must speak for itself."""
    cells = [cell for column in columns.values() for cell in column]
    if shown := _shown(cells):
        return shown.pop() if len(shown) == 1 else None
    for group, decimal in _OTHER.items():
        if any(_groups_thousands(c, group, n, units.get(n, "")) for n, c in columns.items()):
            return decimal
    if any("," in cell for cell in cells):
        return "," if delimiter == ";" else None
    # Semicolons suggest points between thousands. Times and velocities come out alike either way.
    dotted = [name for name, column in columns.items() if any("." in cell for cell in column)]
    ungrouped = any(re.search(r"\d{4}", cell) for cell in cells)
    doubtful = any(map(is_length, dotted)) or ("amplitude" in dotted and not ungrouped)
    return None if delimiter == ";" and doubtful else "."


def numbers(
    cells: Sequence[str], lines: Sequence[int], name: str, mark: str | None, *, gaps: bool = False
) -> Array:
    """The finite values of a column called `name`. `lines` says where each cell stands.

    With `gaps`, a cell that is empty or says so is NaN.
    """
    if mark is not None:
        with suppress(ValueError):
            return _quickly(cells, mark, gaps)
    values, known = np.empty(len(cells)), dict[str, float]()
    for row, (cell, line) in enumerate(zip(cells, lines, strict=True)):
        if cell not in known:
            known[cell] = _value(cell.strip(), f"line {line}: {name}", mark, gaps)
        values[row] = known[cell]
    return values


def _quickly(cells: Sequence[str], mark: str, gaps: bool) -> Array:
    text, group = "\0".join(cells), _OTHER[mark]
    if "_" in text:
        raise ValueError("Python reads 1_0 as 10")
    if group in text:
        if _MISPLACED[group].search(text) or re.search(rf"[{mark}]\d*[{group}]", text):
            raise ValueError("not between thousands")
        cells = text.replace(group, "").replace(mark, ".").split("\0")
    elif mark == "," and mark in text:
        cells = text.replace(mark, ".").split("\0")
    try:
        values = np.array(cells, float)
    except ValueError:
        if not gaps:
            raise
        values = np.array([c if c.strip().lower() not in MISSING else "nan" for c in cells], float)
    if not (np.isfinite(values) | (gaps & np.isnan(values))).all():
        raise ValueError("not finite")
    return values


def _value(cell: str, where: str, mark: str | None, gaps: bool) -> float:
    if gaps and cell.lower() in MISSING:
        return np.nan
    found = _readings(cell)
    if found and mark and mark not in found:
        raise InputError(
            f"{where} {cell!r} has another decimal mark than the numbers elsewhere, which have "
            f"{mark!r}: use one throughout"
        )
    choices = {found[mark]} if mark in found else set(found.values())
    if len(choices) > 1:
        raise InputError(
            f"{where} {cell!r} could be {min(choices):g} or {max(choices):g}: write it with a "
            "decimal point and other than three decimals, and with no mark between thousands"
        )
    if not choices or not np.isfinite(value := choices.pop()):
        what = f"{cell[:40]!r}, which is not a finite number" if cell else "empty"
        raise InputError(f"{where} is {what}: correct or remove that row")
    return value


def as_labels(cells: Array) -> Array:
    """Labels in one spelling: 12, 12.0 and 1.2E+01 are the same, and so are two codes for é."""
    distinct, which = np.unique(cells, return_inverse=True)
    labels = [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in distinct.tolist()]
    mark = table_mark({"trace": labels}, {}) or "."
    for k, label in enumerate(labels):
        value = np.nan if label.isalnum() else _readings(label).get(mark, np.nan)
        if value % 1 == 0 and abs(value) < 2**53:
            labels[k] = str(int(value))
    return np.array(labels, str)[which]
